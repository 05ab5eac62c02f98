package model

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/pricing/model/brownian"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/registry"
)

// bridgeSteps is the least number of steps, in a year and in all, where several extremes are monitored. More steps
// cost time, and shrink the error in how those extremes depend on each other. It is a round figure, not a derived one.
const bridgeSteps = 100

// bridges is how extremes between the points of the grid are drawn, for continuous monitoring.
//
// Given its ends, a step is taken for a Brownian bridge, whose low and high have known laws, so one more normal a step
// draws an extreme. Several extremes each keep their exact law, and are joined by a normal copula with the assets'
// correlation. Only that joining is approximate.
type bridges struct {
	// watched lists the slots of the assets that are monitored.
	watched []int
	// loadings has, for each watched asset, weights of unit norm on the bridges' drivers.
	loadings [][]float64
	// directions correlates the assets that are read at a hit, and is nil if there are none.
	directions [][]float64
	// motions correlates the factors that are read at a hit with the assets, and is nil if there are none.
	motions [][]float64
	// drivers counts the normals that the bridges add to each step: for extremes, then for hits, then for heights.
	drivers      int
	firstForHits int
	heights      heights
	// approximate is set if what happens within a step is drawn in several parts that are not truly independent.
	approximate bool
	// driftIsRandom is set if the rate moves within the steps of a bridge.
	driftIsRandom bool
}

// randomDriftSteps is the least number of steps, in a year and in all, for a bridge under random rates. A bridge takes
// the drift as constant, and the rate changes it little in some weeks. It is a round figure.
const randomDriftSteps = 16

// stepsPerYear is the least that the bridges need, or 0 if they are exact.
func (b bridges) stepsPerYear(horizon float64) float64 {
	switch {
	case b.approximate:
		return max(bridgeSteps, bridgeSteps/horizon)
	case b.driftIsRandom:
		return max(randomDriftSteps, randomDriftSteps/horizon)
	case b.heights.arithmetic:
		return max(averageStepsPerYear, fewestAverageSteps/horizon)
	}
	return 0
}

// watch is one extreme of one asset.
type watch struct {
	slot    int
	reading terms.Reading // Low or High
}

// side is the direction in which the extreme lies: −1 for a low, and 1 for a high.
func (w watch) side() float64 {
	if w.reading == terms.Low {
		return -1
	}
	return 1
}

// further is whichever of two prices is the more extreme.
func (w watch) further(a, b graph.Ref) graph.Ref { return w.reading.Further(a, b) }

// watchOf is the extreme that an observation needs, if any.
func (m *Model) watchOf(o terms.Observation) (watch, bool) {
	if o.Passage != nil && !o.Passage.Ends {
		return watch{slot: m.Setup.Slot(o.Passage.Barrier.Asset), reading: o.Passage.Barrier.Side}, true
	}
	return watch{slot: m.slotOf(o), reading: o.Reading}, o.Reading.IsExtreme()
}

// planBridges finds what the contract reads between the points of the grid, and gives it drivers.
func (m *Model) planBridges() (bridges, error) {
	var watched []int
	watches := map[watch]bool{}
	for _, o := range m.Contract.Observations {
		w, isWatched := m.watchOf(o)
		if !isWatched {
			continue
		}
		watches[w] = true
		if !slices.Contains(watched, w.slot) {
			watched = append(watched, w.slot)
		}
	}
	b := bridges{watched: watched, loadings: m.bridgeLoadings(watched)}
	b.firstForHits = widest(b.loadings)
	hitDrivers, hitsAreExact := m.planHits()
	b.directions = m.directionsOfReturns()
	if b.directions != nil {
		hitDrivers = firstOtherDriver + widest(b.directions)
	}
	b.motions = m.motionsOfReturns()
	if b.motions != nil {
		hitDrivers = firstOtherDriver + widest(b.motions)
	}
	b.heights = m.planHeights(b.firstForHits + hitDrivers)
	b.drivers = b.heights.first + b.heights.drivers

	averages := len(b.heights.averaged) > 0
	_, local := m.Process.(registry.LocalVariance)
	_, given := m.Process.(registry.Given)
	b.approximate = len(watches) > 1 || !hitsAreExact || averages && (len(watched) > 0 || !local)
	b.driftIsRandom = m.HasRandomRates() && (averages || len(watched) > 0)
	if len(watched) > 0 && !local || averages && given {
		const fault = "the process %s cannot say how a price moves between dates, which continuous monitoring needs"
		return bridges{}, source.Mended(m.Setup.Settings.Pos.Errorf(fault, m.Setup.Plugin.Name),
			"monitor on a schedule instead")
	}
	return b, nil
}

// bridgeLoadings correlates the watched assets' bridges as the process does their returns. Where it says nothing of
// that, each asset gets a driver to itself.
func (m *Model) bridgeLoadings(watched []int) [][]float64 {
	var ofReturns [][]float64
	if correlated, ok := m.Process.(registry.Correlated); ok && len(watched) > 1 {
		ofReturns = correlated.Loadings()
	}
	loadings := make([][]float64, len(watched))
	for i, slot := range watched {
		var row []float64
		if ofReturns != nil {
			row = ofReturns[slot]
		}
		if norm := floats.Norm(row, 2); norm > 0 {
			loadings[i] = floats.ScaleTo(make([]float64, len(row)), 1/norm, row)
		} else {
			loadings[i] = make([]float64, i+1)
			loadings[i][i] = 1
		}
	}
	return loadings
}

// extremeBetween is an asset's low or high between two instants. The candidates are each step's own extreme, and the
// price just after each dividend, which no bridge reaches.
func (p *Path) extremeBetween(w watch, from, to instant) graph.Ref {
	exDividendPrice := func(point int) graph.Ref { return graph.Ref(p.States[point].Prices[w.slot]) }
	var candidates []graph.Ref
	switch {
	case from.point == to.point:
		candidates = append(candidates, graph.Ref(p.pricesAt(to)[w.slot]))
	case from.cumDividend:
		candidates = append(candidates, exDividendPrice(from.point))
	}
	for point := from.point + 1; point <= to.point; point++ {
		p.graph.SetStage(point)
		candidates = append(candidates, p.extremeOfStep(w, point))
		paysInTime := point < to.point || !to.cumDividend
		if p.Model.Grid.dividends[point] != nil && paysInTime {
			candidates = append(candidates, exDividendPrice(point))
		}
	}
	p.graph.SetStage(0)
	extreme := candidates[0]
	for _, candidate := range candidates[1:] {
		extreme = w.further(extreme, candidate)
	}
	return extreme
}

// extremeOfStep draws an asset's low or high over the step that ends at a point. The bridge is in the log price or in
// the price itself, whichever the process gives the variance of.
func (p *Path) extremeOfStep(w watch, point int) graph.Ref {
	law, logarithmic := p.lawOfStep(w.slot, point)
	from := graph.Ref(p.States[point-1].Prices[w.slot])
	to := graph.Ref(p.Before[point][w.slot])
	normal := p.bridgeNormal(w.slot, point)
	end := graph.Sub(to, from)
	if logarithmic {
		end = graph.Sub(graph.Log(to), graph.Log(from))
	}
	p.Spans = append(p.Spans, brownian.NewSpan(end, law, normal, w.side()))
	return p.Model.extremeOfBridge(w, from, to, law, logarithmic, normal)
}

// extremeOfBridge is the low or the high that a normal draws between two prices.
func (m *Model) extremeOfBridge(w watch, from, to graph.Ref, law brownian.Law, logarithmic bool, normal graph.Ref) graph.Ref {
	if !logarithmic {
		extreme := graph.Add(from, brownian.Extreme(graph.Sub(to, from), law, normal, w.side()))
		return m.aboveFloor(w, extreme, from)
	}
	logReturn := graph.Sub(graph.Log(to), graph.Log(from))
	extreme := graph.Grow(from, 1, brownian.Extreme(logReturn, law, normal, w.side()))
	if m.Grid.HasDividends() { // A dividend can take a price to 0, where it stays and has no logarithm.
		var zero graph.Ref
		return graph.Select(graph.Less(zero, from), extreme, zero)
	}
	return extreme
}

// lawOfStep asks the process how an asset moves in the step that ends at a point, and whether that is in its log.
func (p *Path) lawOfStep(slot, point int) (brownian.Law, bool) {
	m := p.Model
	defer Blame(m.Setup.Culprit())
	start := p.States[point-1]
	end := registry.State{Prices: p.Before[point], Factors: p.States[point].Factors}
	local := m.Process.(registry.LocalVariance) // planBridges has checked this.
	variance, logarithmic := local.LocalVariance(slot, start, end, m.Grid.Times[point-1], m.Grid.Times[point])
	law := brownian.Law{Variance: graph.Ref(variance)}
	if skewed, ok := m.Process.(registry.Skewed); ok {
		law.Slope = graph.Ref(skewed.VarianceSlope(slot, start, end, m.Grid.Times[point-1], m.Grid.Times[point]))
	}
	return law, logarithmic
}

// bridgeNormal is the standard normal that draws an asset's extremes over the step that ends at a point.
func (p *Path) bridgeNormal(slot, point int) (normal graph.Ref) {
	bridges := p.Model.Grid.bridges
	drivers := p.normals[point-1][p.Model.Process.Drivers():]
	for k, weight := range bridges.loadings[slices.Index(bridges.watched, slot)] {
		normal = graph.Add(normal, graph.Scale(graph.Ref(drivers[k]), weight))
	}
	return normal
}

// aboveFloor keeps a step's low from passing the process's floor, or its starting price if that is already lower.
func (m *Model) aboveFloor(w watch, extreme, from graph.Ref) graph.Ref {
	floored, ok := m.Process.(registry.Floored)
	if !ok || w.reading != terms.Low {
		return extreme
	}
	floor := floored.Floor(w.slot)
	if math.IsInf(floor, -1) {
		return extreme
	}
	return graph.Max(extreme, graph.Min(from, graph.Const(floor)))
}
