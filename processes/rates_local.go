package processes

import (
	"math"
	"slices"
	"sync"

	"github.com/mcdsl/mcdsl/registry"
)

// This file lets local_vol and slv reprice a surface under random rates.
//
// The rate moves the forward too, so the spot needs another variance than Dupire's. With p for the density of the log
// price at k, and means taken under the forward measure, the rate's part of Dupire's variance is
//
//	2·E[(r − f)·1{log price > k}] / p(k),
//
// where f is the curve's forward rate (Guyon and Henry-Labordère, "Being particular about calibration", 2012). It
// depends on the local vol so far, so a cloud of particles finds it step by step: see rates_cloud.go.

// returnsOf gives the law of a step's log return. Steps that are alike should get the same pointer.
type returnsOf func(from, to float64) *registry.Returns

// leastOwnShare is the share of Dupire's variance that is left to the spot wherever the rate's part would take it all.
const leastOwnShare = 0.01

// lessRatesPart is a step's returns with the rate's part of the variance taken off.
func lessRatesPart(returns *registry.Returns, dt float64, part func(moneyness float64) float64) *registry.Returns {
	points := len(returns.Variance)
	gap := (returns.To - returns.From) / float64(points-1)
	shares := make([]float64, points)
	for i, variance := range returns.Variance {
		if variance > 0 {
			shares[i] = max(1-dt*part(returns.From+float64(i)*gap)/variance, leastOwnShare)
		}
	}
	own := &registry.Returns{From: returns.From, To: returns.To}
	for i, variance := range returns.Variance {
		// To first order, the third cumulant is 3/2 of the variance times its slope.
		share, slope := shares[i], (shares[min(i+1, points-1)]-shares[max(i-1, 0)])/(2*gap)
		own.Variance = append(own.Variance, share*variance)
		own.Third = append(own.Third, share*(share*returns.Third[i]+1.5*variance*variance*slope))
	}
	return own
}

// ownReturns is the spot's under the rate's parts. Those build up from the time when a path begins.
func ownReturns(smile *registry.Smile, parts meanVariances, now float64) returnsOf {
	var mutex sync.Mutex
	known := map[[2]float64]*registry.Returns{}
	return func(from, to float64) *registry.Returns {
		mutex.Lock()
		defer mutex.Unlock()
		key := [2]float64{from, to}
		if known[key] == nil {
			known[key] = lessRatesPart(smile.Returns(from, to), to-from, parts.at((from+to)/2-now))
		}
		return known[key]
	}
}

// steadyVariance stands for local_vol's lack of a random variance.
var steadyVariance = squareRoot{v0: 1, kappa: 1, theta: 1}

// fitUnderRates is fitLeverage for an asset that feels random rates. Its variance need not be random.
func fitUnderRates(config registry.Config, market registry.Market, asset int, variance squareRoot) (*leverage, error) {
	smile, name := market.Assets[asset].Smile, market.Assets[asset].Name
	expiries := smile.Expiries()
	horizon := expiries[len(expiries)-1]
	if market.Horizon > 0 { // Whole powers of two let the trades of a book share a fit.
		shared := math.Exp2(math.Ceil(math.Log2(market.Horizon)))
		if market.Horizon > horizon || shared < horizon {
			horizon = shared
		}
	}
	cloud := ratesCloud{fit: leverageFit{market: market, asset: asset, variance: variance, horizon: horizon}}
	if !cloud.hasRandomVariance() {
		cloud.fit.variance = steadyVariance
	}
	parameters := cloud.fit.variance.values()
	inputs := slices.Concat(parameters[:], smile.Content(), cloud.contentOfRates(), []float64{horizon})
	label := "rates and " + name + market.Fitting.Label()
	values, err := config.Fit(registry.Fit{Name: label, Inputs: inputs, Solve: cloud.solve, Adjust: cloud.adjust})
	if err != nil {
		return nil, err
	}
	fine, values := readCloudMeans(values)
	rough, repriced := readCloudMeans(values)
	for _, part := range fine.ratesParts {
		vol := smile.LocalVol(part.time, 1)
		if part.at(0) > vol*vol && isWithin(part.time, market) {
			return nil, refuseQuietSurface(config, name, part.time)
		}
	}
	build := func(found cloudMeans) *leverage {
		l := &leverage{smile: smile, variance: variance, means: found.variances, repriced: repriced}
		l.returns = ownReturns(smile, found.ratesParts, market.Now)
		if !cloud.hasRandomVariance() {
			l.local = newSmileStepper(smile)
			l.local.returns = l.returns
		}
		return l
	}
	l := build(fine)
	l.rough = build(rough)
	const fault = "with the random rate, the model misses the surface of %s by %.2g vol points; lower rates.vol, or xi if it has one"
	warnOfMissedSurface(config, fault, name, l)
	return l, nil
}

// localVolUnderRates is local_vol whose vols were fitted by simulation, so that it is a registry.Estimated.
type localVolUnderRates struct {
	*localVol
	roughSteppers []*smileStepper
}

// underRates fits the vols anew, for each asset with a surface that feels random rates.
func (p *localVol) underRates(config registry.Config) (registry.Process, error) {
	rough := slices.Clone(p.steppers)
	for a, stepper := range p.steppers {
		if stepper == nil || !p.FeelsRates(a) {
			continue
		}
		l, err := fitUnderRates(config, p.Market, a, steadyVariance)
		if err != nil {
			return nil, err
		}
		p.steppers[a] = l.local
		rough[a] = l.rough.local
	}
	if slices.Equal(rough, p.steppers) {
		return p, nil
	}
	return localVolUnderRates{localVol: p, roughSteppers: rough}, nil
}

func (p localVolUnderRates) Rougher() registry.Process {
	rougher := *p.localVol
	rougher.steppers = p.roughSteppers
	return &rougher
}
