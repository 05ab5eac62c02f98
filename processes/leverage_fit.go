package processes

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/registry"
)

// This file is the particle method of Guyon and Henry-Labordère, "Being particular about calibration" (2012). A
// cloud of paths takes a step under the leverage found so far. The mean variance of the particles near each price
// then gives the leverage for the next step.

// cloudSize is how much work a fit takes.
type cloudSize struct {
	blocks int
	// nodes is the number of prices at which the mean is taken.
	nodes int
	// stride is how many of the usual steps it takes at once.
	stride float64
	stream int
}

// The fine cloud leaves an error of a few basis points of vol, in under a second. The rough one takes a sixteenth of
// the work. It shows how large that error is, and how the fit moves with its inputs. Both were set by trial.
var (
	fineCloud  = cloudSize{blocks: 256, nodes: 97, stride: 1, stream: 0}
	roughCloud = cloudSize{blocks: 32, nodes: 49, stride: 2, stream: 1}
)

// under is the size that a fitting asks for. Each refinement halves the noise. By trial, the steps' own error shows
// only from the second on, which halves them.
func (size cloudSize) under(fitting registry.Fitting) cloudSize {
	const clouds = 2 // The fine one and the rough one each have a stream.
	size.blocks <<= 2 * fitting.Refinement
	size.stride /= float64(1 + fitting.Refinement/2)
	size.stream += clouds * fitting.Stream
	return size
}

const (
	// A step of the cloud begins at the shortest, and grows by a share of the time so far until it is the usual. Beyond
	// two years it grows again, so that a long product costs little more.
	shortestCloudStep, usualCloudStep = 1.0 / 2000, 1.0 / 64
	earlyStepShare, lateStepShare     = 1.0 / 8, 1.0 / 128
	// cloudReach is how many deviations, at the vol of the forward, the nodes reach each way.
	cloudReach = 6
	// priorWeight is how many particles the mean from the step before counts as. It carries the mean into the
	// tails, where there are few.
	priorWeight = 8
	// leastVarianceShare bounds the mean at a price below, beside that of all particles, and so bounds the leverage.
	leastVarianceShare = 1e-3
)

// leverageFit finds one asset's mean variances.
type leverageFit struct {
	market   registry.Market
	asset    int
	variance squareRoot
	// horizon is how far the fit must reach.
	horizon float64
	// unmoved is set if the fit is an adjustment of one that had other parameters.
	unmoved *squareRoot
}

func (f leverageFit) smile() *registry.Smile { return f.market.Assets[f.asset].Smile }

func fitLeverage(config registry.Config, market registry.Market, asset int, variance squareRoot) (*leverage, error) {
	smile, name := market.Assets[asset].Smile, market.Assets[asset].Name
	expiries := smile.Expiries()
	l := &leverage{smile: smile, returns: smile.Returns, variance: variance}
	isRandom := variance.xi >= negligibleXi
	if !isRandom && !market.FeelsRates(asset) {
		l.local = newSmileStepper(smile)
		return l, nil
	}
	if isRandom && (variance.v0 == 0 || variance.kappa*variance.theta == 0) {
		return nil, config.Refuse("", "the variance of "+name+" starts at 0 or can stay there, and no leverage can then move the price",
			"make v0, kappa and theta all above 0")
	}
	if market.FeelsRates(asset) {
		return fitUnderRates(config, market, asset, variance)
	}
	// Whole powers of two let the trades of a book share a fit.
	horizon := expiries[len(expiries)-1]
	if market.Horizon > horizon {
		horizon = math.Exp2(math.Ceil(math.Log2(market.Horizon)))
	}
	fit := leverageFit{market: market, asset: asset, variance: variance, horizon: horizon}
	parameters := variance.values()
	inputs := slices.Concat(parameters[:], smile.Content(), []float64{horizon})
	label := "leverage " + name + market.Fitting.Label()
	values, err := config.Fit(registry.Fit{Name: label, Inputs: inputs, Solve: fit.solve, Adjust: fit.adjust})
	if err != nil {
		return nil, err
	}
	l.means, values = readMeanVariances(values)
	l.roughMeans, l.repriced = readMeanVariances(values)
	warnOfMissedSurface(config, "the leverage function misses the surface of %s by %.2g vol points; lower mixing or xi", name, l)
	return l, nil
}

// warnOfMissedSurface says if the particles' vols are far from those of the local vol that they were to match. That
// happens where the variance is so wild that no leverage can make up for it. The format takes the asset and the miss.
func warnOfMissedSurface(config registry.Config, format, asset string, l *leverage) {
	const tolerated = 0.004 // in the mean square, which is several times the noise of the repricing
	squares, count := 0.0, 0.0
	for i, quote := range l.smile.Calibration().ByQuote {
		if l.repriced[i] > 0 && !quote.Dropped {
			squares += (l.repriced[i] - quote.ModelVol) * (l.repriced[i] - quote.ModelVol)
			count++
		}
	}
	if miss := math.Sqrt(squares / count); miss > tolerated {
		config.Warn(fmt.Sprintf(format, asset, 100*miss))
	}
}

// solve keeps the fine means, the rough ones, and the repriced vols.
func (f leverageFit) solve() ([]float64, error) {
	repricer := newRepricer(f.smile())
	fine, err := f.simulate(f.layOut(fineCloud), fineCloud, repricer.see)
	if err != nil {
		return nil, err
	}
	rough, err := f.simulate(f.layOut(roughCloud), roughCloud, nil)
	if err != nil {
		return nil, err
	}
	return append(rough.appendTo(fine.appendTo(nil)), repricer.vols...), nil
}

// adjust runs only the rough cloud again, on the same random numbers and nodes, and moves the fine means as it moves.
func (f leverageFit) adjust(inputs, values []float64) ([]float64, error) {
	fine, rest := readMeanVariances(values)
	rough, repriced := readMeanVariances(rest)
	moved, err := f.near(inputs).simulate(f.simulated(rough), roughCloud, nil)
	if err != nil {
		return nil, err
	}
	moved = append(moved, rough[len(moved):]...)
	return append(moved.appendTo(fine.movedLike(rough, moved).appendTo(nil)), repriced...), nil
}

// simulated is the part of a layout that the product's paths reach, and one time more to interpolate up to.
func (f leverageFit) simulated(layout meanVariances) meanVariances {
	last := slices.IndexFunc(layout, func(m meanVariance) bool { return m.time >= f.market.Horizon })
	if last < 0 {
		return layout
	}
	return layout[:min(last+2, len(layout))]
}

// layOut chooses a cloud's times, which include the expiries, and the reach of its nodes at each.
func (f leverageFit) layOut(size cloudSize) (layout meanVariances) {
	smile, stride := f.smile(), size.under(f.market.Fitting).stride
	from, totalBefore := 0.0, 0.0
	for _, end := range slices.Compact(append(slices.Clone(smile.Expiries()), f.horizon)) {
		vol := smile.Law(0, end).Vol(smile.Forward(end))
		total := max(vol*vol*end, totalBefore)
		for t := from; t < end; {
			step := stride * max(min(max(earlyStepShare*t, shortestCloudStep), usualCloudStep), lateStepShare*t)
			t += (end - t) / math.Ceil((end-t)/step)
			if end-t < step/4 {
				t = end
			}
			soFar := totalBefore + (total-totalBefore)*(t-from)/(end-from)
			layout = append(layout, meanVariance{time: t, reach: cloudReach * math.Sqrt(soFar)})
		}
		from, totalBefore = end, total
	}
	return layout
}

// A particle has these quantities.
const (
	// particlePrice is over the forward.
	particlePrice = iota
	particleVariance
	particleUnmovedVariance
	particleMoneyness
	// particleSurprise is the variance over its mean at the step before.
	particleSurprise
)

// start has those that all particles begin with.
func (f leverageFit) start() []float64 {
	return []float64{
		particlePrice: 1, particleVariance: f.variance.v0, particleUnmovedVariance: cmp.Or(f.unmoved, &f.variance).v0, particleSurprise: 1,
	}
}

// simulate takes a cloud through the times of a layout. Unless it is nil, see is shown the prices over the forward
// at each.
func (f leverageFit) simulate(layout meanVariances, size cloudSize, see func(t float64, prices []float64)) (meanVariances, error) {
	size = size.under(f.market.Fitting)
	particles, err := registry.NewParticles(size.blocks, size.stream, f.start()...)
	if err != nil {
		return nil, err
	}
	var means meanVariances
	last := meanVariance{reach: 1, values: []float64{f.variance.v0, f.variance.v0}}
	for _, next := range layout {
		prior := f.prior(last, next, size.nodes)
		err := particles.Advance(2, func(values, normals []registry.Vec) []registry.Vec { return f.step(values, normals, last, prior) })
		if err != nil {
			return nil, err
		}
		last = corrected(prior, particles)
		means = append(means, last)
		if see != nil {
			see(last.time, particles.Values(particlePrice))
		}
	}
	return means, nil
}

// prior is the last means on the next nodes, grown as the mean of all variances grows.
func (f leverageFit) prior(last, next meanVariance, nodes int) meanVariance {
	growth := f.variance.mean(next.time) / f.variance.mean(last.time)
	prior := meanVariance{time: next.time, reach: next.reach, values: make([]float64, nodes)}
	for i := range prior.values {
		x := next.reach * (2*float64(i)/float64(nodes-1) - 1)
		prior.values[i] = max(growth*last.at(x), leastVarianceShare*f.variance.mean(next.time))
	}
	return prior
}

// step moves the particles from the time of the last means to that of the prior.
func (f leverageFit) step(values, normals []registry.Vec, last, prior meanVariance) []registry.Vec {
	smile, from, to := f.smile(), last.time, prior.time
	tables := newLeverageTables(smile.Returns(from, to), to-from, meanVariances{last, prior}.at((from+to)/2))
	shock := hestonShock{ofVariance: normals[0], ofPrice: normals[1]}
	variance, unmoved := f.keptInBranch(values, shock.ofVariance, to-from)
	logReturn, variance := f.variance.leveragedStep(tables, values[particleMoneyness], variance, shock, to-from)
	price := f.grown(values[particlePrice], logReturn, from, to)
	moneyness := price.Log()
	expected := moneyness.LookUp(registry.NewTable(-prior.reach, prior.reach, prior.values))
	return []registry.Vec{
		particlePrice: price, particleVariance: variance, particleUnmovedVariance: unmoved,
		particleMoneyness: moneyness, particleSurprise: variance.Div(expected),
	}
}

// grown is a price over its forward after a step. Any dividend within the step is paid at its end.
func (f leverageFit) grown(price, logReturn registry.Vec, from, to float64) registry.Vec {
	const leastPrice = 1e-9 // This is where a price stays that a dividend would take below 0.
	cumDividend := f.smile().Forward(from) * f.market.Growth(f.asset, from, to) / f.smile().Forward(to)
	return price.Mul(logReturn.Exp()).Scale(cumDividend).Shift(1 - cumDividend).Max(registry.Const(leastPrice))
}

// nodeBelow splits a place among the nodes from 0 to last into a node and the share of the way to the next. A place
// beyond either end counts as that end.
func nodeBelow(place float64, last int) (node int, share float64) {
	if !(place > 0) {
		return 0, 0
	}
	if place > float64(last) {
		return last, 0
	}
	return int(place), place - float64(int(place))
}

// corrected multiplies each node of a prior by the mean surprise of the particles around it, weighted by nearness.
// Correcting a prior, rather than averaging the variances themselves, keeps the slope of the mean from biasing it.
func corrected(prior meanVariance, particles *registry.Particles) meanVariance {
	type node struct{ weight, surprise float64 }
	last := len(prior.values) - 1
	nodes := make([]node, last+2)
	surprises, perUnit := particles.Values(particleSurprise), float64(last)/(2*prior.reach)
	for k, x := range particles.Values(particleMoneyness) {
		i, upper := nodeBelow((x+prior.reach)*perUnit, last)
		nodes[i].weight += 1 - upper
		nodes[i].surprise += (1 - upper) * surprises[k]
		nodes[i+1].weight += upper
		nodes[i+1].surprise += upper * surprises[k]
	}
	values := make([]float64, last+1)
	for i := range values {
		values[i] = prior.values[i] * (nodes[i].surprise + priorWeight) / (nodes[i].weight + priorWeight)
	}
	return meanVariance{prior.time, prior.reach, values}
}
