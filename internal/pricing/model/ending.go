package model

import (
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/registry"
)

// EndsOnlyByExercise reports whether there is a single right, and nothing else ends the contract before its last date.
func (c *Compiled) EndsOnlyByExercise() bool {
	e := c.Contract.Exercise
	canStop := func(d terms.Date) bool { return !d.Stop.Is(0) }
	return e != nil && e.Rights == 1 && !slices.ContainsFunc(c.Contract.Dates, canStop)
}

// deferredExercise is what such a right pays early, discounted, and worked out once the path has ended. That
// is quicker where the decisions do not need the value, as when they compare a log price with a level.
func (p *Path) deferredExercise(entries []Entry, unexercised graph.Ref) (paid graph.Ref, deferred bool) {
	if !p.Model.Compiled.EndsOnlyByExercise() {
		return paid, false
	}
	var reached, values []graph.Ref
	last := len(entries) - 1
	for _, entry := range entries[:last] {
		if !entry.Exercised.Is(0) {
			reached = append(reached, entry.Alive)
			values = append(values, entry.Due.Present(entry.Due.Value))
		}
	}
	if len(reached) == 0 {
		return paid, false
	}
	early := graph.Not(entries[last].Alive)
	value, deferred := graph.Choice{Flags: reached, Needed: graph.ConeOf([]graph.Ref{unexercised, early})}.Of(values)
	return graph.Where(early, value), deferred
}

// atEnd finds values at the point where the contract ends, which is the last that it reaches.
func (p *Path) atEnd(ledger Ledger) func(value func(point int) registry.Vec) registry.Vec {
	var points []int
	var choice graph.Choice
	for d, entry := range ledger.Entries {
		if !entry.Ends.Is(0) {
			points = append(points, p.Model.Grid.Point[d])
			choice.Flags = append(choice.Flags, entry.Alive)
		}
	}
	return func(value func(point int) registry.Vec) registry.Vec {
		if choice.Needed == nil && len(points) > 1 {
			choice.Needed = graph.ConeOf([]graph.Ref{ledger.Total})
		}
		values := make([]graph.Ref, len(points))
		for i, point := range points {
			values[i] = graph.Ref(value(point))
		}
		chosen, _ := choice.Of(values)
		return registry.Vec(chosen)
	}
}
