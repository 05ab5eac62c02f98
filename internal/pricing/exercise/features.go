package exercise

import (
	"cmp"
	"fmt"
	"math"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/registry"
)

// These caps keep an inferred basis small, at the price of a policy that sees less. All were set by trial.
const (
	mostPolynomial = 6   // Features that enter the polynomial.
	mostFeatures   = 120 // Features in all.
	mostRanked     = 5   // Order statistics of the assets.
	mostFlags      = 3   // Flags whose regimes get fits of their own.
	mostHedged     = 8   // Assets that get a martingale each, and a flag for being in the lead.
	mostUnranked   = 4   // Assets whose own prices enter the polynomial, if the contract does not rank them.
)

// selector chooses what a policy looks at, from the contract's graph and the process.
type selector struct {
	model    *model.Model
	memories []memory // By date.
	european *model.European
	interim  []*model.European // By date, where dividends leave no one European.
}

func newSelector(m *model.Model) *selector {
	return &selector{model: m, memories: remember(m), european: m.European(), interim: m.EuropeansBetweenDividends()}
}

// features are one date's regressors on one path.
type features struct {
	values []graph.Ref
	names  []string // These are only for display.
	// The first so many values enter a polynomial, and the rest linearly.
	polynomial int
	// Each regime of the flags gets a fit of its own.
	flags []graph.Ref
	// european is the place of the European value among the values, or −1.
	european int

	inferred   bool // They are not the user's own.
	priceFirst bool // There is one asset, and the first value is its price.
	priceAlone bool // Moreover, all values are functions of that price, and exercise has no peak in it.
}

func (f *features) add(name string, value graph.Ref) {
	f.values = append(f.values, value)
	f.names = append(f.names, name)
}

// features are the user's regressors, or else those that are inferred.
func (c *selector) features(p *model.Path, d int) features {
	if c.model.Contract.Dates[d].Touch != nil {
		return c.atTouch(p, d)
	}
	f := features{european: -1}
	if regressors := c.model.Contract.Dates[d].Regressors; regressors != nil {
		for i, regressor := range regressors {
			f.add(c.model.Contract.Exercise.Regressors[i].Node.Text, p.Of(regressor))
		}
		f.polynomial = len(f.values)
	} else {
		f = c.infer(p, d)
	}
	prices := p.Prices(d)
	f.priceFirst = len(prices) == 1 && len(f.values) > 0 && f.values[0] == graph.Ref(prices[0])
	return f
}

// atTouch leaves out the price, which is the level. The rest is as it was when the step began, since the decision must
// not know how the step ends. Few paths touch in any one step, so all enter linearly.
func (c *selector) atTouch(p *model.Path, d int) features {
	f := features{european: -1, inferred: true}
	f.add("exercise value", p.Due(d).Value)
	previous := d - 1
	for c.model.Contract.Dates[previous].Time == c.model.Contract.Dates[d].Time {
		previous--
	}
	addFactors(p, previous, &f, new(features))
	return f
}

// infer describes the state: the assets, the process's factors, and what the contract carries past the date. Then
// come values that resemble the value of waiting, and last the lesser parts of the state.
func (c *selector) infer(p *model.Path, d int) features {
	f := features{european: -1, inferred: true}
	var lesser features
	for i, flag := range c.memories[d].flags {
		if i < mostFlags {
			f.flags = append(f.flags, p.Of(flag))
		} else {
			lesser.add("flag", p.Of(flag))
		}
	}
	c.addAssets(p, d, &f, &lesser)
	addFactors(p, d, &f, &lesser)
	for _, carried := range c.memories[d].carried {
		f.add(describe(carried), p.Of(carried))
	}
	f.polynomial = min(len(f.values), mostPolynomial)
	if isTextbook(c.model) {
		return f
	}
	f.priceAlone = len(p.Model.Setup.Assets) == 1 && len(f.values) == 1 && len(lesser.values) == 0 && !c.memories[d].peaks
	if european := c.europeanAfter(d); european != nil {
		f.european = len(f.values)
		f.add("European value", european.Value(c.model.Grid.Point[d], p.Prices(d)))
	}
	c.addValues(p, d, &f)
	for i := 0; i < len(lesser.values) && len(f.values) < mostFeatures; i++ {
		f.add(lesser.names[i], lesser.values[i])
	}
	f.values = f.values[:min(len(f.values), mostFeatures)]
	return f
}

// europeanAfter is the closed form of one way to go on from a date, or nil.
func (c *selector) europeanAfter(d int) *model.European {
	if d >= c.model.Compiled.Closing {
		return nil
	}
	return cmp.Or(c.european, c.interim[d])
}

// addFactors takes those that the process offers by name for its main ones. If it offers none, all may be.
func addFactors(p *model.Path, d int, f, lesser *features) {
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

func (c *selector) addValues(p *model.Path, d int, f *features) {
	date := c.model.Contract.Dates[d]
	if !date.Value.IsConst() {
		f.add("exercise value", p.Due(d).Value)
	}
	if !date.Intrinsic.IsConst() && date.Intrinsic.IsFinite() {
		f.add("payoff if paid now", p.Of(date.Intrinsic))
	}
}

// addAssets describes one or two assets by their prices, and more by a few summaries.
func (c *selector) addAssets(p *model.Path, d int, f, lesser *features) {
	mem, prices := c.memories[d], p.Prices(d)
	rivals := make([]graph.Ref, len(mem.rivals))
	for i, rival := range mem.rivals {
		rivals[i] = p.Of(rival)
	}
	pricesGoTo := f
	switch {
	case len(prices) <= 2:
		if len(rivals) == 2 && len(f.flags) < mostFlags {
			f.flags = append(f.flags, graph.Less(rivals[0], rivals[1]))
		}
	case len(rivals) > 0:
		ranked := rank(rivals, mem.worst, min(mostRanked, max(2, mostPolynomial-len(mem.carried))))
		for k, value := range ranked {
			f.add(fmt.Sprintf("rank %d of the assets", k+1), value)
		}
		if len(rivals) <= mostHedged {
			addLeader(rivals, ranked[0], lesser)
		}
		pricesGoTo = lesser
	default:
		c.addValues(p, d, f)
		if len(prices) > mostUnranked {
			c.addPerformances(prices, f)
			pricesGoTo = lesser
		}
	}
	for i, price := range prices {
		pricesGoTo.add(p.Model.Market.Assets[i].Name, graph.Ref(price))
	}
}

// addLeader gives each asset a line of its own for when it leads, since assets differ in vol and yield.
func addLeader(rivals []graph.Ref, leader graph.Ref, f *features) {
	for _, rival := range rivals {
		leads := graph.Exact(kernel.Equal, rival, leader)
		f.add("which asset leads", leads)
		f.add("which asset leads", graph.Mul(leads, leader))
	}
}

func (c *selector) addPerformances(prices []registry.Vec, f *features) {
	const leastSpot = 1e-12
	var sum, worst, best graph.Ref
	for i, price := range prices {
		performance := graph.Scale(graph.Ref(price), 1/max(math.Abs(c.model.Market.Assets[i].Spot), leastSpot))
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

// isTextbook reports whether the fit is a plain regression on just the regressors, so that given paths reproduce a
// worked example.
func isTextbook(m *model.Model) bool { return m.Given != nil }
