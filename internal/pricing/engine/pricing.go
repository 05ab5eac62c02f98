package engine

import (
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/result"
)

// pricing is the measure of a price, and where its parts are among the outputs.
type pricing struct {
	*measure
	// certain is set if the estimator folded to a constant, and jumps if its graph is discontinuous.
	certain, jumps bool
	nodes          int
	known          []float64 // the means of a combiner's controls, which are tracked from 1 on
	// european and premium are tracked: the value without early exercise, and what exercise adds to it.
	european, premium            int
	cash, ends, exercised, alive map[int]int // summed, by date
}

func (s *Session) pricing(e *estimator) (*pricing, error) {
	g, contract := graph.New(), s.setup.Compiled.Contract
	l := e.lane(g, e.model, e.draws(g), true)
	w := wanted{tracked: []graph.Ref{l.controlled(e.coefficients, true)}}
	p := &pricing{certain: w.tracked[0].IsConst(), cash: map[int]int{}, ends: map[int]int{}, exercised: map[int]int{}, alive: map[int]int{}}
	if w.cross = e.combiner != nil; w.cross {
		for j, control := range l[0].controls {
			w.tracked, p.known = append(w.tracked, l.control(j)), append(p.known, control.Mean)
		}
	}
	if contract.Exercise != nil {
		european := l.mean(func(f *followed) graph.Ref { return f.ledger.European })
		p.european, p.premium = len(w.tracked), len(w.tracked)+1
		w.tracked = append(w.tracked, european, graph.Sub(l.payoff(), european))
	}
	sum := func(index map[int]int, d int, of func(model.Entry) graph.Ref) {
		if value := l.mean(func(f *followed) graph.Ref { return of(f.ledger.Entries[d]) }); !value.Is(0) {
			index[d], w.summed = len(w.summed), append(w.summed, value)
		}
	}
	byAlive := s.setup.Compiled.EndsOnlyByExercise() // which the path carries anyway
	for d, date := range contract.Dates {
		if len(s.setup.Terms.Product.Events) > 0 {
			sum(p.cash, d, func(entry model.Entry) graph.Ref { return entry.Cash })
			sum(p.ends, d, func(entry model.Entry) graph.Ref { return entry.Ends })
		}
		if byAlive && (date.Exercisable || d > 0 && contract.Dates[d-1].Exercisable) {
			sum(p.alive, d, func(entry model.Entry) graph.Ref { return entry.Alive })
		}
		if !byAlive || d == len(contract.Dates)-1 {
			sum(p.exercised, d, func(entry model.Entry) graph.Ref { return entry.Exercised })
		}
	}
	if len(w.tracked) == 1 && w.tracked[0] == l.payoff() {
		w.exits = exits(l, e.model)
	}
	cone := graph.ConeOf(w.tracked[:1])
	for i := range cone.Len() {
		p.jumps = p.jumps || graph.Jumps(cone.At(i).Op())
	}
	var err error
	p.nodes = g.Size()
	p.measure, err = e.compile(w, len(l), s.options.Threads)
	return p, err
}

// exits tests a few times along the way whether every path has ended.
func exits(l lane, m *model.Model) (outputs []vm.Output) {
	const mostTests = 32
	next := 0
	for d := 1; d < len(m.Contract.Dates); d++ {
		if point := m.Grid.Point[d-1]; point >= next && point < m.Grid.Last() && !m.Contract.Dates[d-1].Stop.IsConst() {
			var alive graph.Ref
			for _, f := range l {
				alive = graph.Add(alive, f.ledger.Entries[d].Alive)
			}
			total := l.mean(func(f *followed) graph.Ref { return graph.Add(f.ledger.Entries[d-1].Total, f.path.NaNCheckAt(point)) })
			stage := max(point, total.Stage())
			outputs, next = append(outputs, vm.Output{Value: alive, Stage: stage}, vm.Output{Value: total, Stage: stage}), point+max(m.Grid.Last()/mostTests, 1)
		}
	}
	return outputs
}

// blind reports whether all paths gave one value, with no control to account for it.
func (p *pricing) blind(t *tally) bool {
	return math.Sqrt(t.Lanes.Squares(0)/t.Lanes.N) <= 1e-14*math.Abs(t.Lanes.Mean[0]) && !slices.ContainsFunc(p.estimator.coefficients, func(c float64) bool { return c != 0 })
}

// priceEstimate is the price that a tally gives.
type priceEstimate struct {
	value, stdErr float64
	gradient      []float64 // by the tracked means
	rounding      float64   // the least error that arithmetic allows
}

func (p *pricing) estimate(t *tally) priceEstimate {
	units := t.units()
	e := priceEstimate{value: units.Mean[0], stdErr: units.StdErr(0), gradient: []float64{1}}
	if c := p.estimator.combiner; c != nil {
		defer model.Blame(c.culprit())
		means := slices.Clone(units.Mean)
		combine := func() float64 { return c.role.Combine(means[0], means[1:1+len(p.known)], p.known) }
		e.value, e.gradient = combine(), make([]float64, len(means))
		for i, mean := range units.Mean[:1+len(p.known)] { // the delta method, by central differences
			if h := max(1e-6*math.Abs(mean), 1e-3*units.StdErr(i)); h > 0 {
				means[i] = mean + h
				up := combine()
				means[i] = mean - h
				e.gradient[i], means[i] = (up-combine())/(2*h), mean
			}
		}
		e.stdErr = units.StdErrOf(e.gradient)
	}
	// An estimator can be exact, but arithmetic is not. A contract with no chance left in it has no error.
	if len(p.estimator.choices) > 0 {
		e.rounding = 1e-12 * math.Abs(e.value)
		e.stdErr = max(e.stdErr, e.rounding)
	}
	// Controls that account for every path seen may still miss an outcome about as likely as one path.
	if unseen := p.estimator.unexplained / t.Lanes.N; e.stdErr < 1e-4*unseen {
		e.stdErr = unseen
	}
	return e
}

func (r *run) sumOf(index map[int]int, date int) float64 {
	if i, measured := index[date]; measured {
		return r.tally.Sums[i]
	}
	return 0
}

func (r *run) meanOf(index map[int]int, date int) float64 {
	return r.sumOf(index, date) / r.tally.Lanes.N
}

// chanceOfExercise is for a date that allows it. It was either summed, or is the fall in the paths alive.
func (r *run) chanceOfExercise(date int) float64 {
	exercised := r.sumOf(r.exercised, date)
	if date < len(r.estimator.model.Contract.Dates)-1 {
		exercised += r.sumOf(r.alive, date) - r.sumOf(r.alive, date+1)
	}
	return min(exercised/r.tally.Lanes.N, 1)
}

// neverPaid finds an event's payment that is left to chance, but came up on none of its dates.
func (s *Session) neverPaid(r *run) *terms.Expr {
	paid := map[*terms.Expr]bool{}
	for d, date := range s.setup.Compiled.Contract.Dates {
		for _, payment := range date.Payments {
			if _, measured := r.cash[d]; measured && !payment.Amount.Is(0) {
				paid[payment.Expr] = paid[payment.Expr] || r.meanOf(r.cash, d) != 0
			}
		}
	}
	for _, event := range s.setup.Terms.Product.Events {
		if seen, possible := paid[event.Pay]; possible && !seen {
			return event.Pay
		}
	}
	return nil
}

func (s *Session) cashFlows(r *run) (flows []result.CashFlow) {
	unended := 1.0
	for d, date := range s.setup.Compiled.Contract.Dates {
		_, pays := r.cash[d]
		if _, ends := r.ends[d]; !pays && !ends {
			continue
		}
		flow := result.CashFlow{When: s.when(date.Time), Settles: s.when(date.CashTime), Expected: r.meanOf(r.cash, d), EndChance: min(r.meanOf(r.ends, d), unended)}
		if d == len(s.setup.Compiled.Contract.Dates)-1 { // weighted paths' chances add up to 1 only on average
			flow.EndChance = unended
		}
		flow.PresentValue, unended = flow.Expected*r.estimator.model.Discount(d), unended-flow.EndChance
		flows = append(flows, flow)
	}
	return flows
}
