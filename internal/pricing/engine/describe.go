package engine

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/random"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/registry"
	"github.com/mcdsl/mcdsl/result"
)

// Timeline is a spec as it was understood.
type Timeline struct {
	Name    string         `json:"name"`
	Process string         `json:"process"`
	Assets  []string       `json:"assets"`
	Steps   int            `json:"steps"`
	Dates   []TimelineDate `json:"dates"`
	// State is as the events up to today left it.
	State    map[string]float64 `json:"state,omitempty"`
	Warnings []string           `json:"warnings"`
}

// TimelineDate is what is read and done on one date.
type TimelineDate struct {
	result.When
	Observes []string     `json:"observes,omitempty"`
	Does     []string     `json:"does,omitempty"`
	Settles  *result.When `json:"settles,omitempty"`
}

// Timeline checks that the named reducers apply, and describes the contract without pricing it.
func (s *Session) Timeline(ctx context.Context) (timeline *Timeline, err error) {
	defer tooLarge(s.setup.Terms, &err)
	defer model.Recover(&err)
	if _, err := s.wire(ctx, s.applicable(s.named), false); err != nil {
		return nil, err
	}
	contract, market := s.setup.Compiled.Contract, &s.setup.Terms.Market
	rows := map[terms.Moment]*TimelineDate{}
	on := func(m terms.Moment) *TimelineDate {
		if m.Time = math.Round(m.Time*1e8) / 1e8; rows[m] == nil {
			rows[m] = &TimelineDate{When: s.when(m.Time)}
		}
		return rows[m]
	}
	for _, fixing := range contract.Fixings {
		row := on(terms.Moment{Time: fixing.Time})
		row.Observes = append(row.Observes, fmt.Sprintf("%s = %g", market.Assets[fixing.Asset].Name, fixing.Price))
	}
	timeline = &Timeline{Name: s.setup.Terms.Name, Process: s.setup.Plugin.Name, Assets: []string{}, Steps: s.model.Grid.Last(), Warnings: append([]string{}, s.warnings...)}
	for _, index := range s.setup.Assets {
		timeline.Assets = append(timeline.Assets, market.Assets[index].Name)
		for _, dividend := range market.Assets[index].Dividends {
			if calendar.CompareTimes(dividend.Time, s.model.Compiled.Horizon()) <= 0 {
				row := on(terms.Moment{Time: dividend.Time})
				row.Does = append(row.Does, fmt.Sprintf("dividend of %g on %s", dividend.Amount, market.Assets[index].Name))
			}
		}
	}
	for _, o := range contract.Observations {
		name, row := market.Assets[o.Asset].Name, on(contract.Dates[o.Date].Moment)
		row.Observes = append(row.Observes, [...]string{name, "low of " + name, "high of " + name, o.Name}[o.Reading])
	}
	for d, date := range contract.Dates {
		row := on(date.Moment)
		does, pays := actions(contract, d)
		if row.Does = append(row.Does, does...); pays && calendar.CompareTimes(date.CashTime, date.Time) != 0 {
			row.Settles = new(s.when(date.CashTime))
		}
	}
	for _, m := range slices.SortedFunc(maps.Keys(rows), terms.Moment.Compare) {
		timeline.Dates = append(timeline.Dates, *rows[m])
	}
	timeline.State = map[string]float64{}
	for text, name := range s.setup.Terms.Names {
		if name.Role != terms.IsState {
			continue
		}
		if x, known := contract.StateNow[name.Index].Value(); known && !math.IsNaN(0*x) {
			timeline.State[text] = x
		}
	}
	return timeline, nil
}

func actions(contract *terms.Contract, d int) (does []string, pays bool) {
	date := contract.Dates[d]
	text := func(e *terms.Expr) string { return strings.Join(strings.Fields(e.Node.Text), " ") }
	for _, payment := range date.Payments {
		does = append(does, "pays "+text(payment.Expr))
		if payment.When != nil {
			does[len(does)-1] += " if " + text(payment.When)
		}
	}
	if date.Sets {
		does = append(does, "updates state")
	}
	if date.Stop.Is(1) {
		does = append(does, "ends")
	} else if !date.Stop.Is(0) {
		does = append(does, "may end")
	}
	if date.Exercisable {
		does = append(does, map[bool]string{false: "holder", true: "issuer"}[contract.Exercise.ByIssuer]+" may exercise")
	}
	if date.BeforeDividend {
		does = append(does, "(just before the dividend)")
	}
	payoff := d == len(contract.Dates)-1 && contract.Payoff.Expr != nil
	if payoff {
		does = append(does, "pays "+text(contract.Payoff.Expr))
	}
	return does, payoff || date.Exercisable || len(date.Payments) > 0
}

// Samples is some ordinary paths, for pictures.
type Samples struct {
	Times  []float64
	Assets []string
	Prices [][][]float64 // by asset, path and time
	// Payoffs is the discounted total on many more paths.
	Payoffs []float64
}

// Samples simulates without reducers, on a stream of its own and with the policy that Price fitted.
func (s *Session) Samples(ctx context.Context) (samples *Samples, err error) {
	const mostAssets, mostTimes, shownPaths, smoothSteps = 4, 400, 24, 100
	defer tooLarge(s.setup.Terms, &err)
	defer model.Recover(&err)
	m, paths := s.model, min(s.nominalPaths(), 1<<14)
	if given, ok := m.Process.(registry.Given); ok {
		paths = min(given.Paths(), 1<<14)
	} else if !m.Grid.Refined && m.Grid.Last() > 0 && m.Grid.Last() < smoothSteps && s.setup.Terms.Simulation.Steps == 0 {
		if m, err = m.OnGrid(smoothSteps / m.Compiled.Horizon()); err != nil {
			return nil, err
		}
	}
	samples = new(Samples)
	p := m.Plain()
	w := wanted{summed: []graph.Ref{p.Settle(s.decide, nil).Total}}
	for _, asset := range m.Market.Assets[:min(len(m.Setup.Assets), mostAssets)] {
		samples.Assets, samples.Prices = append(samples.Assets, asset.Name), append(samples.Prices, make([][]float64, min(paths, shownPaths)))
	}
	for point, t := range m.Grid.Times {
		if point%ceilDiv(len(m.Grid.Times), mostTimes) == 0 || point == m.Grid.Last() {
			samples.Times = append(samples.Times, t)
			for _, price := range p.States[point].Prices[:len(samples.Assets)] {
				w.summed = append(w.summed, graph.Ref(price))
			}
		}
	}
	ms, err := (&estimator{model: m}).compile(w, 1, 1)
	for block := 0; err == nil && block*vm.Block < paths; block, err = block+1, ctx.Err() {
		ms.worker(0).runBlock(Batch{Purpose: random.Picture, Blocks: 1}, block, 0, func(output int, values []float64) bool {
			if output == 0 {
				samples.Payoffs = append(samples.Payoffs, values[:min(vm.Block, paths-block*vm.Block)]...)
			} else if block == 0 {
				samples.record((output-1)%len(samples.Assets), (output-1)/len(samples.Assets), values)
			}
			return true
		})
	}
	return samples, err
}

func (s *Samples) record(asset, time int, values []float64) {
	for path := range s.Prices[asset] {
		if s.Prices[asset][path] == nil {
			s.Prices[asset][path] = make([]float64, len(s.Times))
		}
		s.Prices[asset][path][time] = values[path]
	}
}
