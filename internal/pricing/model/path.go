package model

import (
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/pricing/model/brownian"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/registry"
)

// Path is a simulated path as nodes of a graph, which a machine runs for a whole block of paths at once. A node that
// needs the draws of step k has stage k+1, so stages are the points of the grid.
type Path struct {
	Model *Model
	// States has the process's state at each point, after that point's dividends.
	States []registry.State
	// Before has the prices at each point before its dividends.
	Before [][]registry.Vec
	// LeftOut is the variance of the last asset's log price that a smoothed path does not simulate.
	LeftOut graph.Ref
	// Spans has the draws that give the extremes of its steps.
	Spans []brownian.Span
	// PolicyState belongs to the policy that the path is [Path.Following].
	PolicyState PolicyState

	graph    *graph.Graph
	normals  [][]registry.Vec // by step: the process's drivers, and then the bridges'
	observed []graph.Ref      // the value of each of the contract's observations
	instance nodeValues       // the contract on those values
}

// Source offers a graph's leaves as raw material for draws on this model's grid.
func (m *Model) Source(g *graph.Graph) registry.Source {
	return registry.Source{
		Times:   m.Grid.Times,
		Drivers: m.Grid.Drivers,
		Uses:    func(int, int) bool { return true },
		Normal:  func(step int) registry.Vec { return registry.Vec(g.Fresh(graph.Normal, step+1)) },
		Column:  func(column, step int) registry.Vec { return registry.Vec(g.Leaf(graph.Column, column, step+1)) },
	}
}

// Plain simulates on pseudo-random draws, in a graph of its own.
func (m *Model) Plain() *Path { return m.Scattered(nil) }

// Scattered is Plain from prices that are lognormal about the spots, with the given deviations of their logs.
func (m *Model) Scattered(widths []float64) *Path {
	g := graph.New()
	start := m.start()
	start.Prices = slices.Clone(start.Prices)
	for slot, width := range widths {
		normal := registry.Vec(g.Fresh(graph.Normal, 0))
		start.Prices[slot] = start.Prices[slot].Grow(1, normal.Scale(width))
	}
	return m.simulate(g, start, m.Source(g).Plain().Normals, nil)
}

// Simulate builds a path on the given draws. With a smoothing, the last steps leave out the last driver.
func (m *Model) Simulate(g *graph.Graph, normals [][]registry.Vec, smoothing *Smoothing) *Path {
	return m.simulate(g, m.start(), normals, smoothing)
}

// simulate steps the process from point to point and takes off the dividends. It then makes the contract's
// observations, and builds the contract on them.
func (m *Model) simulate(g *graph.Graph, start registry.State, normals [][]registry.Vec, smoothing *Smoothing) *Path {
	defer Blame(m.Setup.Culprit())
	p := &Path{
		Model:   m,
		States:  append(make([]registry.State, 0, m.Last()+1), start),
		Before:  append(make([][]registry.Vec, 0, m.Last()+1), start.Prices),
		graph:   g,
		normals: normals,
	}
	forecast := graph.NewForecast(g)
	for point := 1; point <= m.Last(); point++ {
		g.SetStage(point)
		state, leftOut := p.stepTo(point, smoothing)
		m.Setup.checkState(state)
		p.LeftOut = leftOut
		p.Before = append(p.Before, state.Prices)
		p.States = append(p.States, exDividend(state, m.Grid.dividends[point]))
		if point == 1 {
			m.Compiled.needs.foresee(state.Prices, &forecast)
		}
		forecast.Step(m.Last() - point)
	}
	g.SetStage(0)
	p.observed = p.observe()
	p.instance = m.Compiled.Function.BuildInOrder(func(i int, earlier graph.Instance) graph.Ref {
		if o := m.Contract.Observations[i]; o.Passage != nil {
			p.observed[i] = p.observePassage(o, earlier)
		}
		return p.observed[i]
	})
	return p
}

// stepTo gives the state at the path's next point, before its dividends, and all the variance left out so far.
func (p *Path) stepTo(point int, smoothing *Smoothing) (state registry.State, leftOut graph.Ref) {
	m := p.Model
	state = p.States[point-1]
	step := registry.Step{
		From:    m.Grid.Times[point-1],
		To:      m.Grid.Times[point],
		Normals: slices.Clip(p.normals[point-1][:m.Process.Drivers()]),
	}
	switch {
	case m.Given != nil:
		state.Prices = []registry.Vec{registry.Vec(p.graph.Leaf(graph.Column, point, point))}
		return state, p.LeftOut
	case smoothing != nil && point > smoothing.from:
		process := m.Process.(registry.ConditionallyLognormal) // Model.Smoothing has checked this.
		next, variance := process.StepWithoutLastDriver(state, step)
		return next, graph.Add(p.LeftOut, graph.Ref(variance))
	}
	return m.Process.Step(state, step), p.LeftOut
}

// exDividend is a state once its assets have paid some amounts, if any. An asset pays no more than it is worth.
func exDividend(state registry.State, amounts []float64) registry.State {
	if amounts == nil {
		return state
	}
	state.Prices = slices.Clone(state.Prices)
	for slot, amount := range amounts {
		if amount > 0 {
			state.Prices[slot] = state.Prices[slot].Shift(-amount).Max(registry.Const(0))
		}
	}
	return state
}

// observe gives the value on this path of each of the contract's observations. Those of passages must wait for their
// levels.
func (p *Path) observe() []graph.Ref {
	m := p.Model
	observed := make([]graph.Ref, len(m.Contract.Observations))
	for i, o := range m.Contract.Observations {
		if o.Passage != nil {
			continue
		}
		switch o.Reading {
		case terms.Price:
			observed[i] = graph.Ref(p.Prices(o.Date)[m.slotOf(o)])
		case terms.Offered:
			if maturity, isBond := o.Bond(); isBond {
				observed[i] = p.bond(o, maturity)
			} else {
				observed[i] = graph.Ref(p.States[m.pointOf(o)].Factors[m.factorOf(o)])
			}
		case terms.Low, terms.High:
			w := watch{slot: m.slotOf(o), reading: o.Reading}
			observed[i] = p.extremeBetween(w, m.Grid.beginningOf(o), m.Grid.instantOf(o.Date))
		case terms.Integral, terms.LogIntegral:
			observed[i] = p.integral(o)
		}
	}
	return observed
}

// instant is a point of the grid, either before or after its dividends.
type instant struct {
	point       int
	cumDividend bool
}

// instantOf is the instant that a date sees.
func (g *Grid) instantOf(date int) instant {
	return instant{point: g.Point[date], cumDividend: g.cumDividend[date]}
}

// beginningOf is the instant from which an observation spans time.
func (g *Grid) beginningOf(o terms.Observation) instant {
	if o.From == terms.Beginning {
		return instant{point: g.start}
	}
	return g.instantOf(o.From)
}

// Prices are the simulated assets' on one of the contract's dates.
func (p *Path) Prices(date int) []registry.Vec { return p.pricesAt(p.Model.Grid.instantOf(date)) }

func (p *Path) pricesAt(at instant) []registry.Vec {
	if at.cumDividend {
		return p.Before[at.point]
	}
	return p.States[at.point].Prices
}

// Of is what a node of the contract is on this path.
func (p *Path) Of(r graph.Ref) graph.Ref { return p.instance.Of(r) }

// NaNCheck is 0, or NaN if the process has broken down. It is added to a path's value, because a comparison in the
// payoff would hide the breakdown.
func (p *Path) NaNCheck() graph.Ref { return p.NaNCheckAt(p.Model.Last()) }

// NaNCheckAt is NaNCheck as far as a point. It rests on x − x, which is 0 unless x is infinite or NaN.
func (p *Path) NaNCheckAt(point int) (check graph.Ref) {
	if p.Model.isLognormal() {
		return check
	}
	state := p.States[point]
	for _, x := range slices.Concat(state.Prices, state.Factors) {
		check = graph.Add(check, graph.Exact(kernel.Sub, graph.Ref(x), graph.Ref(x)))
	}
	return check
}

// Martingale is an asset's price at each point, with its dividends put back and its growth taken out.
// Its mean is the spot, if [Model.HasMartingale] says so.
func (p *Path) Martingale(slot int) []graph.Ref {
	values := make([]graph.Ref, len(p.States))
	var paid graph.Ref // the dividends so far, each with the growth up to its point taken out
	for point, state := range p.States {
		before := graph.Ref(p.Before[point][slot])
		after := graph.Ref(state.Prices[slot])
		deflator := graph.Scale(p.deflator(point), 1/p.Model.Growth(slot, point))
		values[point] = graph.Add(paid, graph.Mul(before, deflator))
		if before != after {
			paid = graph.Add(paid, graph.Mul(graph.Sub(before, after), deflator))
		}
	}
	return values
}
