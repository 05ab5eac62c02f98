// Package hybrid joins a process to a random short rate, and to the exchange rates of its foreign assets.
//
// The process itself moves each asset as if rates were fixed, under the measure of the asset's own currency. Two things
// bring that to the measure of the pricing currency's bank account:
//
//   - A price in that currency grows by the short rate's excess over the curve. The path is discounted by the same
//     number, so a discounted price is exactly the martingale that it was.
//   - By Girsanov's theorem, the Brownian motions of a foreign measure drift against the exchange rate's, at its vol. So a
//     foreign asset takes its step on shifted normals. That gives its price the quanto drift on the path's own vols, and
//     its variance the drift that keeps its options at their own currency's prices.
//
// A [Process] offers no forwards and no closed form, so whatever needs those is withdrawn without being told of rates.
package hybrid

import (
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/registry"
)

// Process is a [registry.Process]. Its drivers and its factors are the own process's, and then the rate's. With random
// rates, the last factor is the rate's excess so far.
type Process struct {
	own registry.Process
	// diffusion is the own process, and is nil if that has no assets.
	diffusion registry.Diffusion
	market    registry.Market
	// exchangeRate is, for each asset, the asset that is its currency, or domestic.
	exchangeRate []int
	motions      [][]float64
	rateMotion   rateMotion
	ownFactors   int
}

const domestic = -1

// New joins a process to its market's rates and currencies. The process must be a [registry.Diffusion] unless it has no
// assets. It fails with [ErrCorrelations].
func New(own registry.Process, market registry.Market) (*Process, error) {
	p := &Process{own: own, market: market, ownFactors: len(own.Start().Factors)}
	for _, asset := range market.Assets {
		isCurrency := func(other registry.Asset) bool { return other.Name == asset.Currency }
		p.exchangeRate = append(p.exchangeRate, slices.IndexFunc(market.Assets, isCurrency))
	}
	if len(market.Assets) > 0 {
		p.diffusion = own.(registry.Diffusion)
		p.motions = p.diffusion.Motions()
	}
	if market.Rates == nil {
		return p, nil
	}
	var err error
	p.rateMotion, err = newRateMotion(p.motions, market.Rates)
	return p, err
}

// With is the same for another fit of the own process.
func (p *Process) With(own registry.Process) *Process {
	other := *p
	other.own = own
	other.diffusion = own.(registry.Diffusion)
	return &other
}

// Drivers implements [registry.Process].
func (p *Process) Drivers() int {
	if p.market.Rates == nil {
		return p.own.Drivers()
	}
	return p.own.Drivers() + p.market.Rates.Drivers()
}

// Start implements [registry.Process].
func (p *Process) Start() registry.State {
	state := p.own.Start()
	if p.market.Rates != nil {
		state.Factors = slices.Concat(state.Factors, p.market.Rates.Start(), []registry.Vec{registry.Const(0)})
	}
	return state
}

// OwnState is a state without the rate's factors.
func (p *Process) OwnState(state registry.State) registry.State {
	return registry.State{Prices: state.Prices, Factors: slices.Clip(state.Factors[:p.ownFactors])}
}

// RateFactors are a state's, under random rates.
func (p *Process) RateFactors(state registry.State) []registry.Vec {
	return slices.Clip(state.Factors[p.ownFactors : len(state.Factors)-1])
}

// Excess is the integral so far of a random short rate less the curve's.
func (p *Process) Excess(state registry.State) registry.Vec {
	return state.Factors[len(state.Factors)-1]
}

// ExchangeRate is the asset that is another's currency, if that is foreign.
func (p *Process) ExchangeRate(asset int) (rate int, isForeign bool) {
	return p.exchangeRate[asset], p.exchangeRate[asset] != domestic
}

// Step implements [registry.Process].
func (p *Process) Step(state registry.State, step registry.Step) registry.State {
	ownStep := step
	ownStep.Normals = slices.Clip(step.Normals[:p.own.Drivers()])
	next := p.stepAssets(p.OwnState(state), ownStep)
	if p.market.Rates == nil {
		return next
	}
	rateStep := step
	rateStep.Normals = slices.Clone(step.Normals[p.own.Drivers():])
	rateStep.Normals[0] = p.rateMotion.normal(ownStep.Normals, rateStep.Normals[0])
	factors, excess := p.market.Rates.Step(p.RateFactors(state), rateStep)
	for asset, price := range next.Prices {
		if p.market.FeelsRates(asset) {
			next.Prices[asset] = price.Grow(1, excess)
		}
	}
	next.Factors = slices.Concat(next.Factors, factors, []registry.Vec{p.Excess(state).Add(excess)})
	return next
}

// stepAssets takes the own step once for each currency, and keeps what belongs to that currency's assets. The rest is
// never read, and so costs nothing.
func (p *Process) stepAssets(state registry.State, step registry.Step) registry.State {
	atHome := p.own.Step(state, step)
	byCurrency := map[int]registry.State{domestic: atHome}
	var next registry.State
	for asset, rate := range p.exchangeRate {
		if _, stepped := byCurrency[rate]; !stepped {
			byCurrency[rate] = p.own.Step(state, p.abroad(rate, state, step))
		}
		next.Prices = append(next.Prices, byCurrency[rate].Prices[asset])
	}
	for factor := range atHome.Factors {
		rate := p.exchangeRate[p.diffusion.AssetOf(factor)]
		next.Factors = append(next.Factors, byCurrency[rate].Factors[factor])
	}
	return next
}

// abroad is a step with the normals of an exchange rate's currency. It takes that rate's vol from the start of the step,
// and so is exact where the vol is known.
func (p *Process) abroad(exchangeRate int, state registry.State, step registry.Step) registry.Step {
	const leastVariance = 1e-30 // The root has no derivative at 0.
	variance, _ := p.diffusion.LocalVariance(exchangeRate, state, state, step.From, step.To)
	deviation := variance.Max(registry.Const(leastVariance)).Sqrt()
	step.Normals = slices.Clone(step.Normals)
	for driver, weight := range p.motions[exchangeRate] {
		if weight != 0 {
			step.Normals[driver] = step.Normals[driver].Add(deviation.Scale(-weight))
		}
	}
	return step
}

// Lognormal is a lognormal process with foreign assets, under fixed rates. Its quanto drifts are known, so it is still
// a [registry.Lognormal].
type Lognormal struct {
	*Process
	law registry.Lognormal
}

// Offered is the process with all the capabilities that are still true of it.
func (p *Process) Offered() registry.Process {
	if law, isLognormal := p.own.(registry.Lognormal); isLognormal && p.market.Rates == nil {
		return Lognormal{Process: p, law: law}
	}
	return p
}

// Growth implements [registry.Forwards].
func (l Lognormal) Growth(asset int, from, to float64) float64 {
	growth := l.law.Growth(asset, from, to)
	if rate, isForeign := l.ExchangeRate(asset); isForeign {
		growth *= math.Exp(-l.law.Covariance(asset, rate, from, to))
	}
	return growth
}

// Covariance implements [registry.Lognormal].
func (l Lognormal) Covariance(a, b int, from, to float64) float64 {
	return l.law.Covariance(a, b, from, to)
}
