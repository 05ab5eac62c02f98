package model

import (
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/compute/random"
	"github.com/mcdsl/mcdsl/internal/compute/stats"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/registry"
)

// Path is one simulated path in each lane of a block, as nodes of a graph. A node that needs the
// draws of step k has stage k+1, so stages are the points of the grid.
type Path struct {
	Model  *Model
	States []registry.State
	Before [][]registry.Vec // the prices before each point's dividends
	// LeftOut is the variance of the last asset's log price that a smoothed path does not simulate.
	LeftOut graph.Ref

	graph    *graph.Graph
	normals  [][]registry.Vec
	observed []graph.Ref
	instance graph.Instance
}

// Source offers a graph's leaves as raw material for draws on this model's grid.
func (m *Model) Source(g *graph.Graph) registry.Source {
	return registry.Source{
		Times: m.Grid.Times, Drivers: m.Grid.Drivers,
		Uses:   func(int, int) bool { return true },
		Normal: func(step int) registry.Vec { return registry.Vec(g.Fresh(graph.Normal, step+1)) },
		Column: func(column, step int) registry.Vec { return registry.Vec(g.Leaf(graph.Column, column, step+1)) },
	}
}

// Plain simulates on pseudo-random draws, in a graph of its own.
func (m *Model) Plain() *Path { return m.Scattered(nil) }

// Scattered is Plain from prices that are lognormal about the spots, with the given deviations of their logs.
func (m *Model) Scattered(widths []float64) *Path {
	g, start := graph.New(), Ask(m.Setup.Culprit(), m.Process.Start)
	start.Prices = slices.Clone(start.Prices)
	for slot, width := range widths {
		start.Prices[slot] = start.Prices[slot].Grow(1, registry.Vec(g.Fresh(graph.Normal, 0)).Scale(width))
	}
	return m.simulate(g, start, m.Source(g).Plain().Normals, nil)
}

// Deviations measures each asset's standard deviation at the last point, on one block.
func (m *Model) Deviations() ([]float64, error) {
	if m.Given != nil {
		return nil, nil
	}
	var prices []graph.Ref
	for _, price := range m.Plain().Before[m.Grid.Last()] {
		prices = append(prices, graph.Ref(price))
	}
	program, err := vm.Compile(m.Setup.Kernels, vm.Outputs(prices...))
	if err != nil {
		return nil, err
	}
	deviations, machine := make([]float64, len(prices)), program.NewMachine()
	machine.Seed(random.Root(0, random.Probe))
	machine.Run(func(slot int, values []float64) bool {
		var seen stats.Moments
		for _, value := range values {
			seen.Add(value)
		}
		deviations[slot] = seen.StdErr(0) * math.Sqrt(seen.N)
		return true
	})
	return deviations, nil
}

// Simulate builds a path on the given draws. With a smoothing, the last steps leave out the last driver.
func (m *Model) Simulate(g *graph.Graph, normals [][]registry.Vec, smoothing *Smoothing) *Path {
	return m.simulate(g, Ask(m.Setup.Culprit(), m.Process.Start), normals, smoothing)
}

func (m *Model) simulate(g *graph.Graph, start registry.State, normals [][]registry.Vec, smoothing *Smoothing) *Path {
	defer Blame(m.Setup.Culprit())
	p := &Path{Model: m, graph: g, normals: normals, States: []registry.State{start}}
	p.Before = append(p.Before, p.States[0].Prices)
	forecast := graph.NewForecast(g)
	for point := 1; point <= m.Grid.Last(); point++ {
		g.SetStage(point)
		state := p.States[point-1]
		step := registry.Step{From: m.Grid.Times[point-1], To: m.Grid.Times[point], Normals: slices.Clip(normals[point-1][:m.Process.Drivers()])}
		switch {
		case m.Given != nil:
			state.Prices = []registry.Vec{registry.Vec(g.Leaf(graph.Column, point, point))}
		case smoothing != nil && point > smoothing.from:
			var variance registry.Vec
			state, variance = m.Process.(registry.ConditionallyLognormal).StepWithoutLastDriver(state, step)
			p.LeftOut = graph.Add(p.LeftOut, graph.Ref(variance))
		default:
			state = m.Process.Step(state, step)
		}
		m.checkState(state)
		p.Before = append(p.Before, state.Prices)
		if dividends := m.Grid.dividends[point]; dividends != nil {
			state.Prices = slices.Clone(state.Prices)
			for slot, amount := range dividends {
				if amount > 0 {
					state.Prices[slot] = state.Prices[slot].Shift(-amount).Max(registry.Const(0))
				}
			}
		}
		p.States = append(p.States, state)
		forecast.Step(m.Grid.Last() - point)
	}
	g.SetStage(0)
	p.observe()
	return p
}

// Prices are the simulated assets' on one of the contract's dates.
func (p *Path) Prices(date int) []registry.Vec {
	if p.Model.Grid.cum[date] {
		return p.Before[p.Model.Grid.Point[date]]
	}
	return p.States[p.Model.Grid.Point[date]].Prices
}

func (p *Path) observe() {
	lastRead := map[watchKey]int{} // the date, counting from 1
	p.observed = make([]graph.Ref, len(p.Model.Contract.Observations))
	for i, o := range p.Model.Contract.Observations {
		switch o.Reading {
		case terms.Price:
			p.observed[i] = graph.Ref(p.Prices(o.Date)[p.Model.Setup.Slot(o.Asset)])
		case terms.Offered:
			p.observed[i] = graph.Ref(p.States[p.Model.Grid.Point[o.Date]].Factors[slices.Index(p.Model.Setup.Offered, o.Name)])
		default:
			key := watchKey{p.Model.Setup.Slot(o.Asset), o.Reading}
			if from := lastRead[key] - 1; from >= 0 {
				p.observed[i] = p.extremesSince(o, p.Model.Grid.Point[from], p.Model.Grid.cum[from])
			} else {
				p.observed[i] = p.extremesSince(o, p.Model.Grid.start, false)
			}
			lastRead[key] = o.Date + 1
		}
	}
	p.instance = p.Model.Compiled.Function.Build(func(param int) graph.Ref { return p.observed[param] })
}

// Of is what a node of the contract is on this path.
func (p *Path) Of(r graph.Ref) graph.Ref { return p.instance.Of(r) }

// NaNCheck is 0, or NaN if the process has broken down, which a comparison in the payoff would hide.
func (p *Path) NaNCheck() graph.Ref { return p.NaNCheckAt(p.Model.Grid.Last()) }

// NaNCheckAt is NaNCheck as far as a point.
func (p *Path) NaNCheckAt(point int) (check graph.Ref) {
	if _, exact := p.Model.Process.(registry.Lognormal); exact {
		return check
	}
	for _, v := range slices.Concat(p.States[point].Prices, p.States[point].Factors) {
		check = graph.Add(check, graph.Exact(kernel.Sub, graph.Ref(v), graph.Ref(v)))
	}
	return check
}

// Martingale is an asset's price at each point, with its dividends put back and its growth taken out.
// Its mean is the spot, if the process has known forwards.
func (p *Path) Martingale(slot int) []graph.Ref {
	values := make([]graph.Ref, len(p.States))
	var paid graph.Ref
	for point, state := range p.States {
		before, shrink := graph.Ref(p.Before[point][slot]), 1/p.Model.Growth(slot, point)
		if values[point] = graph.Add(paid, graph.Scale(before, shrink)); before != graph.Ref(state.Prices[slot]) {
			paid = graph.Add(paid, graph.Scale(graph.Sub(before, graph.Ref(state.Prices[slot])), shrink))
		}
	}
	return values
}
