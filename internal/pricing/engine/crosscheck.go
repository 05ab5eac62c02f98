package engine

import (
	"math"

	"github.com/mcdsl/mcdsl/internal/compute/closedform"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/registry"
	"github.com/mcdsl/mcdsl/result"
)

// CrossCheck is a price by a formula.
type CrossCheck struct {
	Name        string  `json:"name"`
	Price       float64 `json:"price"`
	Approximate bool    `json:"approximate"`
}

// paysOnce reports whether the closing payment is all that there is to the contract.
func paysOnce(m *model.Model) bool {
	for d, date := range m.Contract.Dates {
		if d != m.Compiled.Closing && !m.Compiled.Cash[d].Is(0) || d < m.Compiled.Closing && !date.Stop.Is(0) {
			return false
		}
	}
	return m.Contract.Exercise == nil && !m.Grid.HasDividends() && m.Grid.Last() > 0
}

func forwardOf(m *model.Model, slot, point int) float64 {
	return m.Market.Assets[slot].Spot * m.Growth(slot, point)
}

// readsOnePrice reports whether the whole contract is a function of one last price.
func readsOnePrice(m *model.Model) bool {
	if len(m.Setup.Assets) != 1 || !paysOnce(m) {
		return false
	}
	_, whole := m.Final(0)
	return whole
}

// vanilla recognises a plain call or put.
func vanilla(m *model.Model) (closedform.Vanilla, bool) {
	if !readsOnePrice(m) {
		return closedform.Vanilla{}, false
	}
	profile, _ := m.Final(0)
	return profile.AsVanilla()
}

func (s *Session) impliedVol(r *result.Result) *result.Estimate {
	m := s.model
	v, ok := vanilla(m)
	if !ok {
		return nil
	}
	years := m.Grid.Times[m.Grid.Last()]
	forward := m.Market.Assets[0].Spot * m.Market.Growth(0, 0, years)
	vol, ok := v.ImpliedVol(r.Price, forward, years)
	if !ok || forward <= 0 {
		return nil
	}
	const h = 1e-6
	vega := (v.Black(forward, (vol+h)*(vol+h)*years) - v.Black(forward, vol*vol*years)) / h
	if vega == 0 {
		return nil
	}
	return &result.Estimate{Value: vol, StdErr: r.StdErr / math.Abs(vega)}
}

// crossChecks lists the formulas that apply to the spec.
func (s *Session) crossChecks() (checks []CrossCheck) {
	m := s.model
	defer model.Blame(m.Setup.Culprit())
	add := func(name string, approximate bool, price float64, ok bool) {
		if ok && !math.IsNaN(price) {
			checks = append(checks, CrossCheck{name, price, approximate})
		}
	}
	if !paysOnce(m) {
		return nil
	}
	years := m.Grid.Times[m.Grid.Last()]
	if fourier, ok := m.Process.(registry.Fourier); ok {
		if v, ok := vanilla(m); ok {
			add("Fourier integral", false, v.Fourier(forwardOf(m, 0, m.Grid.Last()), func(u complex128) complex128 { return fourier.Characteristic(u, years) }), true)
		}
	}
	law, ok := m.Process.(registry.Lognormal)
	if !ok {
		return checks
	}
	if profile, whole := m.Final(0); whole {
		price, ok := profile.Mean(forwardOf(m, 0, m.Grid.Last()), law.Covariance(0, 0, 0, years))
		add("Black-Scholes", false, price, ok)
	}
	if average, found := m.GeometricAverage(); found && average.Whole {
		mean, variance, _ := average.Geometric(law, m.Market, m.Grid.Times)
		price, ok := average.Payment.Mean(mean, variance)
		add("geometric closed form", false, price, ok)
	}
	if average, found := m.Average(); found && average.Whole && len(average.Terms) <= 2000 {
		price, ok := average.Payment.Mean(matchTwoMoments(m, law, average.Terms))
		add("Turnbull-Wakeman", true, price, ok)
	}
	return checks
}

// matchTwoMoments is the lognormal law with the mean and variance of a sum of prices: Turnbull and Wakeman,
// "A quick algorithm for pricing European average options" (1991), without their Edgeworth terms.
func matchTwoMoments(m *model.Model, law registry.Lognormal, terms []registry.Term) (mean, logVariance float64) {
	parts, square := make([]float64, len(terms)), 0.0
	for i, a := range terms {
		parts[i] = a.Weight * forwardOf(m, a.Asset, a.Point)
		mean += parts[i]
	}
	for i, a := range terms {
		for j, b := range terms {
			square += parts[i] * parts[j] * math.Exp(law.Covariance(a.Asset, b.Asset, 0, m.Grid.Times[min(a.Point, b.Point)]))
		}
	}
	return mean, math.Log(square / (mean * mean))
}
