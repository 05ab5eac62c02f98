package processes

import (
	"math"

	"github.com/mcdsl/mcdsl/registry"
)

const (
	// criticalPsi is the ratio of variance to squared mean at which QE changes branch.
	criticalPsi = 1.5
	// Below smallXi the quadratic branch is written to avoid cancellation, and below negligibleXi the
	// variance is taken as certain.
	smallXi, negligibleXi = 1e-2, 1e-7
)

// quadraticExponential is the QE scheme with its martingale correction: Andersen, "Efficient simulation of
// the Heston stochastic volatility model" (2008), sections 3.2 and 4.3, with γ₁ = γ₂ = 1/2.
func (p *heston) quadraticExponential(v, z registry.Vec, dt float64) hestonMove {
	decay, decayed := math.Exp(-p.kappa*dt), p.decayed(dt)
	mean := v.Scale(decay).Shift(p.theta * p.kappa * decayed)
	if p.xi < negligibleXi {
		return hestonMove{factors: []registry.Vec{mean}, spread: v.Scale(decayed).Shift(p.theta * (dt - decayed)).Abs(), weight: 1}
	}
	halfVariance := v.Scale(p.xi * p.xi * decay * decayed / 2).Shift(p.xi * p.xi * p.kappa * p.theta * decayed * decayed / 4)
	weight := (1 - p.rho*p.rho) * dt / 2
	tilt := (p.kappa*p.rho/p.xi-0.5)*dt/2 + p.rho/p.xi + weight/2 // Andersen's A

	// The next variance is a·(b + z)². Matching two moments gives a·b² = √(mean² − variance/2).
	square := mean.Mul(mean).Sub(halfVariance)
	centre := square.Sqrt()
	a := mean.Sub(centre)
	if p.xi < smallXi {
		a = halfVariance.Div(mean.Add(centre))
	}
	next := centre.Mul(a).Sqrt().Scale(2).Add(a.Mul(z)).Mul(z).Add(centre).Abs()
	room := a.Scale(-2 * tilt).Shift(1)
	correction := centre.Div(room).Scale(-tilt).Add(room.Log().Scale(0.5))

	// Psi is greatest at v = 0, where it is xi²/(2·kappa·theta).
	if p.xi*p.xi > 2*criticalPsi*p.kappa*p.theta {
		const least = 1e-150 // makes a mean of 0 take this branch, where it stays negligible
		exponential := square.Less(halfVariance.Scale(2/criticalPsi - 1).Shift(least))
		positive := mean.Max(registry.Const(least))
		scale := positive.Scale(0.5).Add(halfVariance.Div(positive)) // 1/β
		chance := positive.Div(scale)                                // 1 − p
		next = exponential.Select(chance.Div(z.Scale(-1).NormCDF()).Log().Max(registry.Const(0)).Mul(scale), next)
		correction = exponential.Select(mean.Scale(tilt).Div(scale.Scale(-tilt).Shift(1)).Shift(1).Log().Scale(-1), correction)
	}
	return hestonMove{factors: []registry.Vec{next}, logReturn: correction.Add(next.Scale(tilt)), spread: v.Add(next), weight: weight}
}
