package estimator

import (
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/internal/pricing/sampling"
	"github.com/mcdsl/mcdsl/result"
)

// Pricing is the measure of a price, and knows where its parts lie among the outputs. The first tracked value
// is the price's own. A combiner's controls follow it, and then what early exercise reports.
type Pricing struct {
	Estimator *Estimator
	Measure   *sampling.Measure
	// Copies is the number of paths in a sample.
	Copies int
	// Certain is set if the estimator folded to a constant, and Jumps if its graph is discontinuous.
	Certain, Jumps bool
	// Nodes is the size of the graph.
	Nodes int

	// controlMeans are the true means of a combiner's controls.
	controlMeans []float64
	// european is the place of the value without early exercise. What exercise adds to it comes next.
	european int
	// These give, for the dates on which it is not always 0, the place of each entry among the summed values.
	cash, ends, exercised, alive map[int]int
	// present is the same for the discounted cash, where the discount differs from path to path.
	present map[int]int
	// taken is the place of the first of a date's offers, which the others follow.
	taken map[int]int
}

// Pricing compiles the measure of the price.
func (e *Estimator) Pricing() (*Pricing, error) {
	t := e.takeTrace()
	sample := t.sample
	value := e.Value(sample)
	p := &Pricing{Estimator: e, Copies: len(sample), Certain: value.IsConst()}
	outputs := sampling.Outputs{Tracked: []graph.Ref{value}, Cross: e.roles.combiner != nil}
	if e.roles.combiner != nil {
		for j, control := range sample.controls() {
			outputs.Tracked = append(outputs.Tracked, sample.control(j))
			p.controlMeans = append(p.controlMeans, control.Mean)
		}
	}
	if e.Model.Contract.HasExercise() {
		european := sample.Mean(func(o Outcome) graph.Ref { return o.Ledger.European })
		p.european = len(outputs.Tracked)
		outputs.Tracked = append(outputs.Tracked, european, graph.Sub(sample.Payoff(), european))
	}
	outputs.Summed = p.sumByDate(sample)
	if len(outputs.Tracked) == 1 && value == sample.Payoff() {
		outputs.Exits = exits(sample, e.Model)
	}
	p.Jumps = model.HasJumps(value)
	p.Nodes = t.graph.Size()
	var err error
	p.Measure, err = e.Compile(outputs)
	return p, err
}

// sumByDate lists the ledger's entries that the tables of cash flows and exercise need, and notes their places.
func (p *Pricing) sumByDate(sample Sample) (summed []graph.Ref) {
	m := p.Estimator.Model
	p.cash, p.ends, p.exercised, p.alive = map[int]int{}, map[int]int{}, map[int]int{}, map[int]int{}
	p.present = map[int]int{}
	p.taken = map[int]int{}
	sum := func(places map[int]int, d int, of func(model.Entry) graph.Ref) {
		value := sample.Mean(func(o Outcome) graph.Ref { return of(o.Ledger.Entries[d]) })
		if !value.Is(0) {
			places[d] = len(summed)
			summed = append(summed, value)
		}
	}
	// Where only exercise ends the contract, its chance is the fall in the paths alive, which costs nothing more.
	byAlive := m.Compiled.EndsOnlyByExercise()
	dates := m.Contract.Dates
	for d, date := range dates {
		if len(m.Setup.Terms.Product.Events) > 0 {
			sum(p.cash, d, func(entry model.Entry) graph.Ref { return entry.Cash })
			sum(p.ends, d, func(entry model.Entry) graph.Ref { return entry.Ends })
			if !sample[0].Ledger.Entries[d].Due.Discount.IsConst() {
				sum(p.present, d, func(entry model.Entry) graph.Ref { return entry.Due.Present(entry.Cash) })
			}
		}
		for j := range date.Offers {
			p.taken[d] = len(summed) - j
			summed = append(summed, sample.Mean(func(o Outcome) graph.Ref { return o.Ledger.Entries[d].Taken[j] }))
		}
		if byAlive && (date.Exercisable || d > 0 && dates[d-1].Exercisable) {
			sum(p.alive, d, func(entry model.Entry) graph.Ref { return entry.Alive })
		}
		if !byAlive || d == len(dates)-1 {
			sum(p.exercised, d, func(entry model.Entry) graph.Ref { return entry.Exercised })
		}
	}
	return summed
}

// exits tests a few times along the way whether every path has ended, so that the block can stop.
func exits(sample Sample, m *model.Model) (outputs []vm.Output) {
	const mostTests = 32 // Each costs a sum over the block, and more would save few steps.
	nextPoint := 0
	for d, date := range m.Contract.Dates[:len(m.Contract.Dates)-1] {
		point := m.Grid.Point[d]
		if point < nextPoint || point >= m.Last() || date.Stop.IsConst() {
			continue
		}
		var alive graph.Ref
		for _, o := range sample {
			alive = graph.Add(alive, o.Ledger.Entries[d+1].Alive)
		}
		total := sample.Mean(func(o Outcome) graph.Ref { return graph.Add(o.Ledger.Entries[d].Total, o.Path.NaNCheckAt(point)) })
		stage := max(point, total.Stage())
		outputs = append(outputs, vm.Output{Value: alive, Stage: stage}, vm.Output{Value: total, Stage: stage})
		nextPoint = point + max(m.Last()/mostTests, 1)
	}
	return outputs
}

// Exercise is the value if no right is used early, and what early exercise adds to it.
func (p *Pricing) Exercise(t *sampling.Tally) (european, premium result.Estimate) {
	return t.Estimate(p.european), t.Estimate(p.european + 1)
}

// Flow is a date's expected cash, its present value, and the chance of ending. Each is measured only if it can be other than 0.
type Flow struct {
	Cash, Present, EndChance float64
	Pays, Ends               bool
}

// Flow reads a date's entry from a tally of the measure.
func (p *Pricing) Flow(t *sampling.Tally, date int) Flow {
	_, pays := p.cash[date]
	_, ends := p.ends[date]
	cash := sumOn(t, p.cash, date) / t.Samples.N
	present := cash * p.Estimator.Model.Discount(date)
	if _, varies := p.present[date]; varies {
		present = sumOn(t, p.present, date) / t.Samples.N
	}
	return Flow{
		Cash: cash, Present: present, Pays: pays,
		EndChance: sumOn(t, p.ends, date) / t.Samples.N, Ends: ends,
	}
}

// ChanceOfExercise is for a date that allows it. It was either summed, or is the fall in the paths alive.
func (p *Pricing) ChanceOfExercise(t *sampling.Tally, date int) float64 {
	exercised := sumOn(t, p.exercised, date)
	if date < len(p.Estimator.Model.Contract.Dates)-1 {
		exercised += sumOn(t, p.alive, date) - sumOn(t, p.alive, date+1)
	}
	return min(exercised/t.Samples.N, 1)
}

// ChanceOfOffer is that of taking one of a date's offers.
func (p *Pricing) ChanceOfOffer(t *sampling.Tally, date, offer int) float64 {
	return min(t.Sums[p.taken[date]+offer]/t.Samples.N, 1)
}

func sumOn(t *sampling.Tally, places map[int]int, date int) float64 {
	if i, measured := places[date]; measured {
		return t.Sums[i]
	}
	return 0
}
