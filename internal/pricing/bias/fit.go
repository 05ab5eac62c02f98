package bias

import (
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/pricing/estimator"
	"github.com/mcdsl/mcdsl/internal/pricing/sampling"
)

// OfFit compares the price with that under a rougher fit of the same process, on the same draws. It returns nil unless
// something in the process was fitted by simulation.
func OfFit(e *estimator.Estimator) (*Comparison, error) {
	m := e.Model.Rougher()
	if m == nil {
		return nil, nil
	}
	g := graph.New()
	draws := e.Draws(g)
	change := graph.Sub(e.ValueUnder(g, m, draws), e.ValueUnder(g, e.Model, draws))
	measure, err := e.Compile(sampling.Outputs{Tracked: []graph.Ref{change}})
	if err != nil {
		return nil, err
	}
	return &Comparison{Measure: measure, kind: sampling.RougherFit}, nil
}

// roughness is how many times the error of the price's own fit the change to the rougher one is taken to be. It is
// nearer 3, but one change is only one draw of that, and may be small by chance.
const roughness = 1.5
