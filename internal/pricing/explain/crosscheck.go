package explain

import (
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/registry"
	"github.com/mcdsl/mcdsl/result"
)

// mostMatchedTerms bounds an average whose moments are matched, since that takes the square of its size.
const mostMatchedTerms = 2000

// crossChecks lists the formulas that apply to a model.
func crossChecks(m *model.Model) []result.CrossCheck {
	defer model.Blame(m.Setup.Culprit())
	checks := []result.CrossCheck{}
	if !m.PaysOnce() {
		return checks
	}
	if fourier, ok := m.Process.(registry.Fourier); ok {
		checks = append(checks, byFourier(m, fourier)...)
	}
	if law, ok := m.Process.(registry.Lognormal); ok {
		checks = append(checks, underLognormal(m, law)...)
	}
	return slices.DeleteFunc(checks, func(c result.CrossCheck) bool { return math.IsNaN(c.Price) })
}

func byFourier(m *model.Model, law registry.Fourier) []result.CrossCheck {
	option, ok := m.Vanilla()
	if !ok {
		return nil
	}
	characteristic := func(u complex128) complex128 { return law.Characteristic(u, m.Grid.Times[m.Last()]) }
	return []result.CrossCheck{{Name: "Fourier integral", Price: option.Fourier(m.Forward(0, m.Last()), characteristic)}}
}

func underLognormal(m *model.Model, law registry.Lognormal) (checks []result.CrossCheck) {
	add := func(check result.CrossCheck, payment registry.Profile, mean, logVariance float64) {
		price, ok := payment.Mean(mean, logVariance)
		if ok {
			check.Price = price
			checks = append(checks, check)
		}
	}
	if profile, whole := m.Final(0); whole {
		variance := law.Covariance(0, 0, 0, m.Grid.Times[m.Last()])
		add(result.CrossCheck{Name: "Black-Scholes"}, registry.Profile(profile), m.Forward(0, m.Last()), variance)
	}
	if average, found := m.GeometricAverage(); found && average.Whole {
		mean, variance, _ := registry.Average{Terms: average.Terms}.Geometric(law, m.Market, m.Grid.Times)
		between := m.VarianceBetween(average)
		add(result.CrossCheck{Name: "geometric closed form"}, average.Payment, mean*math.Exp(between/2), variance+between)
	}
	if average, found := m.Average(); found && average.Whole && len(average.Terms) <= mostMatchedTerms {
		mean, variance := matchTwoMoments(m, law, average.Terms)
		variance += m.VarianceBetween(average)
		add(result.CrossCheck{Name: "Turnbull-Wakeman", Approximate: true}, average.Payment, mean, variance)
	}
	return checks
}

// matchTwoMoments is the lognormal law with the mean and variance of a sum of prices: Turnbull and Wakeman,
// "A quick algorithm for pricing European average options" (1991), without their Edgeworth terms.
func matchTwoMoments(m *model.Model, law registry.Lognormal, terms []registry.Term) (mean, logVariance float64) {
	parts := make([]float64, len(terms))
	for i, term := range terms {
		parts[i] = term.Weight * m.Forward(term.Asset, term.Point)
		mean += parts[i]
	}
	var meanSquare float64
	for i, a := range terms {
		for j, b := range terms {
			shared := m.Grid.Times[min(a.Point, b.Point)]
			meanSquare += parts[i] * parts[j] * math.Exp(law.Covariance(a.Asset, b.Asset, 0, shared))
		}
	}
	return mean, math.Log(meanSquare / (mean * mean))
}
