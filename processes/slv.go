package processes

import (
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/mcdsl/mcdsl/registry"
	"github.com/mcdsl/mcdsl/result"
)

func slvPlugin() registry.ProcessPlugin {
	return registry.ProcessPlugin{
		Name: "slv",
		Doc:  "Heston with a leverage function, so that it reprices each asset's surface",
		Options: append(hestonOptions(),
			registry.Option{Name: "mixing", ByAsset: true, Default: 1, Max: 1, Doc: "multiplies xi; default 1, and 0 is local_vol"}),
		Offers:     []string{"variance"},
		OffersList: "variances",
		New:        newSLV,
	}
}

// slv is stochastic-local volatility:
//
//	dS/S = (r − q)·dt + L(t, S)·√v·dW,
//
// where v is Heston's variance. It reprices the surface if L² is the local variance over the mean of v given S
// (Ren, Madan and Qian, "Calibrating and pricing with embedded local volatility models", 2007).
type slv struct {
	registry.Market
	// heston has the variances, with their xi already mixed.
	heston *heston
	// unmixed has the parameters as they were given or fitted.
	unmixed   []squareRoot
	leverages []*leverage
	pace      func() pace
}

func newSLV(config registry.Config, market registry.Market) (registry.Process, error) {
	var smiles []*registry.Smile
	for _, asset := range market.Assets {
		if asset.Smile == nil {
			return nil, config.Refuse("", asset.Name+" has no surface for a leverage function to reprice",
				fmt.Sprintf("add market.assets.%s.surface, which may have one vol, or use heston", asset.Name))
		}
		smiles = append(smiles, asset.Smile)
	}
	base, err := readHeston(config, market, readLeveragedVariance)
	if err != nil {
		return nil, err
	}
	p := &slv{Market: market, heston: base, unmixed: slices.Clone(base.variances)}
	p.pace = sync.OnceValue(func() pace { return newPace(smiles) })
	for a := range market.Assets {
		mixing, _ := config.NumberOf("mixing", a)
		base.variances[a].xi *= mixing
		leverage, err := fitLeverage(config, market, a, base.variances[a])
		if err != nil {
			return nil, err
		}
		p.leverages = append(p.leverages, leverage)
	}
	return p, nil
}

// readLeveragedVariance is readVariance, except that it does not refuse a surface for having too few quotes where the
// mixing is 0. The leverage then cancels the variance, so those left out are set to keep it at the first quote's.
func readLeveragedVariance(config registry.Config, market registry.Market, asset int) (squareRoot, parameterSet, error) {
	quotes := market.Assets[asset].Smile.Quotes()
	level := quotes[0].Vol * quotes[0].Vol
	values, missing := squareRoot{v0: level, kappa: 1, theta: level}.values(), 0
	for k, parameter := range hestonParameters {
		if value, given := config.NumberOf(parameter.name, asset); given {
			values[k] = value
		} else {
			missing++
		}
	}
	if mixing, _ := config.NumberOf("mixing", asset); mixing > 0 || len(quotes) >= missing {
		return readVariance(config, market, asset)
	}
	return values.squareRoot(), parameterSet{}, nil
}

func (p *slv) Drivers() int          { return p.heston.Drivers() }
func (p *slv) Start() registry.State { return p.heston.Start() }
func (p *slv) Loadings() [][]float64 { return p.heston.Loadings() }

func (p *slv) Step(state registry.State, step registry.Step) registry.State {
	var next registry.State
	for a, shock := range p.heston.noise.shocks(step.Normals, true) {
		price, variance := state.Prices[a], state.Factors[a]
		logReturn, variance := p.leverages[a].step(price, variance, shock, step.From, step.To)
		next.Prices = append(next.Prices, price.Grow(p.Growth(a, step.From, step.To), logReturn))
		next.Factors = append(next.Factors, variance)
	}
	return next
}

// stepsUpTo adds the steps that the local vol needs to those of the variance. Those are spread evenly over the root
// of time, since the mean variance at a price changes fastest at the start.
func (p *slv) stepsUpTo(t, horizon float64) float64 {
	steps := p.pace().stepsUpTo(t, horizon)
	if !slices.ContainsFunc(p.leverages, (*leverage).isRandom) {
		return steps
	}
	share := t / horizon
	return steps + p.heston.StepsPerYear(horizon)*horizon*(3*share+math.Sqrt(share))/4
}

func (p *slv) StepsPerYear(horizon float64) float64 { return p.stepsUpTo(horizon, horizon) / horizon }

func (p *slv) Clock(t, horizon float64) float64 {
	return p.stepsUpTo(t, horizon) / p.StepsPerYear(horizon)
}

func (p *slv) LocalVariance(asset int, before, after registry.State, from, to float64) (registry.Vec, bool) {
	variance, _ := p.bridge(asset, before, after, from, to)
	return variance, true
}

func (p *slv) VarianceSlope(asset int, before, after registry.State, from, to float64) registry.Vec {
	_, slope := p.bridge(asset, before, after, from, to)
	return slope
}

// bridge is a step's variance halfway between its prices, and that variance's slope in the log price.
func (p *slv) bridge(asset int, before, after registry.State, from, to float64) (variance, slope registry.Vec) {
	l := p.leverages[asset]
	halfway := before.Prices[asset].Log().Add(after.Prices[asset].Log()).Scale(0.5).Shift(-math.Log(l.smile.Forward(from)))
	if !l.isRandom() {
		tables := l.local.bridge(from, to)
		return halfway.LookUp(tables.variance), halfway.LookUp(tables.slope)
	}
	tables := l.tablesOf(from, to)
	level, steepness := halfway.LookUp(tables.level), halfway.LookUp(tables.steepness)
	total, _ := p.heston.LocalVariance(asset, before, after, from, to)
	variance = level.Mul(level).Mul(total)
	// Both the leverage and Heston's variance move with the price.
	slope = variance.Mul(steepness).Scale(2).Add(level.Mul(p.heston.VarianceSlope(asset, before, after, from, to)))
	return variance, slope
}

// Rougher has the leverage functions of a smaller and coarser cloud of particles.
func (p *slv) Rougher() registry.Process {
	rougher := *p
	rougher.leverages = nil
	for _, l := range p.leverages {
		rougher.leverages = append(rougher.leverages, l.rougher())
	}
	return &rougher
}

// Calibration has the vols at which the particles repriced the quotes. Those that the surface's own fit moved or
// dropped are as it reports them.
func (p *slv) Calibration(asset int) (result.Calibration, bool) {
	calibration := p.leverages[asset].calibration()
	calibration.Parameters = p.unmixed[asset].named(p.heston.fitted[asset])
	return calibration, true
}

// Map is the leverage function.
func (p *slv) Map(asset int) (registry.FittedMap, bool) {
	l := p.leverages[asset]
	at := func(t, moneyness float64) float64 {
		mean := l.variance.mean(t)
		if l.isRandom() {
			mean = l.means.at(t)(math.Log(moneyness))
		}
		return l.smile.LocalVol(t, moneyness) / math.Sqrt(mean)
	}
	return registry.FittedMap{Name: "leverage", At: at}, true
}

// Reprices lets the quoted options serve as controls, which also cancel much of the leverage's error.
func (p *slv) Reprices(int) bool { return true }
