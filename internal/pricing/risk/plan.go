package risk

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/pricing/estimator"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/internal/pricing/sampling"
	"github.com/mcdsl/mcdsl/result"
)

// Plan is how a price's Greeks are measured: as differences of the estimator under moved inputs, on the price's
// own draws. It never changes.
type Plan struct {
	estimator *estimator.Estimator
	// parts are each compiled into one program, whose models share their draws and whatever a move leaves alone.
	parts    [][]*sensitivity
	warnings []string
}

// NewPlan chooses the moves for a price's Greeks.
func NewPlan(p *estimator.Pricing) (*Plan, error) {
	// A part holds about three models for each input, and may take a quarter of the largest graph. Beyond a
	// dozen inputs, its registers no longer fit the cache.
	const modelsPerInput, shareOfLimit, mostInputs = 3, 4, 12
	b, err := newBumps(p)
	if err != nil {
		return nil, err
	}
	plan := &Plan{estimator: p.Estimator}
	var all []*sensitivity
	for _, d := range b.differences() {
		found, err := d.apply(p.Estimator.Model)
		if err != nil {
			return nil, err
		}
		if found == nil {
			plan.warnings = append(plan.warnings, fmt.Sprintf("%s is left out: the process is not valid on either side of its value", greekOf(d.input)))
			continue
		}
		all = append(all, found)
	}
	perPart := min(max(graph.MaxNodes/shareOfLimit/(modelsPerInput*p.Nodes+1), 1), mostInputs)
	plan.parts = slices.Collect(slices.Chunk(all, perPart))
	return plan, nil
}

// Compile makes the measure of one part. It tracks that part's Greeks, in order.
func (plan *Plan) Compile(part int) (*sampling.Measure, error) {
	if part < 0 || part >= len(plan.parts) {
		return nil, fmt.Errorf("the Greeks have no part %d", part)
	}
	e, g := plan.estimator, graph.New()
	draws := e.Draws(g)
	unmoved := e.ValueUnder(g, e.Model, draws)
	var outputs sampling.Outputs
	for _, s := range plan.parts[part] {
		gains := make([]graph.Ref, len(s.models))
		for i, m := range s.models {
			gains[i] = graph.Exact(kernel.Sub, e.ValueUnder(g, m, draws), unmoved)
		}
		for _, w := range s.greeks {
			var sum graph.Ref
			for i, weight := range w.weights {
				sum = graph.Add(sum, graph.Scale(gains[i], weight))
			}
			outputs.Tracked = append(outputs.Tracked, sum)
		}
	}
	return e.Compile(outputs)
}

// Report is a price's Greeks.
type Report struct {
	Greeks   *result.Greeks
	Errors   []Error
	Warnings []string
}

// Error is a Greek's error by bucket, which a book needs for that of its total.
type Error struct {
	Greek  Greek
	Shares *sampling.Shares
}

// Simulate runs a measure over the same batches as the price. It is told its share of all the work, for
// reporting progress.
type Simulate func(measure *sampling.Measure, task sampling.Task, parts int) (*sampling.Tally, error)

// Run measures the Greeks of a price.
func (plan *Plan) Run(price result.Estimate, simulate Simulate) (*Report, error) {
	const relativeRounding = 1e-13 // of a price, which a difference magnifies
	m := plan.estimator.Model
	report := &Report{Greeks: blankGreeks(m), Warnings: slices.Clone(plan.warnings)}
	var swamped []string
	for part, sensitivities := range plan.parts {
		measure, err := plan.Compile(part)
		if err != nil {
			return nil, err
		}
		tally, err := simulate(measure, sampling.Task{Kind: sampling.Greeks, Part: part}, len(plan.parts))
		if err != nil {
			return nil, err
		}
		var tracked []weighted
		for _, s := range sensitivities {
			tracked = append(tracked, s.greeks...)
		}
		for i, w := range tracked {
			estimate := tally.Estimate(i)
			w.greek.Put(report.Greeks, estimate)
			onlyThis := append(make([]float64, i), 1)
			report.Errors = append(report.Errors, Error{w.greek, tally.Shares(onlyThis, estimate.StdErr)})
			rounding := relativeRounding * math.Abs(price.Value*w.weights[0])
			if estimate.StdErr > max(math.Abs(estimate.Value)/2, rounding) {
				swamped = append(swamped, w.greek.String())
			}
		}
	}
	if len(swamped) > 0 {
		report.Warnings = append(report.Warnings, fmt.Sprintf("the error swamps the value of %s; more paths would tell it from 0", strings.Join(swamped, ", ")))
	}
	report.Greeks.ImpliedVol = impliedVol(m, price)
	return report, nil
}

// blankGreeks has zeros for the assets of a product whose price no longer depends on any.
func blankGreeks(m *model.Model) *result.Greeks {
	greeks := &result.Greeks{Delta: map[string]result.Estimate{}, Gamma: map[string]result.Estimate{}, Vega: map[string]result.Estimate{}}
	if m.Last() > 0 || len(m.Market.Assets) > 0 {
		return greeks
	}
	t := m.Setup.Terms
	for _, asset := range t.Product.Assets {
		for _, kind := range []Kind{Delta, Gamma, Vega} {
			Greek{kind, t.Market.Assets[asset].Name}.Put(greeks, result.Estimate{})
		}
	}
	return greeks
}

// impliedVol is the Black-Scholes vol of a plain call or put, and nil for anything else.
func impliedVol(m *model.Model, price result.Estimate) *result.Estimate {
	const h = 1e-6 // the move of the vol that gives its vega
	option, ok := m.Vanilla()
	if !ok {
		return nil
	}
	years := m.Grid.Times[m.Last()]
	forward := m.Market.Assets[0].Spot * m.Market.Growth(0, 0, years)
	vol, ok := option.ImpliedVol(price.Value, forward, years)
	if !ok || forward <= 0 {
		return nil
	}
	vega := (option.Black(forward, (vol+h)*(vol+h)*years) - option.Black(forward, vol*vol*years)) / h
	if vega == 0 {
		return nil
	}
	return &result.Estimate{Value: vol, StdErr: price.StdErr / math.Abs(vega)}
}
