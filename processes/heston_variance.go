package processes

import (
	"math"
	"math/cmplx"

	"github.com/mcdsl/mcdsl/registry"
)

// squareRoot is one asset's variance under Heston, with its correlation to the price.
type squareRoot struct{ v0, kappa, theta, xi, rho float64 }

// varianceMove is a step of the variance, and what it does to the log price.
type varianceMove struct {
	// untruncated is what the scheme euler carries beside the variance.
	variance, untruncated registry.Vec
	// logReturn is the part that the variance's driver explains. Its exponential has mean 1.
	logReturn registry.Vec
	// The rest is normal, with variance spread·weight.
	spread registry.Vec
	weight float64
	// wandering is the part of spread that comes from the variance's own moves within the step.
	wandering float64
}

// frozen holds the variance through a step. It returns the move of the price, and the variance's change.
func (p squareRoot) frozen(v, z registry.Vec, dt float64) (move varianceMove, change registry.Vec) {
	shock := v.Sqrt().Mul(z)
	move = varianceMove{
		logReturn: shock.Scale(p.rho * math.Sqrt(dt)).Add(v.Scale(-p.rho * p.rho * dt / 2)),
		spread:    v,
		weight:    (1 - p.rho*p.rho) * dt,
	}
	return move, v.Scale(-p.kappa * dt).Shift(p.kappa * p.theta * dt).Add(shock.Scale(p.xi * math.Sqrt(dt)))
}

// euler is the full truncation of Lord, Koekkoek and van Dijk (2010).
func (p squareRoot) euler(v, untruncated, z registry.Vec, dt float64) varianceMove {
	move, change := p.frozen(v, z, dt)
	move.untruncated = untruncated.Add(change)
	move.variance = move.untruncated.Max(registry.Const(0))
	return move
}

// milstein is the scheme as in Gatheral, The Volatility Surface (2006), chapter 2.
func (p squareRoot) milstein(v, z registry.Vec, dt float64, reflect bool) varianceMove {
	move, change := p.frozen(v, z, dt)
	raw := v.Add(change).Add(z.Mul(z).Shift(-1).Scale(p.xi * p.xi * dt / 4))
	move.variance = raw.Max(registry.Const(0))
	if reflect {
		move.variance = raw.Abs()
	}
	return move
}

// decayed is the integral of exp(−kappa·s) from 0 to t.
func (p squareRoot) decayed(t float64) float64 { return decayed(p.kappa, t) }

// mean is the expected variance at a time.
func (p squareRoot) mean(t float64) float64 { return p.theta + (p.v0-p.theta)*math.Exp(-p.kappa*t) }

// meanTotal is the expected integral of the variance up to a time.
func (p squareRoot) meanTotal(t float64) float64 { return p.theta*t + (p.v0-p.theta)*p.decayed(t) }

// characteristic is that of the log of the price over its forward, in the form of Albrecher and others, "The little
// Heston trap" (2007), whose logarithm never crosses its branch cut. It is rearranged so that a small xi loses no digits.
func (p squareRoot) characteristic(u complex128, t float64) complex128 {
	square := u * (u + 1i)
	if p.xi < negligibleXi || square == 0 {
		return cmplx.Exp(-square * complex(p.meanTotal(t)/2, 0))
	}
	xi2, time := complex(p.xi*p.xi, 0), complex(t, 0)
	b := complex(p.kappa, 0) - complex(0, p.rho*p.xi)*u
	d := cmplx.Sqrt(b*b + xi2*square)
	limit := -square / (b + d) // This is (b − d)/xi², which the coefficient of v0 tends to.
	g, decay := xi2*limit/(b+d), cmplx.Exp(-d*time)
	level := limit*time - 2*log1p(g*(1-decay)/(1-g))/xi2
	return cmplx.Exp(complex(p.kappa*p.theta, 0)*level + complex(p.v0, 0)*limit*(1-decay)/(1-g*decay))
}

// log1p is the logarithm of 1 + z, with all its digits for a small z.
func log1p(z complex128) complex128 {
	x, y := real(z), imag(z)
	return complex(math.Log1p(x*(2+x)+y*y)/2, math.Atan2(y, 1+x))
}

// explosionTime is when the mean of a power of the price, outside 0 to 1, becomes infinite, if it ever does: Andersen
// and Piterbarg, "Moment explosions in stochastic volatility models" (2007), proposition 3.1.
func (p squareRoot) explosionTime(power float64) float64 {
	drift := power*p.rho*p.xi - p.kappa
	discriminant := drift*drift - power*(power-1)*p.xi*p.xi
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
