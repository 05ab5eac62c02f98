package processes

import (
	"slices"

	"github.com/mcdsl/mcdsl/registry"
)

// heavyLogVariance is the variance of a log price beyond which most of the price's own variance lies more than six
// standard deviations out, where a run of any usual size has no path.
const heavyLogVariance = 9

func (p *gbm) HasHeavyTail(asset int, horizon float64) bool {
	return p.Covariance(asset, asset, 0, horizon) > heavyLogVariance
}

func (p *localVol) HasHeavyTail(asset int, horizon float64) bool {
	if p.steppers[asset] == nil {
		return p.flat.HasHeavyTail(asset, horizon)
	}
	return hasHeavyTail(p.Assets[asset].Smile, horizon)
}

// HasHeavyTail goes by the surface, since the leverage gives the price its law whatever the variance does.
func (p *slv) HasHeavyTail(asset int, horizon float64) bool {
	return hasHeavyTail(p.Assets[asset].Smile, horizon)
}

// hasHeavyTail adds up the local variance at the forward, which is constant between expiries.
func hasHeavyTail(smile *registry.Smile, horizon float64) bool {
	total, from := 0.0, 0.0
	for _, expiry := range append(slices.Clone(smile.Expiries()), horizon) {
		to := min(expiry, horizon)
		vol := smile.LocalVol(to, 1)
		total += vol * vol * (to - from)
		from = to
	}
	return total > heavyLogVariance
}

// nearExplosion is the share of the time to the explosion of the second moment after which that moment, though
// finite, already comes from very few paths. It is a round figure.
const nearExplosion = 0.8

func (p *heston) HasHeavyTail(asset int, horizon float64) bool {
	v := p.variances[asset]
	total := v.meanTotal(horizon)
	return total > heavyLogVariance || total > 0 && horizon > nearExplosion*v.explosionTime(2)
}
