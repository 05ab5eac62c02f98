package processes

// heavyLogVariance is the variance of a log price beyond which most of the price's own variance lies more than six
// standard deviations out, where a run of any usual size has no path.
const heavyLogVariance = 9

func (p *gbm) HasHeavyTail(asset int, horizon float64) bool {
	return p.Covariance(asset, asset, 0, horizon) > heavyLogVariance
}

// nearExplosion is the share of the time to the explosion of the second moment after which that moment, though
// finite, already comes from very few paths. It is a round figure.
const nearExplosion = 0.8

func (p *heston) HasHeavyTail(asset int, horizon float64) bool {
	v := p.variances[asset]
	total := v.meanTotal(horizon)
	return total > heavyLogVariance || total > 0 && horizon > nearExplosion*v.explosionTime(2)
}
