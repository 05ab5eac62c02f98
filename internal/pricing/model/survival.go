package model

import (
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/closedform"
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/pricing/model/brownian"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/registry"
)

// Where a contract only compares one continuous extreme with fixed levels, the extreme need not be drawn. Given
// the points of the grid, the chance that no bridge reaches a level is known, so each amount can be replaced by
// its mean over the bridges (Glasserman, Monte Carlo Methods in Financial Engineering, 2004, section 6.4). That
// takes out noise, and leaves a payoff that does not jump at the barrier.

// mostLevels bounds the barriers on one extreme, each of which costs an exponential on every step.
const mostLevels = 4

// barrier is an extreme that the contract only compares with fixed levels.
type barrier struct {
	// extreme is the contract's node for it, which joins the readings over all stretches of time.
	extreme graph.Ref
	// last is the last of those readings.
	last terms.Observation
	// levels are in ascending order.
	levels []float64
}

func readsBridges(o terms.Observation) bool {
	return o.Reading != terms.Price && o.Reading != terms.Offered
}

// barrier finds the contract's, if it is all that the bridges are needed for.
func (m *Model) barrier() (b barrier, found bool) {
	readings := slices.DeleteFunc(slices.Clone(m.Contract.Observations), func(o terms.Observation) bool { return !readsBridges(o) })
	if len(readings) == 0 || m.Contract.HasExercise() || m.Grid.HasDividends() {
		return b, false
	}
	b.last = readings[len(readings)-1]
	isOther := func(o terms.Observation) bool { return o.Reading != b.last.Reading || o.Asset != b.last.Asset }
	if b.last.Reading != terms.Low && b.last.Reading != terms.High || slices.ContainsFunc(readings, isOther) {
		return b, false
	}
	if readings[0].From != terms.Beginning || m.pointOf(b.last) <= m.Grid.start || !m.bridgesInLogs(m.slotOf(b.last)) {
		return b, false
	}
	b.extreme, found = m.joinOf(readings)
	if !found {
		return b, false
	}
	var stops []graph.Ref
	for _, date := range m.Contract.Dates[:len(m.Contract.Dates)-1] {
		stops = append(stops, date.Stop)
	}
	inStops, inCash := graph.ConeOf(stops), graph.ConeOf(m.Compiled.Cash, b.extreme)
	readApart := func(o terms.Observation) bool { return inStops.Has(o.Ref) || inCash.Has(o.Ref) }
	if slices.ContainsFunc(readings, readApart) {
		return b, false
	}
	b.levels, found = m.levelsOf(b.extreme)
	return b, found && len(b.levels) > 0 && len(b.levels) <= mostLevels
}

// joinOf finds the node in the cash that is the extreme of all of some readings, and perhaps of a constant.
func (m *Model) joinOf(readings []terms.Observation) (join graph.Ref, found bool) {
	op := kernel.Min
	if readings[0].Reading == terms.High {
		op = kernel.Max
	}
	// A running extreme takes in one reading after another.
	cone, joined := graph.ConeOf(m.Compiled.Cash), 0
	for i := 0; i < cone.Len() && joined < len(readings); i++ {
		args, _ := cone.At(i).Args()
		next := readings[joined].Ref
		begins := joined == 0 && args[0] == next && args[1].IsConst()
		extends := joined > 0 && (args[0] == join && args[1] == next || args[0] == next && args[1] == join)
		if cone.At(i).Op() == op && (begins || extends) {
			join = cone.At(i)
			joined++
		}
	}
	return join, joined == len(readings)
}

func (m *Model) bridgesInLogs(slot int) bool {
	defer Blame(m.Setup.Culprit())
	start := m.Process.Start()
	_, logarithmic := m.Process.(registry.LocalVariance).LocalVariance(slot, start, start, m.Grid.Times[0], m.Grid.Times[1])
	return logarithmic
}

// levelsOf lists where the comparisons of a node change. It fails if the cash depends on the node in any other way.
func (m *Model) levelsOf(input graph.Ref) (levels []float64, onlyCompared bool) {
	cone := graph.ConeOf(m.Compiled.Cash)
	var comparisons []graph.Ref
	for i, reached := range cone.Reach(input) {
		comparison := cone.At(i)
		if !reached || !comparison.Op().Compares() {
			continue
		}
		if uses := graph.Abstract([]graph.Ref{comparison}, append([]graph.Ref{input}, m.Compiled.inputs...)).Uses(); len(uses) > 1 {
			continue
		}
		pieces := closedform.ProfileOf(comparison, input, 1).Pieces()
		if pieces == nil {
			return nil, false
		}
		for _, piece := range pieces[1:] {
			levels = append(levels, piece.From)
		}
		comparisons = append(comparisons, comparison)
	}
	slices.Sort(levels)
	return slices.Compact(levels), !graph.ConeOf(m.Compiled.Cash, comparisons...).Has(input)
}

// overBridges gives, for each date whose cash reads the barrier, its mean over the bridges.
func (p *Path) overBridges(b barrier) map[int]graph.Ref {
	m := p.Model
	var dates []int
	var amounts []graph.Ref
	cone := graph.ConeOf(m.Compiled.Cash)
	reached := cone.Reach(b.extreme)
	for d, amount := range m.Compiled.Cash {
		if cone.Has(amount) && reached[cone.Index(amount)] {
			dates = append(dates, d)
			amounts = append(amounts, amount)
		}
	}
	cash, means := graph.Abstract(amounts, m.Compiled.inputs), map[int]graph.Ref{}
	// The levels cut the extreme's range into bands, within each of which its value does not matter.
	edges := slices.Concat([]float64{b.levels[0] / 2}, b.levels, []float64{2 * b.levels[len(b.levels)-1]})
	aboveBottom := graph.Const(1)
	for band := range len(edges) - 1 {
		var aboveTop graph.Ref
		if band < len(b.levels) {
			aboveTop = p.chanceAbove(b.last, b.levels[band])
		}
		within := cash.Build(func(observation int) graph.Ref {
			if readsBridges(m.Contract.Observations[observation]) {
				return graph.Const((edges[band] + edges[band+1]) / 2)
			}
			return p.observed[observation]
		})
		chance := graph.Sub(aboveBottom, aboveTop)
		for i, d := range dates {
			means[d] = graph.Add(means[d], weighted(within.Of(amounts[i]), chance))
		}
		aboveBottom = aboveTop
	}
	return means
}

// weighted is an amount times its chance. An amount that cannot come about may be NaN.
func weighted(amount, chance graph.Ref) graph.Ref {
	if amount.Is(0) {
		return amount
	}
	if amount.IsFinite() {
		return graph.Mul(chance, amount)
	}
	return graph.Select(graph.Less(graph.Ref{}, chance), graph.Mul(chance, amount), graph.Ref{})
}

// chanceAbove is the chance that an extreme lies above a level, given the points of the grid.
func (p *Path) chanceAbove(o terms.Observation, level float64) graph.Ref {
	m := p.Model
	w := watch{slot: m.slotOf(o), reading: o.Reading}
	distance := func(point int) graph.Ref {
		logRatio := graph.Shift(graph.Log(graph.Ref(p.States[point].Prices[w.slot])), -math.Log(level))
		return graph.Max(graph.Scale(logRatio, -w.side()), graph.Ref{})
	}
	survival := graph.Const(1)
	for point := m.Grid.start + 1; point <= m.pointOf(o); point++ {
		p.graph.SetStage(point)
		a, b := distance(point-1), distance(point)
		law, _ := p.lawOfStep(w.slot, point)
		survival = graph.Mul(survival, brownian.ChanceOfNoTouch(a, b, law, w.side()))
	}
	p.graph.SetStage(0)
	if w.reading == terms.High {
		return graph.Sub(graph.Const(1), survival)
	}
	return survival
}
