package estimator

import (
	"errors"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/registry"
)

// errPutOff stops a reducer that would run paths to set itself up.
var errPutOff = errors.New("the fit is put off")

// foresee panics with a [graph.TooLarge] if some reducers take a long path past a limit. It looks only at those that
// need no fit, since on such a path a fit takes seconds, and its reducer can only add to the others' work.
func (b Builder) foresee(choices []Choice, problem registry.Problem, template *model.Path) {
	if !template.IsNearALimit() {
		return
	}
	tooLargeTwice := template.RoomFor(2) // This comes first, since reducers add to the template's graph.
	putOff := false
	problem.Fit = func(string, func() ([]float64, error)) ([]float64, error) {
		putOff = true
		return nil, errPutOff
	}
	problem.Probe = func(func(registry.Source) registry.Draws) (registry.Probe, error) {
		putOff = true
		return nil, errPutOff
	}
	e := b.plainOn(template.Model)
	for _, c := range choices {
		reducer, err := e.build(c, &problem)
		if err == nil && e.assignRoles(c, reducer) != nil {
			return // The spec is refused for that.
		}
	}
	e.roles.sampler = nil
	if tooLargeTwice != nil && !e.Smooths() && e.mirrorsEveryDraw() {
		panic(tooLargeTwice)
	}
	if putOff { // Otherwise the same trace is the very next thing to be built.
		e.newTrace()
	}
}

// mirrorsEveryDraw reports whether a sample has two paths with no draw in common, which then share no operation.
func (e *Estimator) mirrorsEveryDraw() bool {
	if len(e.roles.mirrors) == 0 {
		return false
	}
	copies := e.Draws(graph.New())
	differ := func(a, b registry.Vec) bool { return a != b && !graph.Ref(a).IsConst() && !graph.Ref(b).IsConst() }
	allDiffer := func(a, b []registry.Vec) bool { return slices.EqualFunc(a, b, differ) }
	return len(copies) > 1 && slices.EqualFunc(copies[0].Normals, copies[1].Normals, allDiffer)
}
