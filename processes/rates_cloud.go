package processes

import (
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/registry"
)

// ratesCloud is the particle method of leverage_fit.go under a random rate. Each particle carries the rate's factors,
// and counts in proportion to its discount, which makes every mean one under the forward measure.
type ratesCloud struct{ fit leverageFit }

// cloudMeans is what a cloud finds, at the same times and nodes: the mean of Heston's variance, and the rate's part of
// Dupire's. That part may be negative.
type cloudMeans struct{ variances, ratesParts meanVariances }

func (m cloudMeans) appendTo(numbers []float64) []float64 {
	return m.ratesParts.appendTo(m.variances.appendTo(numbers))
}

func readCloudMeans(numbers []float64) (m cloudMeans, rest []float64) {
	m.variances, rest = readMeanVariances(numbers)
	m.ratesParts, rest = readMeanVariances(rest)
	return m, rest
}

// A particle has these quantities after those of leverageFit, and then the rate's factors.
const (
	// particleDiscount is over the curve's.
	particleDiscount = particleSurprise + 1 + iota
	// particleExcess is the short rate less the curve's.
	particleExcess
	particleRateFactors
)

func (c ratesCloud) hasRandomVariance() bool { return c.fit.variance.xi >= negligibleXi }

// contentOfRates lists numbers that tell models of the rate apart, whatever their options. They are what the model does
// on one arbitrary path.
func (c ratesCloud) contentOfRates() []float64 {
	const steps = 16
	rates := c.fit.market.Rates
	content, factors := []float64{rates.Correlation(c.fit.asset)}, rates.Start()
	for k := range steps {
		step := registry.Step{From: c.fit.horizon * float64(k) / steps, To: c.fit.horizon * float64(k+1) / steps}
		for driver := range rates.Drivers() {
			step.Normals = append(step.Normals, registry.Const(math.Sin(float64(1+k+steps*driver))))
		}
		var excess registry.Vec
		factors, excess = rates.Step(factors, step)
		number, _ := excess.Constant()
		content = append(content, number)
	}
	return content
}

// layOut stops at the horizon. Without a random variance the means change slowly, so the steps are twice as long.
func (c ratesCloud) layOut(size cloudSize) meanVariances {
	if !c.hasRandomVariance() {
		size.stride *= 2
	}
	layout := c.fit.layOut(size)
	last := slices.IndexFunc(layout, func(m meanVariance) bool { return m.time >= c.fit.horizon })
	return layout[:last+1]
}

// solve keeps the fine means, the rough ones, and the repriced vols.
func (c ratesCloud) solve() ([]float64, error) {
	repricer := newRepricer(c.fit.smile())
	fine, err := c.simulate(c.layOut(fineCloud), fineCloud, repricer)
	if err != nil {
		return nil, err
	}
	rough, err := c.simulate(c.layOut(roughCloud), roughCloud, nil)
	if err != nil {
		return nil, err
	}
	return append(rough.appendTo(fine.appendTo(nil)), repricer.vols...), nil
}

// adjust runs only the rough cloud again, on the same random numbers and nodes, and moves the fine means as it moves.
func (c ratesCloud) adjust(inputs, values []float64) ([]float64, error) {
	c.fit = c.fit.near(inputs)
	fine, rest := readCloudMeans(values)
	rough, repriced := readCloudMeans(rest)
	moved, err := c.simulate(rough.variances, roughCloud, nil)
	if err != nil {
		return nil, err
	}
	adjusted := cloudMeans{variances: fine.variances.movedLike(rough.variances, moved.variances)}
	for _, part := range fine.ratesParts {
		was, is := rough.ratesParts.at(part.time), moved.ratesParts.at(part.time)
		part.values = slices.Clone(part.values)
		for i := range part.values {
			x := part.reach * (2*float64(i)/float64(len(part.values)-1) - 1)
			part.values[i] += is(x) - was(x)
		}
		adjusted.ratesParts = append(adjusted.ratesParts, part)
	}
	return append(moved.appendTo(adjusted.appendTo(nil)), repriced...), nil
}

// simulate takes a cloud through the times of a layout, and shows it to the repricer, if there is one.
func (c ratesCloud) simulate(layout meanVariances, size cloudSize, repricer *repricer) (found cloudMeans, err error) {
	rates, v0 := c.fit.market.Rates, c.fit.variance.v0
	start := make([]float64, particleRateFactors)
	copy(start, c.fit.start())
	start[particleDiscount] = 1
	for _, factor := range rates.Start() {
		value, _ := factor.Constant()
		start = append(start, value)
	}
	size = size.under(c.fit.market.Fitting)
	particles, err := registry.NewParticles(size.blocks, size.stream, start...)
	if err != nil {
		return found, err
	}
	last := meanVariance{reach: 1, values: []float64{v0, v0}}
	part := meanVariance{reach: 1, values: []float64{0, 0}}
	for _, next := range layout {
		prior := c.fit.prior(last, next, size.nodes)
		step := func(values, normals []registry.Vec) []registry.Vec { return c.step(values, normals, last, prior, part) }
		if err := particles.Advance(2+rates.Drivers(), step); err != nil {
			return found, err
		}
		last, part = meansUnderRates(prior, particles)
		found.variances = append(found.variances, last)
		found.ratesParts = append(found.ratesParts, part)
		if repricer != nil {
			repricer.seeWeighted(last.time, particles.Values(particlePrice), particles.Values(particleDiscount))
		}
	}
	return found, nil
}

// step moves the particles from the time of the last means to that of the prior. The first two normals are the asset's.
func (c ratesCloud) step(values, normals []registry.Vec, last, prior, part meanVariance) []registry.Vec {
	const overnight = 1e-4 // The yield of a bond of so many years stands for the short rate.
	f, rates := c.fit, c.fit.market.Rates
	smile, from, to := f.smile(), last.time, prior.time
	returns := lessRatesPart(smile.Returns(from, to), to-from, part.at)
	moneyness := values[particleMoneyness]
	variance, unmoved := f.keptInBranch(values, normals[0], to-from)
	rho := f.variance.rho
	motion := normals[0].Scale(rho).Add(normals[1].Scale(math.Sqrt(1 - rho*rho)))
	var logReturn registry.Vec
	if c.hasRandomVariance() {
		tables := newLeverageTables(returns, to-from, meanVariances{last, prior}.at((from+to)/2))
		shock := hestonShock{ofVariance: normals[0], ofPrice: normals[1]}
		logReturn, variance = f.variance.leveragedStep(tables, moneyness, variance, shock, to-from)
	} else {
		logReturn = newStepTables(returns).logReturn(moneyness, motion)
	}

	correlation, ofRate := rates.Correlation(f.asset), slices.Clone(normals[2:])
	ofRate[0] = motion.Scale(correlation).Add(ofRate[0].Scale(math.Sqrt(1 - correlation*correlation)))
	factors, excess := rates.Step(values[particleRateFactors:], registry.Step{From: from, To: to, Normals: ofRate})

	price := f.grown(values[particlePrice], logReturn.Add(excess), from, to)
	expected := price.Log().LookUp(registry.NewTable(-prior.reach, prior.reach, prior.values))
	return append([]registry.Vec{
		particlePrice: price, particleVariance: variance, particleMoneyness: price.Log(), particleSurprise: variance.Div(expected),
		particleUnmovedVariance: unmoved,
		particleDiscount:        values[particleDiscount].Mul(excess.Scale(-1).Exp()),
		particleExcess:          rates.LogBond(factors, to, to+overnight).Scale(-1 / overnight),
	}, factors...)
}

// cloudNode adds up the particles around one price, weighted by nearness and by their discounts.
type cloudNode struct{ weight, surprise, excess float64 }

func (n *cloudNode) add(weight, surprise, excess float64) {
	n.weight += weight
	n.surprise += weight * surprise
	n.excess += weight * excess
}

// meansUnderRates corrects a prior of the mean variance, as corrected does, and finds the rate's part on its nodes.
//
// Where there are few particles, that part tends to twice the covariance of the rate and the log price, which is what
// it would be everywhere if they were jointly normal.
func meansUnderRates(prior meanVariance, particles *registry.Particles) (variance, ratesPart meanVariance) {
	last := len(prior.values) - 1
	gap := 2 * prior.reach / float64(last)
	nodes := make([]cloudNode, last+2)
	discounts, surprises := particles.Values(particleDiscount), particles.Values(particleSurprise)
	excesses := particles.Values(particleExcess)
	for k, x := range particles.Values(particleMoneyness) {
		i, share := nodeBelow((x+prior.reach)/gap, last)
		upper := discounts[k] * share
		nodes[i].add(discounts[k]-upper, surprises[k], excesses[k])
		nodes[i+1].add(upper, surprises[k], excesses[k])
	}
	// The excess has a mean of 0, and taking off the cloud's own mean removes most of the noise.
	var all cloudNode
	for _, n := range nodes {
		all.weight += n.weight
		all.excess += n.excess
	}
	covariance := 0.0
	for i := range nodes {
		nodes[i].excess -= nodes[i].weight * all.excess / all.weight
		covariance += float64(i) * gap * nodes[i].excess / all.weight
	}
	variance = meanVariance{prior.time, prior.reach, make([]float64, last+1)}
	ratesPart = meanVariance{prior.time, prior.reach, make([]float64, last+1)}
	above := 0.0
	for i, n := range slices.Backward(nodes[:last+1]) {
		variance.values[i] = prior.values[i] * (n.surprise + priorWeight) / (n.weight + priorWeight)
		ratesPart.values[i] = 2 * (gap*(above+n.excess/2) + priorWeight*covariance) / (n.weight + priorWeight)
		above += n.excess
	}
	// The end nodes also hold all particles beyond them, so their weights are no densities.
	ratesPart.values[0], ratesPart.values[last] = ratesPart.values[1], ratesPart.values[last-1]
	return variance, ratesPart
}
