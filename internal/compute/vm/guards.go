package vm

import (
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

// worthGuarding is the least cost of a branch for which testing its condition pays.
const worthGuarding = 16

// guards let a block skip the work of a branch that none of its lanes takes. They are numbered from 1.
type guards struct {
	count  int
	tested []int32 // for each node, the guard that it is the condition of
	under  []int32 // for each node, the guard that it runs under
}

// findGuards looks for the nodes that only the first branch of selections on one condition reads.
func findGuards(cone *graph.Cone, order []int32, roots []graph.Ref) guards {
	const unseen, always = 0, -1
	n := cone.Len()
	owner := make([]int32, n) // else the condition's index plus one
	for _, root := range roots {
		if i := cone.Index(root); i >= 0 {
			owner[i] = always
		}
	}
	cost := map[int32]int{}
	for k := n - 1; k >= 0; k-- {
		i := int(order[k])
		r := cone.At(i)
		// A guarded node must come after its condition, in the same stage. Draws always run, to keep the
		// stream in step.
		if condition := int(owner[i] - 1); condition >= 0 {
			if r.Kind() != graph.Operation || i <= condition || r.Stage() != cone.At(condition).Stage() {
				owner[i] = always
			} else {
				cost[owner[i]] += r.Op().Cost()
			}
		}
		operands := cone.Operands(i)
		for position, operand := range operands {
			if operand < 0 {
				continue
			}
			want := owner[i]
			if want == always && r.Op() == kernel.Select && position == 1 && cone.At(operands[0]).Stage() == r.Stage() {
				want = int32(operands[0] + 1)
			}
			if owner[operand] != unseen && owner[operand] != want {
				want = always
			}
			owner[operand] = want
		}
	}
	g := guards{tested: make([]int32, n), under: owner}
	for i, o := range owner {
		if g.under[i] = 0; o == always || cost[o] < worthGuarding {
			continue
		}
		if g.tested[o-1] == 0 {
			g.count++
			g.tested[o-1] = int32(g.count)
		}
		g.under[i] = g.tested[o-1]
	}
	return g
}
