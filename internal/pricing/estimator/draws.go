package estimator

import (
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/registry"
)

// Draws builds what drives each path of one sample. The sampler makes the draws, the mirrors copy them, and
// the reweighter then changes the law of every copy.
func (e *Estimator) Draws(g *graph.Graph) []registry.Draws {
	if e.finer != nil {
		return e.joinedDraws(g)
	}
	src := e.source(g)
	sampler := e.roles.sampler
	if sampler == nil {
		return e.vary(src, src.Plain())
	}
	drawn := model.Ask(sampler.culprit(), func() registry.Draws { return sampler.role.Draw(src) })
	return e.vary(src, checked(sampler.culprit(), src, drawn))
}

// vary passes one path's draws through the mirrors and the reweighter.
func (e *Estimator) vary(src registry.Source, original registry.Draws) []registry.Draws {
	copies := []registry.Draws{original}
	for _, mirror := range e.roles.mirrors {
		copies = mirrored(mirror, src, copies)
	}
	if reweighter := e.roles.reweighter; reweighter != nil {
		for i, draws := range copies {
			moved := model.Ask(reweighter.culprit(), func() registry.Draws { return reweighter.role.Reweight(src, draws) })
			copies[i] = checked(reweighter.culprit(), src, moved)
		}
	}
	return copies
}

func mirrored(mirror member[registry.Mirror], src registry.Source, originals []registry.Draws) (copies []registry.Draws) {
	for _, original := range originals {
		images := model.Ask(mirror.culprit(), func() []registry.Draws { return mirror.role.Copies(original) })
		for _, image := range images {
			copies = append(copies, checked(mirror.culprit(), src, image))
		}
	}
	if len(copies) == 0 {
		panic(&model.PluginError{Plugin: mirror.culprit(), Cause: "it made no copies"})
	}
	return copies
}

// checked returns a reducer's draws, if they keep the terms of its interface.
func checked(culprit string, src registry.Source, d registry.Draws) registry.Draws {
	isRagged := func(step []registry.Vec) bool { return len(step) != src.Drivers }
	if len(d.Normals) != len(src.Times)-1 || slices.ContainsFunc(d.Normals, isRagged) {
		panic(&model.PluginError{Plugin: culprit, Cause: "its draws need a normal for each step and driver"})
	}
	if graph.Ref(d.Weight).Is(0) {
		panic(&model.PluginError{Plugin: culprit, Cause: "its draws have no weight; unweighted draws have Const(1)"})
	}
	return d
}

// source is the model's, knowing which draws the payoff reads.
func (e *Estimator) source(g *graph.Graph) registry.Source {
	src := e.Model.Source(g)
	src.Uses = func(step, driver int) bool {
		if e.usedDraws == nil {
			e.usedDraws = e.findUsedDraws()
		}
		return e.usedDraws[step*src.Drivers+driver]
	}
	return src
}

// findUsedDraws builds the payoff in a graph of its own, to see which draws it depends on.
func (e *Estimator) findUsedDraws() (used []bool) {
	g := graph.New()
	normals := e.Model.Source(g).Plain().Normals
	cone := graph.ConeOf([]graph.Ref{e.follow(g, e.Model, normals).Ledger.Total})
	for _, z := range slices.Concat(normals...) {
		used = append(used, cone.Has(graph.Ref(z)))
	}
	return used
}
