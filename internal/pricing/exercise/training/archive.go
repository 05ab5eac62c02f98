package training

import (
	"context"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/regression"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/simulate"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
)

// archive holds groups of values on the training paths, as many groups at a time as fit. Unlike a history's, a group's
// values may come from any later date.
type archive struct {
	model   *model.Model
	program *vm.Program
	groups  [][]int // The outputs of each.
	outputs map[graph.Ref]int
	threads int

	length int // Of a column.
	from   int // The first group held.
	// held has a column for each output of those groups, within stored.
	held   []column
	stored []float64
}

func newArchive(m *model.Model, groups [][]graph.Ref, threads int) (*archive, error) {
	a := &archive{model: m, outputs: map[graph.Ref]int{}, threads: threads, from: len(groups)}
	var values []graph.Ref
	for _, refs := range groups {
		var group []int
		inGroup := map[graph.Ref]bool{}
		for _, ref := range refs {
			if ref.IsConst() || inGroup[ref] {
				continue
			}
			inGroup[ref] = true
			if _, known := a.outputs[ref]; !known {
				a.outputs[ref] = len(values)
				values = append(values, ref)
			}
			group = append(group, a.outputs[ref])
		}
		a.groups = append(a.groups, group)
	}
	a.held = make([]column, len(values))
	var err error
	a.program, err = m.Setup.Program(vm.Outputs(values...))
	return a, err
}

// widest is the most outputs that a group has.
func (a *archive) widest() (most int) {
	for _, group := range a.groups {
		most = max(most, len(group))
	}
	return most
}

// open makes room for so many paths, in up to so many values unless one group needs more. It uses some free memory if
// that is enough.
func (a *archive) open(paths, mostValues int, free []float64) {
	a.length = regression.Padded(paths)
	room := min(len(a.held)*a.length, max(mostValues, a.widest()*a.length))
	a.stored = free
	if room > len(free) {
		a.stored = make([]float64, room)
	}
}

// reach makes sure that a group is held. Groups are asked for from the last to the first.
func (a *archive) reach(ctx context.Context, group int) error {
	if group >= a.from {
		return nil
	}
	clear(a.held)
	free := a.stored
	for a.from = group + 1; a.from > 0; a.from-- {
		var lacking []int
		for _, output := range a.groups[a.from-1] {
			if a.held[output] == nil {
				lacking = append(lacking, output)
			}
		}
		if len(lacking)*a.length > len(free) {
			break
		}
		for _, output := range lacking {
			a.held[output] = free[:a.length]
			free = free[a.length:]
		}
	}
	return simulate.Training(ctx, a.model, a.program, a.length, a.threads, func(output, firstPath int, values []float64) bool {
		if a.held[output] != nil {
			copy(a.held[output][firstPath:], values)
		}
		return true
	})
}

// column is a value of a group that is held.
func (a *archive) column(ref graph.Ref) column {
	if x, isConst := ref.Value(); isConst {
		return column{x}
	}
	return a.held[a.outputs[ref]]
}

func (a *archive) columns(refs []graph.Ref) []column {
	columns := make([]column, len(refs))
	for k, ref := range refs {
		columns[k] = a.column(ref)
	}
	return columns
}
