package estimator

import (
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/registry"
)

// Outcome is the contract along one path.
type Outcome struct {
	Path     *model.Path
	Ledger   model.Ledger
	Controls []registry.Control
	// Weight is the likelihood ratio of the path's draws.
	Weight graph.Ref

	// passive is the path on which no decision has changed the state. Controls see it, so no policy moves their means.
	passive *model.Path
}

// Sample is a path and its mirror images. Their weighted mean is one observation.
type Sample []Outcome

// NewSample follows the estimator's own model on new draws, with its controls.
func (e *Estimator) NewSample(g *graph.Graph) Sample {
	return e.sample(g, e.Model, e.Draws(g), true)
}

// ValueUnder is one observation of the price under a model with an input moved, on given draws. A control's
// mean that the user gave holds only for the inputs as given, so such controls are left out.
func (e *Estimator) ValueUnder(g *graph.Graph, m *model.Model, draws []registry.Draws) graph.Ref {
	return e.sample(g, m, draws, len(e.coefficients) > 0).controlled(e.coefficients, false)
}

// Value is one observation of the price: a sample's payoff, less its controls' errors.
func (e *Estimator) Value(s Sample) graph.Ref { return s.controlled(e.coefficients, true) }

func (e *Estimator) sample(g *graph.Graph, m *model.Model, draws []registry.Draws, withControls bool) (s Sample) {
	for _, d := range draws {
		o := e.follow(g, m, d.Normals)
		o.Weight = graph.Ref(d.Weight)
		if withControls && len(e.roles.controllers) > 0 {
			o.Controls = e.controlsOf(g, o, d.Normals)
		}
		s = append(s, o)
	}
	return s
}

// follow runs a model's contract on some normals.
func (e *Estimator) follow(g *graph.Graph, m *model.Model, normals [][]registry.Vec) Outcome {
	passive := m.Simulate(g, normals, e.smoothing)
	path := passive.Following(e.decide)
	ledger := e.settle(path)
	if path != passive {
		ledger.European = e.settle(passive).European
	}
	if e.removesTail {
		ledger.Total = graph.Add(ledger.Total, path.TailCorrection())
	}
	if e.Smooths() && m.Contract.HasExercise() {
		// The choice at maturity needs a last price that has its true law.
		last := &ledger.Entries[len(ledger.Entries)-1]
		whole := m.Simulate(g, normals, nil).Following(e.decide)
		last.Exercised = graph.And(last.Offered, whole.UsedAtMaturity())
		for j, offer := range m.Contract.Dates[len(ledger.Entries)-1].Offers {
			last.Taken[j] = graph.And(last.Alive, whole.Of(offer.Used))
		}
	}
	return Outcome{Path: path, Ledger: ledger, passive: passive}
}

// settle runs the contract on a path, with any conditioner's means in place of its cash.
func (e *Estimator) settle(path *model.Path) model.Ledger {
	var cash map[int]graph.Ref
	if c := e.roles.conditioner; c != nil {
		cash = model.Ask(c.culprit(), func() map[int]graph.Ref { return path.Smooth(e.smoothing, c.role.Expect) })
	}
	return path.Settle(e.decide, cash)
}

// controlsOf asks each controller for its controls. They see prices that have their true law, even where the
// payoff has its last price integrated out.
func (e *Estimator) controlsOf(g *graph.Graph, o Outcome, normals [][]registry.Vec) (controls []registry.Control) {
	var view *registry.Path
	if m := o.Path.Model; e.Smooths() {
		view = m.Simulate(g, normals, nil).View(o.Ledger)
		lastPrices := o.Path.States[m.Last()].Prices
		view.Smoothed = &lastPrices[len(lastPrices)-1]
	} else {
		view = o.passive.View(o.Ledger)
	}
	for _, c := range e.roles.controllers {
		own := model.Ask(c.culprit(), func() []registry.Control { return c.role.Controls(view) })
		controls = append(controls, own...)
	}
	return controls
}

// Mean is the weighted mean of something over the sample's paths.
func (s Sample) Mean(of func(Outcome) graph.Ref) graph.Ref {
	var sum graph.Ref
	for _, o := range s {
		sum = graph.Add(sum, graph.Mul(of(o), o.Weight))
	}
	return graph.Scale(sum, 1/float64(len(s)))
}

// Payoff is the discounted total, before any control.
func (s Sample) Payoff() graph.Ref {
	return s.Mean(func(o Outcome) graph.Ref { return o.Ledger.Total })
}

// controls describes the controls, which are the same on every path but for their values.
func (s Sample) controls() []registry.Control { return s[0].Controls }

func (s Sample) control(j int) graph.Ref {
	return s.Mean(func(o Outcome) graph.Ref { return graph.Ref(o.Controls[j].Value) })
}

func (s Sample) controlled(coefficients []float64, withGiven bool) graph.Ref {
	if len(coefficients) > 0 && len(s.controls()) != len(coefficients) {
		panic(&model.PluginError{Plugin: "reducer that offers controls", Cause: "their number changed from one path to another"})
	}
	value := s.Payoff()
	for j, coefficient := range coefficients {
		control := s.controls()[j]
		if coefficient == 0 || control.Given && !withGiven {
			continue
		}
		miss := graph.Shift(s.control(j), -control.Mean)
		value = graph.Add(value, graph.Scale(miss, -coefficient))
	}
	return value
}
