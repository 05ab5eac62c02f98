package estimator

import (
	"sync/atomic"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
)

// trace is a sample on new draws, in a graph of its own. A pilot and a price begin with the very same one, so the price
// takes over the pilot's where it can.
type trace struct {
	graph  *graph.Graph
	sample Sample
	// values are the payoff and then the controls.
	values []graph.Ref
}

func (e *Estimator) newTrace() *trace {
	t := &trace{graph: graph.New()}
	t.sample = e.NewSample(t.graph)
	t.values = []graph.Ref{t.sample.Payoff()}
	for j := range t.sample.controls() {
		t.values = append(t.values, t.sample.control(j))
	}
	return t
}

// mostSpareNodes bounds the graph that is held while other pilots build theirs, to some 10 MB.
const mostSpareNodes = 1 << 18

// spareTrace is one that a pilot is done with. Whoever takes it adds to its graph, so it is given out only once.
type spareTrace struct {
	// owner tells the estimator from its changed copies.
	owner *Estimator
	trace atomic.Pointer[trace]
}

// spare keeps a pilot's trace, which may be nil, for the price, unless tuning will change the draws.
func (e *Estimator) spare(t *trace) {
	if e.roles.tuner == nil && t != nil {
		e.spared = &spareTrace{owner: e}
		e.spared.trace.Store(t)
	}
}

// takeTrace returns the spare trace, or else a new one.
func (e *Estimator) takeTrace() *trace {
	if e.spared != nil && e.spared.owner == e {
		if t := e.spared.trace.Swap(nil); t != nil {
			return t
		}
	}
	return e.newTrace()
}
