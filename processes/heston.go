package processes

import (
	"math"
	"math/cmplx"

	"github.com/mcdsl/mcdsl/registry"
)

func hestonPlugin() registry.ProcessPlugin {
	return registry.ProcessPlugin{
		Name: "heston",
		Doc:  "one asset with a square-root variance",
		Options: []registry.Option{
			{Name: "v0", Required: true, Max: 25, Doc: "variance now"},
			nonNegative("kappa", "speed of mean reversion"),
			{Name: "theta", Required: true, Max: 25, Doc: "long-run variance"},
			{Name: "xi", Required: true, Max: 10, Doc: "vol of variance"},
			{Name: "rho", Required: true, Min: -1, Max: 1, Doc: "correlation of price and variance"},
			{
				Name: "scheme", Kind: registry.Choice, Choices: []string{"qe", "milstein", "euler"},
				Doc: "how the variance is stepped",
			},
			{
				Name: "boundary", Kind: registry.Choice, Choices: []string{"absorb", "reflect"},
				Doc: "what milstein does with a negative variance",
			},
		},
		Example: "v0: 0.04, kappa: 1.5, theta: 0.06, xi: 0.5, rho: -0.6",
		Offers:  []string{"variance"},
		New:     newHeston,
	}
}

// heston is the model of Heston, "A closed-form solution for options with stochastic volatility" (1993):
//
//	dS/S = (r − q)·dt + √v·dW,  dv = kappa·(theta − v)·dt + xi·√v·dZ,  dW·dZ = rho·dt.
//
// The first driver moves the variance, and the second is the part of the price's noise that is independent of it.
type heston struct {
	registry.Market
	spot                      []registry.Vec
	v0, kappa, theta, xi, rho float64
	scheme                    string
	reflect                   bool
}

// hestonMove is a step of the variance, and what it does to the log price.
type hestonMove struct {
	factors []registry.Vec
	// logReturn is the part that the variance's driver explains. Its exponential has mean 1.
	logReturn registry.Vec
	// The rest is normal, with variance spread·weight.
	spread registry.Vec
	weight float64
}

func newHeston(config registry.Config, market registry.Market) (registry.Process, error) {
	spot, err := onePositivePrice(config, market)
	p := &heston{
		Market: market, spot: spot,
		v0: config.Number("v0"), kappa: config.Number("kappa"), theta: config.Number("theta"),
		xi: config.Number("xi"), rho: config.Number("rho"),
		scheme: config.Choice("scheme"), reflect: config.Choice("boundary") == "reflect",
	}
	if config.Has("boundary") && p.scheme != "milstein" {
		return nil, config.Refuse("boundary", "only the milstein scheme has a boundary",
			"add scheme: milstein, or remove boundary")
	}
	if p.scheme != "qe" && p.xi*p.xi > 4*p.kappa*p.theta {
		config.Warn("xi² exceeds 4·kappa·theta, so the variance often reaches 0 and the " + p.scheme +
			" scheme has a large bias; qe has far less")
	}
	return p, err
}

func (p *heston) Drivers() int { return 2 }

func (p *heston) Start() registry.State {
	factors := []registry.Vec{registry.Const(p.v0)}
	if p.scheme == "euler" { // This scheme also carries the variance before truncation.
		factors = append(factors, factors[0])
	}
	return registry.State{Prices: p.spot, Factors: factors}
}

// The default steps trade the scheme's bias for time. They were set by trial.
const (
	qeStepsPerYear = 48
	qeFewestSteps  = 32 // A short product gets this many in all.
	// Fast reversion and a high vol of variance both need shorter steps, the first only up to a point.
	qeStepsPerKappa, qeGreatestKappa = 12, 250
	qeStepsPerXi                     = 16
	// The other schemes have more bias, and take this many steps for each one of QE's.
	eulerStepsPerQEStep = 5
)

func (p *heston) StepsPerYear(horizon float64) float64 {
	steps := max(qeStepsPerYear, qeFewestSteps/horizon, qeStepsPerKappa*min(p.kappa, qeGreatestKappa), qeStepsPerXi*p.xi)
	if p.scheme != "qe" {
		return eulerStepsPerQEStep * steps
	}
	return steps
}

// move steps the variance by the chosen scheme.
func (p *heston) move(state registry.State, step registry.Step) hestonMove {
	v, z := state.Factors[0], step.Normals[0]
	dt := step.To - step.From
	if p.scheme == "qe" {
		return p.quadraticExponential(v, z, dt)
	}
	shock := v.Sqrt().Mul(z)
	move := hestonMove{
		logReturn: shock.Scale(p.rho * math.Sqrt(dt)).Add(v.Scale(-p.rho * p.rho * dt / 2)),
		spread:    v,
		weight:    (1 - p.rho*p.rho) * dt,
	}
	change := v.Scale(-p.kappa * dt).Shift(p.kappa * p.theta * dt).Add(shock.Scale(p.xi * math.Sqrt(dt)))
	if p.scheme == "euler" { // This is the full truncation of Lord, Koekkoek and van Dijk (2010).
		raw := state.Factors[1].Add(change)
		move.factors = []registry.Vec{raw.Max(registry.Const(0)), raw}
		return move
	}
	// This is Milstein's scheme as in Gatheral, The Volatility Surface (2006), chapter 2.
	raw := v.Add(change).Add(z.Mul(z).Shift(-1).Scale(p.xi * p.xi * dt / 4))
	next := raw.Max(registry.Const(0))
	if p.reflect {
		next = raw.Abs()
	}
	move.factors = []registry.Vec{next}
	return move
}

func (p *heston) Step(state registry.State, step registry.Step) registry.State {
	m := p.move(state, step)
	if m.weight > 0 {
		noise := m.spread.Sqrt().Mul(step.Normals[1])
		m.logReturn = m.logReturn.Add(m.spread.Scale(-m.weight / 2)).Add(noise.Scale(math.Sqrt(m.weight)))
	}
	return p.after(state, step, m)
}

// StepWithoutLastDriver is the mixing of Romano and Touzi (1997) and Willard (1997).
func (p *heston) StepWithoutLastDriver(state registry.State, step registry.Step) (registry.State, registry.Vec) {
	m := p.move(state, step)
	return p.after(state, step, m), m.spread.Scale(m.weight)
}

// after is the state that a move leads to.
func (p *heston) after(state registry.State, step registry.Step, m hestonMove) registry.State {
	price := state.Prices[0].Grow(p.Growth(0, step.From, step.To), m.logReturn)
	return registry.State{Prices: []registry.Vec{price}, Factors: m.factors}
}

func (p *heston) LocalVariance(_ int, before, after registry.State, from, to float64) (registry.Vec, bool) {
	if p.scheme != "qe" {
		// The other schemes hold the variance through a step, and a bridge must follow the same law as its ends.
		return before.Factors[0].Scale(to - from), true
	}
	return before.Factors[0].Add(after.Factors[0]).Scale((to - from) / 2), true
}

// VarianceSlope is the regression of the variance's move on the log price's, which is rho·xi at any level.
func (p *heston) VarianceSlope(_ int, _, _ registry.State, from, to float64) registry.Vec {
	if p.scheme != "qe" {
		return registry.Const(0)
	}
	return registry.Const(p.rho * p.xi * (to - from))
}

// decayed is the integral of exp(−kappa·s) from 0 to t.
func (p *heston) decayed(t float64) float64 {
	if p.kappa == 0 {
		return t
	}
	return -math.Expm1(-p.kappa*t) / p.kappa
}

// Characteristic is in the form of Albrecher and others, "The little Heston trap" (2007).
func (p *heston) Characteristic(u complex128, t float64) complex128 {
	// The formula divides by xi², so below this it has lost more digits than taking the variance as certain does.
	const leastXi = 1e-4
	square := u * (u + 1i)
	if p.xi < leastXi {
		return cmplx.Exp(-square * complex((p.theta*t+(p.v0-p.theta)*p.decayed(t))/2, 0))
	}
	xi2, time := complex(p.xi*p.xi, 0), complex(t, 0)
	b := complex(p.kappa, 0) - complex(0, p.rho*p.xi)*u
	d := cmplx.Sqrt(b*b + xi2*square)
	g, decay := (b-d)/(b+d), cmplx.Exp(-d*time)
	level := complex(p.kappa*p.theta, 0) * ((b-d)*time - 2*cmplx.Log((1-g*decay)/(1-g)))
	return cmplx.Exp((level + complex(p.v0, 0)*(b-d)*(1-decay)/(1-g*decay)) / xi2)
}
