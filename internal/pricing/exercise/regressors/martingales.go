package regressors

import (
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
)

// Martingales returns, for any date, values whose changes have mean 0. Regressing on those changes takes
// noise out of a fit: Rasmussen, "Control variates for Monte Carlo valuation of American options" (2005).
func (s *Selector) Martingales(p *model.Path) func(date int) []graph.Ref {
	points := p.Model.Grid.Point
	if s.European != nil {
		return func(d int) []graph.Ref { return []graph.Ref{s.European.Value(points[d], p.Prices(d))} }
	}
	var byAsset [][]graph.Ref
	for slot := range p.Model.Setup.Assets {
		if p.Model.HasMartingale(slot) && len(p.Model.Setup.Assets) <= mostHedged {
			byAsset = append(byAsset, p.Martingale(slot))
		}
	}
	if bond := p.LastBond(); bond != nil {
		byAsset = append(byAsset, bond)
	}
	return func(d int) (values []graph.Ref) {
		for _, martingale := range byAsset {
			values = append(values, martingale[points[d]])
		}
		return values
	}
}

// Hedges is like Martingales, but has the assets' as well as any European's, since rights can be unlike the last payment.
func (s *Selector) Hedges(p *model.Path) func(date int) []graph.Ref {
	own := s.Martingales(p)
	if s.European == nil {
		return own
	}
	plain := *s
	plain.European = nil
	ofAssets := plain.Martingales(p)
	return func(d int) []graph.Ref { return append(own(d), ofAssets(d)...) }
}
