package engine

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/mcdsl/mcdsl/internal/compute/stats"
	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/registry"
	"github.com/mcdsl/mcdsl/result"
)

// Comparison is one spec priced in many ways.
type Comparison struct {
	Name        string       `json:"name"`
	Seed        uint64       `json:"seed"`
	Rows        []Row        `json:"estimators"`
	Refused     []Refusal    `json:"refused"`
	CrossChecks []CrossCheck `json:"cross_checks"`
	Warnings    []string     `json:"warnings"`
	// Own is the run with the spec's own reducers.
	Own *Priced `json:"-"`
}

// Row is one estimator. Its ratios are against no reducer, and absent if it is exact.
type Row struct {
	Method   string   `json:"method"`
	Reducers []string `json:"reducers"`
	Auto     bool     `json:"auto,omitempty"`
	Price    float64  `json:"price"`
	StdErr   float64  `json:"stderr"`
	Paths    int      `json:"paths"`
	Seconds  float64  `json:"seconds"`
	Exact    bool     `json:"exact,omitempty"`
	// VarianceRatio is for one path, and Gain for a unit of time.
	VarianceRatio float64  `json:"variance_ratio,omitempty"`
	Gain          float64  `json:"gain,omitempty"`
	Repeats       *Repeats `json:"repeats,omitempty"`
}

// Repeats sets the spread of an estimator over seeds beside the error that it claimed.
type Repeats struct {
	Spread  float64   `json:"spread"`
	Claimed float64   `json:"claimed"`
	Prices  []float64 `json:"prices"`
}

// Refusal is a reducer that does not apply.
type Refusal struct {
	Reducer string `json:"reducer"`
	Reason  string `json:"reason"`
}

// Compare prices the spec with no reducer, each that applies, the pairs that beat both their members, the spec's
// own, and auto. With repeat above 1, each runs on so many seeds. All use the same number of paths, and one
// exercise policy, whose training is left out of their times.
func (s *Session) Compare(ctx context.Context, repeat int) (c *Comparison, err error) {
	defer tooLarge(s.setup.Terms, &err)
	defer model.Recover(&err)
	if err := s.train(ctx); err != nil {
		return nil, err
	}
	c = &Comparison{Name: s.setup.Terms.Name, Seed: s.setup.Terms.Simulation.Seed, Refused: []Refusal{}, CrossChecks: append([]CrossCheck{}, s.crossChecks()...)}
	if s.setup.Terms.Simulation.Tolerance > 0 {
		s.warn("compare runs every estimator on %d paths, so tolerance has no effect", s.nominalPaths())
	}
	k := comparer{s, ctx, c, repeat}
	if _, err := k.add(nil, false); err != nil {
		return nil, err
	}
	if !s.isGiven() && s.model.Grid.Last() > 0 {
		if err := k.survey(); err != nil {
			return nil, err
		}
	}
	if c.Own, err = k.add(s.named, s.auto); err == nil && !s.auto {
		_, err = k.add(nil, true)
	}
	if err != nil {
		return nil, err
	}
	c.Warnings = c.Own.Warnings
	return c, nil
}

type comparer struct {
	*Session
	ctx    context.Context
	table  *Comparison
	repeat int
}

// survey tries each reducer alone and with each item of its lists, then the pairs of those that helped.
func (k comparer) survey() error {
	var helpful []choice
	var ratios []float64
	for _, plugin := range k.registry.Reducers() {
		c, ok := k.byDefault(plugin)
		if !ok {
			continue
		}
		priced, err := k.add([]choice{c}, false)
		if refusal, refused := errors.AsType[*source.Error](err); refused {
			k.table.Refused = append(k.table.Refused, Refusal{plugin.Name, strings.TrimPrefix(refusal.Message, plugin.Name+cannotServe)})
			continue
		} else if err != nil {
			return err
		}
		if row := k.table.Rows[len(k.table.Rows)-1]; row.Method == priced.Method && row.VarianceRatio > 1.25 {
			helpful, ratios = append(helpful, c), append(ratios, row.VarianceRatio)
		}
		for _, variant := range k.variants(plugin) {
			if err := k.offer(variant); err != nil {
				return err
			}
		}
	}
	for i := range helpful {
		for j := i + 1; j < len(helpful); j++ {
			rows := len(k.table.Rows)
			if err := k.offer(helpful[i], helpful[j]); err != nil {
				return err
			}
			if len(k.table.Rows) > rows && !k.table.Rows[rows].Exact && k.table.Rows[rows].VarianceRatio < 1.2*max(ratios[i], ratios[j]) {
				k.table.Rows = k.table.Rows[:rows]
			}
		}
	}
	return nil
}

func (k comparer) variants(plugin registry.ReducerPlugin) (variants []choice) {
	at := k.setup.Terms.Root.Pos
	for _, option := range plugin.Options {
		for i := 0; option.Kind == registry.List && i < len(option.Choices); i++ {
			c, _ := k.byDefault(plugin, document.Entry{Key: document.Text(option.Name, at), Value: document.Text(option.Choices[i], at)})
			variants = append(variants, c)
		}
	}
	return variants
}

// offer adds a combination unless it is refused.
func (k comparer) offer(choices ...choice) error {
	_, err := k.add(choices, false)
	if _, refused := errors.AsType[*source.Error](err); refused {
		return nil
	}
	return err
}

// add prices with some reducers, and adds a row unless the table has that one.
func (k comparer) add(choices []choice, auto bool) (*Priced, error) {
	k.report(result.Progress{Phase: fmt.Sprintf("estimator %d", len(k.table.Rows)+1)})
	p, err := k.fork(choices, auto, 0).Price(k.ctx)
	if err != nil || slices.ContainsFunc(k.table.Rows, func(r Row) bool { return r.Method == p.Method && r.Auto == auto }) {
		return p, err
	}
	row := Row{
		Method: p.Method, Reducers: p.Reducers, Auto: auto, Price: p.Price, StdErr: p.StdErr, Paths: p.Paths, Seconds: p.Seconds,
		Exact: p.StdErr <= 2e-12*math.Abs(p.Price) && p.Price != 0,
	}
	plain := row
	if len(k.table.Rows) > 0 {
		plain = k.table.Rows[0]
	}
	if !row.Exact && row.StdErr > 0 {
		ratio := (plain.StdErr / row.StdErr) * (plain.StdErr / row.StdErr)
		row.VarianceRatio, row.Gain = ratio*float64(plain.Paths)/float64(row.Paths), ratio*plain.Seconds/max(row.Seconds, 1e-9)
	}
	if k.repeat > 1 {
		row.Repeats, err = k.repeats(p, choices, auto)
	}
	k.table.Rows = append(k.table.Rows, row)
	return p, err
}

func (k comparer) repeats(p *Priced, choices []choice, auto bool) (*Repeats, error) {
	var seen stats.Moments
	repeats := new(Repeats)
	for i := 1; ; i++ {
		seen.Add(p.Price, p.StdErr*p.StdErr)
		if repeats.Prices = append(repeats.Prices, p.Price); i == k.repeat {
			break
		}
		var err error
		if p, err = k.fork(choices, auto, uint64(i)).Price(k.ctx); err != nil {
			return nil, err
		}
	}
	repeats.Spread, repeats.Claimed = seen.StdErr(0)*math.Sqrt(seen.N), math.Sqrt(seen.Mean[1])
	return repeats, nil
}

// fork is the session with other reducers and a later seed. It keeps the policy, and nothing else fitted.
func (s *Session) fork(choices []choice, auto bool, later uint64) *Session {
	fork, inspected, t, m := *s, *s.inspection, *s.setup.Terms, *s.model
	t.Simulation.Seed, t.Simulation.Paths, t.Simulation.Tolerance = t.Simulation.Seed+later, s.nominalPaths(), 0
	inspected.named, inspected.auto, inspected.setup.Terms, m.Setup = choices, auto, &t, &inspected.setup
	fork.inspection, fork.model, fork.began, fork.warnings = &inspected, &m, time.Now(), slices.Clone(s.warnings)
	fork.fitted, fork.options = newFitted(s.fitted.Policy), Options{Threads: s.options.Threads}
	return &fork
}

// Serves reports why some reducers, with their default options, cannot serve the spec; nil if they can.
func (s *Session) Serves(ctx context.Context, plugins ...registry.ReducerPlugin) (err error) {
	defer model.Recover(&err)
	var choices []choice
	for _, plugin := range plugins {
		c, ok := s.byDefault(plugin)
		if !ok {
			return fmt.Errorf("%s has required options", plugin.Name)
		}
		choices = append(choices, c)
	}
	_, err = s.wire(ctx, choices, false)
	return err
}
