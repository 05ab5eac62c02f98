package engine

import (
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/registry"
)

// draws builds the paths that share one lane, through all stages that make or change draws.
func (e *estimator) draws(g *graph.Graph) []registry.Draws {
	src := e.source(g)
	checked := func(culprit string, d registry.Draws) registry.Draws {
		if len(d.Normals) != e.model.Grid.Last() || slices.ContainsFunc(d.Normals, func(step []registry.Vec) bool { return len(step) != src.Drivers }) {
			panic(&model.PluginError{Plugin: culprit, Cause: "its draws need a normal for each step and driver"})
		}
		if graph.Ref(d.Weight).Is(0) {
			panic(&model.PluginError{Plugin: culprit, Cause: "its draws have no weight; unweighted draws have Const(1)"})
		}
		return d
	}
	var lane []registry.Draws
	if s := e.sampler; s != nil {
		lane = append(lane, checked(s.culprit(), model.Ask(s.culprit(), func() registry.Draws { return s.role.Draw(src) })))
	} else {
		lane = append(lane, src.Plain())
	}
	for _, mirror := range e.mirrors {
		var copies []registry.Draws
		for _, d := range lane {
			for _, copied := range model.Ask(mirror.culprit(), func() []registry.Draws { return mirror.role.Copies(d) }) {
				copies = append(copies, checked(mirror.culprit(), copied))
			}
		}
		if lane = copies; len(lane) == 0 {
			panic(&model.PluginError{Plugin: mirror.culprit(), Cause: "it made no copies"})
		}
	}
	for i := 0; i < len(lane) && e.reweighter != nil; i++ {
		r := e.reweighter
		lane[i] = checked(r.culprit(), model.Ask(r.culprit(), func() registry.Draws { return r.role.Reweight(src, lane[i]) }))
	}
	return lane
}

// followed is a contract along one path.
type followed struct {
	path     *model.Path
	ledger   model.Ledger
	controls []registry.Control
	weight   graph.Ref
}

// follow runs a model's contract on some draws.
func (e *estimator) follow(g *graph.Graph, m *model.Model, normals [][]registry.Vec, withControls bool) followed {
	f := followed{path: m.Simulate(g, normals, e.smoothing)}
	var cash map[int]graph.Ref
	if c := e.conditioner; c != nil {
		cash = model.Ask(c.culprit(), func() map[int]graph.Ref { return f.path.Smooth(e.smoothing, c.role.Expect) })
	}
	f.ledger = f.path.Settle(e.decide, cash)
	withControls = withControls && len(e.controllers) > 0
	// Controls, and the choice at maturity, need prices that have their true law.
	whole, last := f.path, len(f.ledger.Entries)-1
	if e.smoothing != nil && (withControls || m.Contract.Exercise != nil) {
		whole = m.Simulate(g, normals, nil)
		f.ledger.Entries[last].Exercised = graph.And(f.ledger.Entries[last].Offered, whole.UsedAtMaturity())
	}
	if !withControls {
		return f
	}
	view := whole.View(f.ledger)
	if e.smoothing != nil {
		view.Smoothed = &f.path.States[m.Grid.Last()].Prices[len(m.Setup.Assets)-1]
	}
	for _, c := range e.controllers {
		f.controls = append(f.controls, model.Ask(c.culprit(), func() []registry.Control { return c.role.Controls(view) })...)
	}
	return f
}

// lane is the paths in one lane of a block, whose mean is one sample.
type lane []followed

func (e *estimator) lane(g *graph.Graph, m *model.Model, draws []registry.Draws, withControls bool) (l lane) {
	for _, d := range draws {
		f := e.follow(g, m, d.Normals, withControls)
		f.weight = graph.Ref(d.Weight)
		l = append(l, f)
	}
	return l
}

// mean is the weighted mean of something over the lane's paths.
func (l lane) mean(of func(*followed) graph.Ref) (sum graph.Ref) {
	for i := range l {
		sum = graph.Add(sum, graph.Mul(of(&l[i]), l[i].weight))
	}
	return graph.Scale(sum, 1/float64(len(l)))
}

func (l lane) payoff() graph.Ref {
	return l.mean(func(f *followed) graph.Ref { return f.ledger.Total })
}

func (l lane) control(j int) graph.Ref {
	return l.mean(func(f *followed) graph.Ref { return graph.Ref(f.controls[j].Value) })
}

// controlled is the payoff less its controls' errors. A mean that the user gave holds only for the
// inputs as given, so it can be left out.
func (l lane) controlled(coefficients []float64, withGiven bool) graph.Ref {
	value := l.payoff()
	if len(coefficients) > 0 && len(l[0].controls) != len(coefficients) {
		panic(&model.PluginError{Plugin: "reducer that offers controls", Cause: "their number changed from one path to another"})
	}
	for j, coefficient := range coefficients {
		if control := l[0].controls[j]; coefficient != 0 && (withGiven || !control.Given) {
			value = graph.Add(value, graph.Scale(graph.Shift(l.control(j), -control.Mean), -coefficient))
		}
	}
	return value
}
