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

// The caps that keep an inferred basis small.
const (
	mostPolynomial = 6
	mostLinear     = 120
	mostRanked     = 5
	mostRegimes    = 3 // flags
	mostHedged     = 8 // assets
)

// design chooses what a policy looks at.
type design struct {
	model    *model.Model
	memories []memory
	european *model.European
	interim  []*model.European // by date, where dividends leave no one European
	// textbook is a plain regression on just the regressors, as for given paths.
	textbook bool
}

func newDesign(m *model.Model) *design {
	_, given := m.Process.(registry.Given)
	return &design{model: m, memories: remember(m), european: m.European(), interim: m.EuropeansBetweenDividends(), textbook: given}
}

// features are one date's regressors on one path.
type features struct {
	values     []graph.Ref
	names      []string
	polynomial int // the first so many enter a polynomial, and the rest linearly
	flags      []graph.Ref
	european   int // its place among the values, or −1
	// priceAlone is set if all values are functions of the one asset's price, which is the first.
	priceAlone bool
}

func (f *features) add(name string, value graph.Ref) {
	f.values, f.names = append(f.values, value), append(f.names, name)
}

func (s *design) features(p *model.Path, d int) features {
	date, mem, f := s.model.Contract.Dates[d], s.memories[d], features{european: -1}
	if date.Regressors != nil {
		for i, regressor := range date.Regressors {
			f.add(s.model.Contract.Exercise.Regressors[i].Node.Text, p.Of(regressor))
		}
		f.polynomial = len(f.values)
		return f
	}
	var linear features
	for i, flag := range mem.flags {
		if i < mostRegimes {
			f.flags = append(f.flags, p.Of(flag))
		} else {
			linear.add("flag", p.Of(flag))
		}
	}
	s.addAssets(p, d, &f, &linear)
	for i, factor := range p.States[p.Model.Grid.Point[d]].Factors {
		if name := fmt.Sprintf("factor %d", i+1); i >= len(p.Model.Setup.Offered) {
			linear.add(name, graph.Ref(factor))
			if len(p.Model.Setup.Offered) == 0 { // nothing marks the process's main factors, so all may be
				f.add(name, graph.Ref(factor))
			}
		} else {
			f.add(p.Model.Setup.Offered[i], graph.Ref(factor))
		}
	}
	for _, carried := range mem.carried {
		f.add(describe(carried), p.Of(carried))
	}
	f.polynomial = min(len(f.values), mostPolynomial)
	f.priceAlone = len(p.Model.Setup.Assets) == 1 && len(f.values) == 1 && len(linear.values) == 0 && !s.textbook
	if s.textbook {
		return f
	}
	if european := cmp.Or(s.european, s.interim[d]); european != nil && d < s.model.Compiled.Closing {
		f.european = len(f.values)
		f.add("European value", european.Value(s.model.Grid.Point[d], p.Prices(d)))
	}
	s.addValues(p, d, &f)
	f.values, f.names = append(f.values, linear.values...), append(f.names, linear.names...)
	f.values = f.values[:min(len(f.values), mostLinear)]
	return f
}

func (s *design) addValues(p *model.Path, d int, f *features) {
	date := s.model.Contract.Dates[d]
	if !date.Value.IsConst() {
		f.add("exercise value", p.Of(date.Value))
	}
	if !date.Intrinsic.IsConst() && date.Intrinsic.IsFinite() {
		f.add("payoff if paid now", p.Of(date.Intrinsic))
	}
}

// addAssets describes one or two assets by their prices, and more by a few summaries.
func (s *design) addAssets(p *model.Path, d int, f, linear *features) {
	mem, prices, home := s.memories[d], p.Prices(d), f
	rivals := make([]graph.Ref, len(mem.rivals))
	for i, rival := range mem.rivals {
		rivals[i] = p.Of(rival)
	}
	switch {
	case len(prices) <= 2:
		if len(rivals) == 2 && len(f.flags) < mostRegimes {
			f.flags = append(f.flags, graph.Less(rivals[0], rivals[1]))
		}
	case len(rivals) > 0:
		ranked := rank(rivals, mem.worst, min(mostRanked, max(2, mostPolynomial-len(mem.carried))))
		for k, value := range ranked {
			f.add(fmt.Sprintf("rank %d of the assets", k+1), value)
		}
		for i := 0; i < len(rivals) && len(rivals) <= mostHedged; i++ { // assets differ in vol and yield
			leads := graph.Exact(kernel.Equal, rivals[i], ranked[0])
			linear.add("which asset leads", leads)
			linear.add("which asset leads", graph.Mul(leads, ranked[0]))
		}
		home = linear
	default:
		if s.addValues(p, d, f); len(prices) > 4 {
			s.addPerformances(prices, f)
			home = linear
		}
	}
	for i, price := range prices {
		home.add(p.Model.Market.Assets[i].Name, graph.Ref(price))
	}
}

func (s *design) addPerformances(prices []registry.Vec, f *features) {
	var sum, worst, best graph.Ref
	for i, price := range prices {
		performance := graph.Scale(graph.Ref(price), 1/max(math.Abs(s.model.Market.Assets[i].Spot), 1e-12))
		if i == 0 {
			worst, best = performance, performance
		}
		sum, worst, best = graph.Add(sum, performance), graph.Min(worst, performance), graph.Max(best, performance)
	}
	f.add("mean performance", sum)
	f.add("worst performance", worst)
	f.add("best performance", best)
}

// rank returns the first few order statistics, from the best or from the worst.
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

// martingales returns values whose changes have mean 0, by point. Regressing on those changes takes
// noise out of a fit: Rasmussen, "Control variates for Monte Carlo valuation of American options" (2005).
func (s *design) martingales(p *model.Path) func(date int) []graph.Ref {
	if s.european != nil {
		return func(d int) []graph.Ref { return []graph.Ref{s.european.Value(p.Model.Grid.Point[d], p.Prices(d))} }
	}
	var byAsset [][]graph.Ref
	if _, known := p.Model.Process.(registry.Forwards); known && len(p.Model.Setup.Assets) <= mostHedged {
		for slot := range p.Model.Setup.Assets {
			byAsset = append(byAsset, p.Martingale(slot))
		}
	}
	return func(d int) (values []graph.Ref) {
		for _, martingale := range byAsset {
			values = append(values, martingale[p.Model.Grid.Point[d]])
		}
		return values
	}
}
