package processes

import "math"

// heavyLogVariance is the variance of a log price beyond which most of the price's own variance lies more than six
// standard deviations out, where a run of any usual size has no path.
const heavyLogVariance = 9

func (p *gbm) HasHeavyTail(asset int, horizon float64) bool {
	return p.Covariance(asset, asset, 0, horizon) > heavyLogVariance
}

// nearExplosion is the share of the time to the explosion of the second moment after which that moment, though
// finite, already comes from very few paths. It is a round figure.
const nearExplosion = 0.8

func (p *heston) HasHeavyTail(_ int, horizon float64) bool {
	meanVariance := p.theta*horizon + (p.v0-p.theta)*p.decayed(horizon)
	return meanVariance > heavyLogVariance || meanVariance > 0 && horizon > nearExplosion*p.explosionTime()
}

// explosionTime is when the price's second moment becomes infinite, if it ever does: Andersen and Piterbarg,
// "Moment explosions in stochastic volatility models" (2007), proposition 3.1.
func (p *heston) explosionTime() float64 {
	drift := 2*p.rho*p.xi - p.kappa
	discriminant := drift*drift - 2*p.xi*p.xi
	root := math.Sqrt(math.Abs(discriminant))
	switch {
	case discriminant < 0:
		return 2 * math.Atan2(root, drift) / root
	case drift <= 0:
		return math.Inf(1)
	case root == 0:
		return 2 / drift
	}
	return math.Log((drift+root)/(drift-root)) / root
}
