package risk

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/pricing/estimator"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/registry"
)

// Under a lognormal process, a spot reaches the contract only through the law of the prices on its first date. So gamma
// is the mean of each path's delta times the score of that law: the likelihood ratio applied to the pathwise derivative
// (Glasserman, Monte Carlo Methods in Financial Engineering, 2004, section 7.3.3). That costs next to nothing, and across
// a jump it is far less noisy than a second difference.

// scoresServe reports whether a price's gammas are best found so.
func scoresServe(p *estimator.Pricing, s *steps) bool {
	// The score's noise grows as the first date nears. Short of this share of the time a difference does better, unless
	// that date has the jump.
	const leastShare = 1.0 / 64
	m := p.Estimator.Model
	if _, lognormal := m.Process.(registry.Lognormal); !lognormal || shareFor(p) < 1 || m.Contract.HasExercise() {
		return false
	}
	if p.Estimator.HasControls() && m.ReadsOnePrice() { // A control then leaves a difference no noise at all.
		return false
	}
	seesMore := func(o terms.Observation) bool { return o.Reading != terms.Price || m.Grid.Point[o.Date] == 0 }
	if slices.ContainsFunc(m.Contract.Observations, seesMore) || firstPrecision(m) == nil {
		return false
	}
	return s.imminent || m.Grid.Times[m.Grid.First] >= leastShare*m.Grid.Times[m.Last()]
}

// firstPrecision is the inverse of the covariance of the log returns up to the first date, or nil if that is nearly
// singular, when the scores would be all noise.
func firstPrecision(m *model.Model) *mat.SymDense {
	// An asset must have at least this share of its variance to itself.
	const leastOwnShare = 0.02
	defer model.Blame(m.Setup.Culprit())
	law, n := m.Process.(registry.Lognormal), len(m.Market.Assets)
	covariance := mat.NewSymDense(n, nil)
	for a := range n {
		for b := range a + 1 {
			covariance.SetSym(a, b, law.Covariance(a, b, m.Grid.Times[0], m.Grid.Times[m.Grid.First]))
		}
	}
	var cholesky mat.Cholesky
	precision := mat.NewSymDense(n, nil)
	if !cholesky.Factorize(covariance) || cholesky.InverseTo(precision) != nil {
		return nil
	}
	for a := range n {
		if precision.At(a, a)*covariance.At(a, a) > 1/leastOwnShare {
			return nil
		}
	}
	return precision
}

// gammaWeights has, for each asset, what turns a path's delta into a sample of gamma: (score − 1)/spot, where the score
// is by the log of the spot. It is nil if there are no scores.
func gammaWeights(path *model.Path) []graph.Ref {
	m := path.Model
	precision := firstPrecision(m)
	if precision == nil {
		return nil
	}
	defer model.Blame(m.Setup.Culprit())
	law, from, to := m.Process.(registry.Lognormal), m.Grid.Times[0], m.Grid.Times[m.Grid.First]
	surprises := make([]graph.Ref, len(m.Market.Assets))
	for a, asset := range m.Market.Assets {
		mean := math.Log(asset.Spot*law.Growth(a, from, to)) - law.Covariance(a, a, from, to)/2
		surprises[a] = graph.Shift(graph.Log(graph.Ref(path.Before[m.Grid.First][a])), -mean)
	}
	weights := make([]graph.Ref, len(surprises))
	for a, asset := range m.Market.Assets {
		weights[a] = graph.Const(-1 / asset.Spot)
		for b, surprise := range surprises {
			weights[a] = graph.Add(weights[a], graph.Scale(surprise, precision.At(a, b)/asset.Spot))
		}
	}
	return weights
}
