package processes

import "math"

// This file makes gbm, local_vol, heston and slv each a registry.Diffusion, which can serve rates and currencies.

func (p *gbm) Motions() [][]float64 {
	motions := make([][]float64, len(p.root))
	for a, row := range p.root {
		motions[a] = make([]float64, len(p.root))
		copy(motions[a], row)
	}
	return motions
}

func (p *heston) Motions() [][]float64 {
	if len(p.variances) > 1 {
		return p.noise.loadings()
	}
	rho := p.variances[0].rho
	return [][]float64{{rho, math.Sqrt(1 - rho*rho)}}
}

func (p *localVol) Motions() [][]float64 { return p.flat.Motions() }
func (p *slv) Motions() [][]float64      { return p.heston.Motions() }

// AssetOf is never called for gbm and local_vol, which have no factors.
func (p *gbm) AssetOf(int) int           { return 0 }
func (p *localVol) AssetOf(int) int      { return 0 }
func (p *heston) AssetOf(factor int) int { return factor % len(p.variances) }
func (p *slv) AssetOf(factor int) int    { return p.heston.AssetOf(factor) }
