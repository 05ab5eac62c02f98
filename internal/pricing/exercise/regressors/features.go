// Package regressors chooses what an exercise policy looks at on a date, and the martingales that take noise out of its fit.
package regressors

import (
	"cmp"
	"fmt"
	"math"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/liveness"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/registry"
)

// These caps keep an inferred basis small, at the price of a policy that sees less. All were set by trial.
const (
	MostPolynomial = 6   // Features that enter the polynomial.
	MostFeatures   = 120 // Features in all.
	mostRanked     = 5   // Order statistics of the assets.
	MostFlags      = 3   // Flags whose regimes get fits of their own.
	mostHedged     = 8   // Assets that get a martingale each, and a flag for being in the lead.
	mostUnranked   = 4   // Assets whose own prices enter the polynomial, if the contract does not rank them.
)

// Selector chooses what a policy looks at, from the contract's graph and the process.
type Selector struct {
	Model    *model.Model
	states   []liveness.State // By date.
	European *model.European
	interim  []*model.European // By date, where dividends leave no one European.
}

// NewSelector analyses a model's contract.
func NewSelector(m *model.Model) *Selector {
	return &Selector{Model: m, states: liveness.ByDate(m), European: m.European(), interim: m.EuropeansBetweenDividends()}
}

// Set is one date's regressors on one path.
type Set struct {
	Values []graph.Ref
	Names  []string // These are only for display.
	// The first so many values enter a polynomial, and the rest linearly.
	Polynomial int
	// Each regime of the flags gets a fit of its own.
	Flags []graph.Ref
	// European is the place of the European value among the values, or −1.
	European int

	Inferred   bool // They are not the user's own.
	PriceFirst bool // There is one asset, and the first value is its price.
	PriceAlone bool // Moreover, all values are functions of that price, and exercise has no peak in it.
}

func (f *Set) add(name string, value graph.Ref) {
	f.Values = append(f.Values, value)
	f.Names = append(f.Names, name)
}

// Features are the user's regressors, or else those that are inferred.
func (s *Selector) Features(p *model.Path, d int) Set {
	if s.Model.Contract.Dates[d].Touch != nil {
		return s.atTouch(p, d)
	}
	f := Set{European: -1}
	if regressors := s.Model.Contract.Dates[d].Regressors; regressors != nil {
		for i, regressor := range regressors {
			f.add(s.Model.Contract.Exercise.Regressors[i].Node.Text, p.Of(regressor))
		}
		f.Polynomial = len(f.Values)
	} else {
		f = s.Infer(p, d)
	}
	prices := p.Prices(d)
	f.PriceFirst = len(prices) == 1 && len(f.Values) > 0 && f.Values[0] == graph.Ref(prices[0])
	return f
}

// atTouch leaves out the price, which is the level. The rest is as it was when the step began, since the decision must
// not know how the step ends. Few paths touch in any one step, so all enter linearly.
func (s *Selector) atTouch(p *model.Path, d int) Set {
	f := Set{European: -1, Inferred: true}
	f.add("exercise value", p.Due(d).Value)
	previous := d - 1
	for s.Model.Contract.Dates[previous].Time == s.Model.Contract.Dates[d].Time {
		previous--
	}
	addFactors(p, previous, &f, new(Set))
	return f
}

// Infer describes the state: the assets, the process's factors, and what the contract carries past the date. Then
// come values that resemble the value of waiting, and last the lesser parts of the state.
func (s *Selector) Infer(p *model.Path, d int) Set {
	f := Set{European: -1, Inferred: true}
	var lesser Set
	for i, flag := range s.states[d].Flags {
		if i < MostFlags {
			f.Flags = append(f.Flags, p.Of(flag))
		} else {
			lesser.add("flag", p.Of(flag))
		}
	}
	s.addAssets(p, d, &f, &lesser)
	addFactors(p, d, &f, &lesser)
	for _, carried := range s.states[d].Carried {
		f.add(describe(carried), p.Of(carried))
	}
	f.Polynomial = min(len(f.Values), MostPolynomial)
	if IsTextbook(s.Model) {
		return f
	}
	f.PriceAlone = len(p.Model.Setup.Assets) == 1 && len(f.Values) == 1 && len(lesser.Values) == 0 && !s.states[d].Peaks
	if european := s.EuropeanAfter(d); european != nil {
		f.European = len(f.Values)
		f.add("European value", european.Value(s.Model.Grid.Point[d], p.Prices(d)))
	}
	s.addValues(p, d, &f)
	for i := 0; i < len(lesser.Values) && len(f.Values) < MostFeatures; i++ {
		f.add(lesser.Names[i], lesser.Values[i])
	}
	f.Values = f.Values[:min(len(f.Values), MostFeatures)]
	return f
}

// EuropeanAfter is the closed form of one way to go on from a date, or nil.
func (s *Selector) EuropeanAfter(d int) *model.European {
	if d >= s.Model.Compiled.Closing {
		return nil
	}
	return cmp.Or(s.European, s.interim[d])
}

// addFactors takes those that the process offers by name for its main ones. If it offers none, all may be.
func addFactors(p *model.Path, d int, f, lesser *Set) {
	offered := p.Model.Setup.Offered
	own, ofRate := p.Factors(p.Model.Grid.Point[d])
	for _, factor := range ofRate {
		f.add("short rate", graph.Ref(factor))
	}
	for i, factor := range own {
		if i < len(offered) {
			f.add(offered[i], graph.Ref(factor))
			continue
		}
		name := fmt.Sprintf("factor %d", i+1)
		lesser.add(name, graph.Ref(factor))
		if len(offered) == 0 {
			f.add(name, graph.Ref(factor))
		}
	}
}

func (s *Selector) addValues(p *model.Path, d int, f *Set) {
	date := s.Model.Contract.Dates[d]
	if !date.Value.IsConst() {
		f.add("exercise value", p.Due(d).Value)
	}
	if !date.Intrinsic.IsConst() && date.Intrinsic.IsFinite() {
		f.add("payoff if paid now", p.Of(date.Intrinsic))
	}
}

// addAssets describes one or two assets by their prices, and more by a few summaries.
func (s *Selector) addAssets(p *model.Path, d int, f, lesser *Set) {
	state, prices := s.states[d], p.Prices(d)
	perAsset := make([]graph.Ref, len(state.PerAsset))
	for i, value := range state.PerAsset {
		perAsset[i] = p.Of(value)
	}
	pricesGoTo := f
	switch {
	case len(prices) <= 2:
		if len(perAsset) == 2 && len(f.Flags) < MostFlags {
			f.Flags = append(f.Flags, graph.Less(perAsset[0], perAsset[1]))
		}
	case len(perAsset) > 0:
		ranked := rank(perAsset, state.Worst, min(mostRanked, max(2, MostPolynomial-len(state.Carried))))
		for k, value := range ranked {
			f.add(fmt.Sprintf("rank %d of the assets", k+1), value)
		}
		if len(perAsset) <= mostHedged {
			addLeader(perAsset, ranked[0], lesser)
		}
		pricesGoTo = lesser
	default:
		s.addValues(p, d, f)
		if len(prices) > mostUnranked {
			s.addPerformances(prices, f)
			pricesGoTo = lesser
		}
	}
	for i, price := range prices {
		pricesGoTo.add(p.Model.Market.Assets[i].Name, graph.Ref(price))
	}
}

// addLeader gives each asset a line of its own for when it leads, since assets differ in vol and yield.
func addLeader(perAsset []graph.Ref, leader graph.Ref, f *Set) {
	for _, value := range perAsset {
		leads := graph.Exact(kernel.Equal, value, leader)
		f.add("which asset leads", leads)
		f.add("which asset leads", graph.Mul(leads, leader))
	}
}

func (s *Selector) addPerformances(prices []registry.Vec, f *Set) {
	const leastSpot = 1e-12
	var sum, worst, best graph.Ref
	for i, price := range prices {
		performance := graph.Scale(graph.Ref(price), 1/max(math.Abs(s.Model.Market.Assets[i].Spot), leastSpot))
		if i == 0 {
			worst, best = performance, performance
		}
		sum = graph.Add(sum, performance)
		worst = graph.Min(worst, performance)
		best = graph.Max(best, performance)
	}
	f.add("mean performance", sum)
	f.add("worst performance", worst)
	f.add("best performance", best)
}

// rank returns the first few order statistics, from the best or from the worst, by insertion.
func rank(values []graph.Ref, worstFirst bool, count int) (ranked []graph.Ref) {
	ahead, behind := graph.Max, graph.Min
	if worstFirst {
		ahead, behind = behind, ahead
	}
	for _, value := range values {
		for k := range ranked {
			ranked[k], value = ahead(ranked[k], value), behind(ranked[k], value)
		}
		if len(ranked) < count {
			ranked = append(ranked, value)
		}
	}
	return ranked
}

// describe names a carried value for the user.
func describe(carried graph.Ref) string {
	switch {
	case carried.Kind() == graph.Input:
		return "an earlier reading"
	case carried.Op() == kernel.Add:
		return "running sum"
	case carried.Op() == kernel.Min:
		return "running minimum"
	case carried.Op() == kernel.Max:
		return "running maximum"
	}
	return "carried state"
}

// IsTextbook reports whether the fit is a plain regression on just the regressors, so that given paths reproduce a
// worked example.
func IsTextbook(m *model.Model) bool { return m.Given != nil }
