package processes

import (
	"errors"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/registry"
)

// hestonOptions are those that heston and slv share.
func hestonOptions() []registry.Option {
	const fitted = "; by asset if need be, and fitted to the surface if left out"
	return append([]registry.Option{
		{Name: "v0", ByAsset: true, Max: 25, Doc: "variance now" + fitted},
		{Name: "kappa", ByAsset: true, Max: math.Inf(1), Doc: "speed of mean reversion; likewise"},
		{Name: "theta", ByAsset: true, Max: 25, Doc: "long-run variance; likewise"},
		{Name: "xi", ByAsset: true, Max: 10, Doc: "vol of variance; likewise"},
		{Name: "rho", ByAsset: true, Min: -1, Max: 1, Doc: "correlation of price and variance; likewise"},
	}, correlationOptions()...)
}

func hestonPlugin() registry.ProcessPlugin {
	return registry.ProcessPlugin{
		Name: "heston",
		Doc:  "correlated assets, each with a square-root variance",
		Options: append(hestonOptions(),
			registry.Option{
				Name: "scheme", Kind: registry.Choice, Choices: []string{"qe", "milstein", "euler"},
				Doc: "how the variance is stepped",
			},
			registry.Option{
				Name: "boundary", Kind: registry.Choice, Choices: []string{"absorb", "reflect"},
				Doc: "what milstein does with a negative variance",
			}),
		Example:    "v0: 0.04, kappa: 1.5, theta: 0.06, xi: 0.5, rho: -0.6",
		Offers:     []string{"variance"},
		OffersList: "variances",
		New:        newHeston,
	}
}

// heston is the model of Heston, "A closed-form solution for options with stochastic volatility" (1993), for each
// of some assets:
//
//	dS/S = (r − q)·dt + √v·dW,  dv = kappa·(theta − v)·dt + xi·√v·dZ,  dW·dZ = rho·dt.
//
// Its factors are the assets' variances. Under the scheme euler, those before truncation follow them.
type heston struct {
	registry.Market
	spots     []registry.Vec
	variances []squareRoot
	// fitted has, for each asset, which of its parameters came from its surface.
	fitted  []parameterSet
	noise   hestonNoise
	scheme  string
	reflect bool
}

func newHeston(config registry.Config, market registry.Market) (registry.Process, error) {
	p, err := readHeston(config, market, readVariance)
	if err != nil {
		return nil, err
	}
	p.scheme = config.Choice("scheme")
	p.reflect = config.Choice("boundary") == "reflect"
	if config.Has("boundary") && p.scheme != "milstein" {
		return nil, config.Refuse("boundary", "only the milstein scheme has a boundary",
			"add scheme: milstein, or remove boundary")
	}
	oftenZero := func(v squareRoot) bool { return v.xi*v.xi > 4*v.kappa*v.theta }
	if p.scheme != "qe" && slices.ContainsFunc(p.variances, oftenZero) {
		config.Warn("xi² exceeds 4·kappa·theta, so the variance often reaches 0 and the " + p.scheme +
			" scheme has a large bias; qe has far less")
	}
	p.warnOfPoorFits(config)
	p.warnOfRoughAllowance(config)
	return p, nil
}

// varianceReader gives an asset's parameters, and says which of them were fitted.
type varianceReader func(config registry.Config, market registry.Market, asset int) (squareRoot, parameterSet, error)

// readHeston reads the options that slv has too, and fits the parameters that they leave out.
func readHeston(config registry.Config, market registry.Market, read varianceReader) (*heston, error) {
	spots, spotErr := positivePrices(config, market)
	_, root, correlationErr := readCorrelation(config)
	if err := errors.Join(spotErr, correlationErr); err != nil {
		return nil, err
	}
	p := &heston{Market: market, spots: spots, scheme: "qe"}
	for asset := range market.Assets {
		variance, fitted, err := read(config, market, asset)
		if err != nil {
			return nil, err
		}
		p.variances = append(p.variances, variance)
		p.fitted = append(p.fitted, fitted)
	}
	p.noise = newHestonNoise(root, p.variances)
	return p, nil
}

func (p *heston) Drivers() int          { return p.noise.drivers() }
func (p *heston) Loadings() [][]float64 { return p.noise.loadings() }

func (p *heston) Start() registry.State {
	var factors []registry.Vec
	for _, v := range p.variances {
		factors = append(factors, registry.Const(v.v0))
	}
	if p.scheme == "euler" {
		factors = append(factors, factors...)
	}
	return registry.State{Prices: p.spots, Factors: factors}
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
	steps := max(qeStepsPerYear, qeFewestSteps/horizon)
	for _, v := range p.variances {
		steps = max(steps, qeStepsPerKappa*min(v.kappa, qeGreatestKappa), qeStepsPerXi*v.xi)
	}
	if p.scheme != "qe" {
		return eulerStepsPerQEStep * steps
	}
	return steps
}

func (p *heston) Step(state registry.State, step registry.Step) registry.State {
	next, _ := p.advance(state, step, true)
	return next
}

// StepWithoutLastDriver is the mixing of Romano and Touzi (1997) and Willard (1997).
func (p *heston) StepWithoutLastDriver(state registry.State, step registry.Step) (registry.State, registry.Vec) {
	return p.advance(state, step, false)
}

// advance takes a step, with or without the last driver. It returns the variance that it thereby left out.
func (p *heston) advance(state registry.State, step registry.Step, whole bool) (next registry.State, leftOut registry.Vec) {
	assets := len(p.spots)
	next = registry.State{Prices: make([]registry.Vec, assets), Factors: make([]registry.Vec, len(state.Factors))}
	for a, shock := range p.noise.shocks(step.Normals, whole) {
		move := p.move(state, a, shock.ofVariance, step.To-step.From)
		next.Factors[a] = move.variance
		if p.scheme == "euler" {
			next.Factors[assets+a] = move.untruncated
		}
		logReturn := move.logReturn
		normal, missing := shock.under(move)
		if move.weight > 0 && shock.leftOut < 1 || shock.own != nil {
			drawn := move.spread.Mul(registry.Const(1).Sub(missing))
			noise := move.spread.Sqrt().Mul(normal)
			logReturn = logReturn.Add(noise.Scale(math.Sqrt(move.weight))).Add(drawn.Scale(-move.weight / 2))
		}
		leftOut = move.spread.Mul(missing.Scale(move.weight))
		next.Prices[a] = state.Prices[a].Grow(p.Growth(a, step.From, step.To), logReturn)
	}
	return next, leftOut
}

// move steps an asset's variance by the chosen scheme.
func (p *heston) move(state registry.State, asset int, z registry.Vec, dt float64) varianceMove {
	v := p.variances[asset]
	switch p.scheme {
	case "euler":
		return v.euler(state.Factors[asset], state.Factors[len(p.spots)+asset], z, dt)
	case "milstein":
		return v.milstein(state.Factors[asset], z, dt, p.reflect)
	}
	return v.quadraticExponential(state.Factors[asset], z, registry.Const(1), dt)
}

func (p *heston) LocalVariance(asset int, before, after registry.State, from, to float64) (registry.Vec, bool) {
	if p.scheme != "qe" {
		// The other schemes hold the variance through a step, and a bridge must follow the same law as its ends.
		return before.Factors[asset].Scale(to - from), true
	}
	return before.Factors[asset].Add(after.Factors[asset]).Scale((to - from) / 2), true
}

// VarianceSlope is the regression of the variance's move on the log price's, which is rho·xi at any level.
func (p *heston) VarianceSlope(asset int, _, _ registry.State, from, to float64) registry.Vec {
	if p.scheme != "qe" {
		return registry.Const(0)
	}
	return registry.Const(p.variances[asset].rho * p.variances[asset].xi * (to - from))
}

// Characteristic is that of the first asset, since it serves only where there is one.
func (p *heston) Characteristic(u complex128, t float64) complex128 {
	return p.variances[0].characteristic(u, t)
}
