package vm

import (
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

// worthGuarding is the least cost of a branch, in additions, that gets a guard. Below it, the sum that tests the
// condition in every block would take back too much of what skipping saves.
const worthGuarding = 16

// guards let a block skip the work of a branch that none of its paths takes. They are numbered from 1, and
// 0 stands for none.
type guards struct {
	count  int
	tested []int32 // tested[i] is the guard whose condition is node i.
	under  []int32 // under[i] is the guard that node i runs under.
}

// A node's owner is the condition, by its place in the cone, without which nothing reads the node, or one of these.
const (
	always = -1 // The node is needed whatever the conditions are.
	unseen = -2 // No reader of the node has been met yet.
)

// findGuards gives a guard to each condition that owns enough work.
func findGuards(cone *graph.Cone, order []int32, roots []graph.Ref) guards {
	owners, cost := findOwners(cone, order, roots)
	g := guards{tested: make([]int32, cone.Len()), under: make([]int32, cone.Len())}
	for i, owner := range owners {
		if owner == always || cost[owner] < worthGuarding {
			continue
		}
		if g.tested[owner] == 0 {
			g.count++
			g.tested[owner] = int32(g.count)
		}
		g.under[i] = g.tested[owner]
	}
	return g
}

// findOwners looks for the nodes that only the first branch of selections on one condition reads, and adds up
// their cost for each condition. It goes from readers to operands: an operand takes the owner of its readers if
// they agree, and is always needed if they do not. Conditions do not nest, so the outermost owns all below it.
func findOwners(cone *graph.Cone, order []int32, roots []graph.Ref) (owners []int32, cost map[int32]int) {
	owners = make([]int32, cone.Len())
	for i := range owners {
		owners[i] = unseen
	}
	for _, root := range roots {
		if i := cone.Index(root); i >= 0 {
			owners[i] = always
		}
	}
	cost = map[int32]int{}
	for k := len(order) - 1; k >= 0; k-- {
		i := int(order[k])
		r := cone.At(i)
		if owners[i] != always && canSkip(cone, i, int(owners[i])) {
			cost[owners[i]] += r.Op().Cost()
		} else {
			owners[i] = always
		}
		operands := cone.Operands(i)
		for position, operand := range operands {
			if operand < 0 {
				continue
			}
			owner := owners[i]
			isFirstBranch := r.Op() == kernel.Select && position == 1
			if owner == always && isFirstBranch && cone.At(operands[0]).Stage() == r.Stage() {
				owner = int32(operands[0])
			}
			if owners[operand] != unseen && owners[operand] != owner {
				owner = always
			}
			owners[operand] = owner
		}
	}
	return owners, cost
}

// canSkip reports whether node i may run under a condition, which must come before it in the same stage. Draws
// always run, to keep the stream in step, and so do mixes, which share their instructions.
func canSkip(cone *graph.Cone, i, condition int) bool {
	r := cone.At(i)
	if r.Op() == kernel.Mix || r.Op() == kernel.List {
		return false
	}
	return r.Kind() == graph.Operation && i > condition && r.Stage() == cone.At(condition).Stage()
}
