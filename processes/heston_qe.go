package processes

import (
	"math"

	"github.com/mcdsl/mcdsl/registry"
)

const (
	// criticalPsi is the ratio of variance to squared mean at which QE changes branch. Both branches work from 1 to 2,
	// and this is Andersen's choice.
	criticalPsi = 1.5
	// Below smallXi the quadratic branch is written to avoid cancellation, at the cost of a division.
	smallXi = 1e-2
	// Below negligibleXi the variance is taken as certain, since the scheme divides by xi.
	negligibleXi = 1e-7
	// leastMean sends a mean of 0 to the exponential branch, where it stays negligible. Its square does not underflow.
	leastMean = 1e-150
)

// varianceLaw is what QE knows of the next variance, given this one.
type varianceLaw struct {
	mean, halfVariance registry.Vec
	// excess is mean² − halfVariance, which the quadratic branch takes the root of.
	excess registry.Vec
	// tilt is the next variance's coefficient in the log return, which is Andersen's A.
	tilt registry.Vec
}

// quadraticExponential is the QE scheme with its martingale correction: Andersen, "Efficient simulation of
// the Heston stochastic volatility model" (2008), sections 3.2 and 4.3, with γ₁ = γ₂ = 1/2.
//
// It draws the next variance from a law with the exact mean and variance: a squared normal where the variance is far
// from 0, and an exponential with a mass at 0 where it is near. Each branch also gives the correction
// −ln E[exp(tilt·next)], which makes the price a martingale.
//
// The price's vol is the leverage times √v. The leverage is 1 under Heston itself, and is left out of the move's spread.
func (p squareRoot) quadraticExponential(v, z, leverage registry.Vec, dt float64) varianceMove {
	decay, decayed := math.Exp(-p.kappa*dt), p.decayed(dt)
	mean := v.Scale(decay).Shift(p.theta * p.kappa * decayed)
	if p.xi < negligibleXi {
		integral := v.Scale(decayed).Shift(p.theta * (dt - decayed)).Abs()
		return varianceMove{variance: mean, spread: integral, weight: 1}
	}
	weight := (1 - p.rho*p.rho) * dt / 2
	xi2 := p.xi * p.xi
	law := varianceLaw{
		mean:         mean,
		halfVariance: v.Scale(xi2 * decay * decayed / 2).Shift(xi2 * p.kappa * p.theta * decayed * decayed / 4),
		tilt:         leverage.Scale(-p.rho * p.rho * dt / 4).Shift(p.rho / p.xi * (1 + p.kappa*dt/2)).Mul(leverage),
	}
	law.excess = mean.Mul(mean).Sub(law.halfVariance)
	next, correction := law.quadratic(z, p.xi < smallXi)
	// Psi is greatest at v = 0, where it is xi²/(2·kappa·theta).
	if xi2 > 2*criticalPsi*p.kappa*p.theta {
		next, correction = law.exponentialNearZero(z, next, correction)
	}
	return varianceMove{
		variance:  next,
		logReturn: correction.Add(next.Mul(law.tilt)),
		spread:    v.Add(next),
		weight:    weight,
		wandering: xi2 * dt / 8,
	}
}

// quadratic draws the next variance as a·(b + z)². Matching two moments gives a·b² = √(mean² − variance/2).
func (law varianceLaw) quadratic(z registry.Vec, avoidCancellation bool) (next, correction registry.Vec) {
	ab2 := law.excess.Sqrt()
	a := law.mean.Sub(ab2)
	if avoidCancellation {
		a = law.halfVariance.Div(law.mean.Add(ab2))
	}
	next = ab2.Mul(a).Sqrt().Scale(2).Add(a.Mul(z)).Mul(z).Add(ab2).Abs()
	room := a.Mul(law.tilt.Scale(-2)).Shift(1)
	return next, ab2.Div(room).Mul(law.tilt.Scale(-1)).Add(room.Log().Scale(0.5))
}

// exponentialNearZero replaces the quadratic branch's results where psi exceeds criticalPsi. There the next variance
// is 0 with a chance of p, and otherwise exponential with a rate of β.
func (law varianceLaw) exponentialNearZero(z, next, correction registry.Vec) (registry.Vec, registry.Vec) {
	nearZero := law.excess.Less(law.halfVariance.Scale(2/criticalPsi - 1).Shift(leastMean))
	positive := law.mean.Max(registry.Const(leastMean))
	scale := positive.Scale(0.5).Add(law.halfVariance.Div(positive)) // 1/β
	chance := positive.Div(scale)                                    // 1 − p
	drawn := chance.Div(z.Scale(-1).NormCDF()).Log().Max(registry.Const(0)).Mul(scale)
	next = nearZero.Select(drawn, next)
	expected := law.mean.Mul(law.tilt).Div(scale.Mul(law.tilt.Scale(-1)).Shift(1)).Shift(1)
	return next, nearZero.Select(expected.Log().Scale(-1), correction)
}
