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
	// mostDrift is the share by which a series, in place of a logarithm, may move the forward in a year.
	mostDrift = 1e-8
)

// varianceLaw is what QE knows of the next variance, given this one.
type varianceLaw struct {
	mean, halfVariance registry.Vec
	// excess is mean² − halfVariance, which the quadratic branch takes the root of.
	excess registry.Vec
	// tilt is the next variance's coefficient in the log return, which is Andersen's A.
	tilt registry.Vec
	// shortStep is set if the correction's logarithm is of a number so near 1 that three terms of its series will do.
	shortStep bool
}

// quadraticExponential is the QE scheme with its martingale correction: Andersen, "Efficient simulation of
// the Heston stochastic volatility model" (2008), sections 3.2 and 4.3, with γ₁ = γ₂ = 1/2.
//
// It draws the next variance from a law with the exact mean and variance: a squared normal where the variance is far
// from 0, and an exponential with a mass at 0 where it is near. Each branch also gives the log return that
// goes with its draw, tilt·next − ln E[exp(tilt·next)], whose second term makes the price a martingale.
//
// The price's vol is the leverage times √v. The leverage is 1 under Heston itself, and is left out of the move's spread.
func (p squareRoot) quadraticExponential(v, z, leverage registry.Vec, dt float64) varianceMove {
	decay, decayed := math.Exp(-p.kappa*dt), p.decayed(dt)
	meanAtZero := p.theta * p.kappa * decayed
	mean := v.Scale(decay).Shift(meanAtZero)
	if p.xi < negligibleXi {
		integral := v.Scale(decayed).Shift(p.theta * (dt - decayed)).Abs()
		return varianceMove{variance: mean, spread: integral, weight: 1}
	}
	weight := (1 - p.rho*p.rho) * dt / 2
	xi2 := p.xi * p.xi
	halfSlope, halfAtZero := xi2*decay*decayed/2, xi2*decayed*meanAtZero/4
	law := varianceLaw{
		mean:         mean,
		halfVariance: v.Scale(halfSlope).Shift(halfAtZero),
		excess:       v.Scale(decay * decay).Shift(2*decay*meanAtZero - halfSlope).Mul(v).Shift(meanAtZero*meanAtZero - halfAtZero),
		tilt:         leverage.Scale(-p.rho * p.rho * dt / 4).Shift(p.rho / p.xi * (1 + p.kappa*dt/2)).Mul(leverage),
	}
	if tilt, isConstant := law.tilt.Constant(); isConstant {
		// Where the quadratic branch is taken, its a is at most a third of xi²·decayed.
		greatest := 2 * tilt * xi2 * decayed / 3
		law.shortStep = math.Pow(greatest, 4)/8 <= mostDrift*dt
	}
	next, logReturn := law.quadratic(z, p.xi < smallXi)
	// Psi is greatest at v = 0, where it is xi²/(2·kappa·theta).
	if xi2 > 2*criticalPsi*p.kappa*p.theta {
		next, logReturn = law.exponentialNearZero(z, next, logReturn)
	}
	return varianceMove{
		variance:  next,
		logReturn: logReturn,
		spread:    v.Add(next),
		weight:    weight,
		wandering: xi2 * dt / 8,
	}
}

// quadratic draws the next variance as a·(b + z)². Matching two moments gives a·b² = √(mean² − variance/2).
func (law varianceLaw) quadratic(z registry.Vec, avoidCancellation bool) (next, logReturn registry.Vec) {
	ab2 := law.excess.Sqrt()
	a := law.mean.Sub(ab2)
	if avoidCancellation {
		a = law.halfVariance.Div(law.mean.Add(ab2))
	}
	next = ab2.Mul(a).Sqrt().Scale(2).Add(a.Mul(z)).Mul(z).Add(ab2).Abs()
	room := a.Mul(law.tilt.Scale(-2)).Shift(1)
	tilted := next.Sub(ab2.Div(room)).Mul(law.tilt)
	if !law.shortStep {
		return next, tilted.Add(room.Log().Scale(0.5))
	}
	// This is ln(1 − 2·tilt·a)/2, by Horner's rule.
	tilt, _ := law.tilt.Constant()
	halfLog := a.Scale(-4 * tilt * tilt * tilt / 3).Shift(-tilt * tilt).Mul(a).Shift(-tilt).Mul(a)
	return next, tilted.Add(halfLog)
}

// exponentialNearZero replaces the quadratic branch's results where psi exceeds criticalPsi. There the next variance
// is 0 with a chance of p, and otherwise exponential with a rate of β.
func (law varianceLaw) exponentialNearZero(z, next, logReturn registry.Vec) (registry.Vec, registry.Vec) {
	nearZero := law.excess.Less(law.halfVariance.Scale(2/criticalPsi - 1).Shift(leastMean))
	positive := law.mean.Max(registry.Const(leastMean))
	scale := positive.Scale(0.5).Add(law.halfVariance.Div(positive)) // 1/β
	chance := positive.Div(scale)                                    // 1 − p
	drawn := chance.Div(z.Scale(-1).NormCDF()).Log().Max(registry.Const(0)).Mul(scale)
	expected := law.mean.Mul(law.tilt).Div(scale.Mul(law.tilt.Scale(-1)).Shift(1)).Shift(1)
	return nearZero.Select(drawn, next), nearZero.Select(drawn.Mul(law.tilt).Sub(expected.Log()), logReturn)
}
