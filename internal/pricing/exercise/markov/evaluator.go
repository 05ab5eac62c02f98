package markov

import (
	"maps"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/regression"
)

// column is one value on every node, or one number that serves them all.
type column = regression.Column

// evaluator works out one date's nodes of a contract on many prices at once. Each node is run only a few times, so it
// is interpreted rather than compiled.
type evaluator struct {
	kernels *kernel.Set
	pool    regression.Pool
	known   map[graph.Ref]column
	// failed is set for good once a node needs more than a stage supplies.
	failed bool
}

func newEvaluator(kernels *kernel.Set, length int) *evaluator {
	return &evaluator{kernels: kernels, pool: regression.Pool{Length: length}, known: map[graph.Ref]column{}}
}

// begin forgets all values, and starts on a stage in one of its states, with one outcome of its watch.
func (e *evaluator) begin(s *stage, state, outcome int, prices column) {
	clear(e.known)
	e.pool.Reclaim()
	for i, carried := range s.carried {
		e.known[carried.ref] = s.states[state][i : i+1]
	}
	belowHigh, belowLow := s.watch().Ranks(outcome)
	maps.Copy(e.known, s.guesses)
	e.known[s.price] = prices
	e.known[s.high] = column{s.ofHigh.Between(belowHigh)}
	e.known[s.low] = column{s.ofLow.Between(belowLow)}
}

func (e *evaluator) evaluate(r graph.Ref) column {
	if x, isConst := r.Value(); isConst {
		return column{x}
	}
	if c, known := e.known[r]; known {
		return c
	}
	if r.Kind() != graph.Operation || r.Table() != nil {
		e.failed = true
		return column{0}
	}
	args, count := r.Args()
	var operands [3]column
	var numbers [3]float64
	isConst := true
	for k, arg := range args[:count] {
		operands[k] = e.evaluate(arg)
		numbers[k] = operands[k][0]
		isConst = isConst && operands[k].IsConst()
	}
	var result column
	if isConst {
		result = column{r.Op().Eval(numbers[0], numbers[1], numbers[2])}
	} else {
		result = e.pool.Lend()
		regression.Apply(e.kernels, r.Op(), result, operands[:count]...)
	}
	e.known[r] = result
	return result
}
