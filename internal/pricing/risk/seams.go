package risk

import (
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/pricing/estimator"
)

// A process may branch within a step, as Heston's QE scheme does near a variance of 0, or as one with jumps must. A path's
// derivative is then very noisy at best, so the inputs that move a branch are simulated again. Where there are more than
// mostSimulated of them, as when a surface's quotes decide the parameters, that would take too long. The branches are then
// held as they are, and the result says so.

// mostSimulated is how many inputs may be simulated again where a sweep would serve them less well.
const mostSimulated = 24

// branchesOf is the comparisons within the steps of a sample's process.
func branchesOf(sample estimator.Sample) map[graph.Ref]bool {
	var states []graph.Ref
	for _, o := range sample {
		for _, state := range o.Path.States {
			for _, v := range slices.Concat(state.Prices, state.Factors) {
				states = append(states, graph.Ref(v))
			}
		}
	}
	branches := map[graph.Ref]bool{}
	for _, comparison := range comparisonsIn(graph.ConeOf(states)) {
		branches[comparison] = true
	}
	return branches
}
