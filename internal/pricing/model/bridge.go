package model

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/registry"
)

// bridgeSteps is the least number of steps, in a year and in all, where bridges depend on each other.
const bridgeSteps = 100

// bridges is how extremes between the points of the grid are drawn.
type bridges struct {
	watched []int // simulated assets
	// mixes weights the bridge drivers for each watched asset. Each extreme has its exact law, and they
	// are joined by a normal copula with the assets' correlation. Only that joining is approximate.
	mixes       [][]float64
	approximate bool
}

type watchKey struct {
	slot    int
	reading terms.Reading
}

func (m *Model) planBridges() error {
	m.Grid.Drivers = m.Process.Drivers()
	b, extremes := &m.Grid.bridges, map[watchKey]bool{}
	for _, o := range m.Contract.Observations {
		if slot := m.Setup.Slot(o.Asset); o.Reading == terms.Low || o.Reading == terms.High {
			if extremes[watchKey{slot, o.Reading}] = true; !slices.Contains(b.watched, slot) {
				b.watched = append(b.watched, slot)
			}
		}
	}
	if len(extremes) == 0 {
		return nil
	}
	if _, ok := m.Process.(registry.LocalVariance); !ok {
		return source.Mended(m.Setup.Settings.Pos.Errorf("the process %s cannot say how a price moves between dates, which continuous monitoring needs", m.Setup.Plugin.Name),
			"monitor on a schedule instead")
	}
	b.approximate = len(extremes) > 1
	var loadings [][]float64
	if correlated, ok := m.Process.(registry.Correlated); ok && len(b.watched) > 1 {
		loadings = correlated.Loadings()
	}
	width := 0
	for j, slot := range b.watched {
		mix := append(make([]float64, j), 1)
		if loadings != nil && floats.Norm(loadings[slot], 2) > 0 {
			mix = floats.ScaleTo(make([]float64, len(loadings[slot])), 1/floats.Norm(loadings[slot], 2), loadings[slot])
		}
		b.mixes, width = append(b.mixes, mix), max(width, len(mix))
	}
	m.Grid.Drivers += width
	return nil
}

// extreme draws the low or high of a Brownian bridge over the step that ends at a point: Glasserman,
// Monte Carlo Methods in Financial Engineering (2004), section 6.4.
func (p *Path) extreme(slot int, reading terms.Reading, point int) graph.Ref {
	side := map[terms.Reading]float64{terms.Low: -1, terms.High: 1}[reading]
	var bulge graph.Ref
	extra := p.normals[point-1][p.Model.Process.Drivers():]
	for k, weight := range p.Model.Grid.bridges.mixes[slices.Index(p.Model.Grid.bridges.watched, slot)] {
		bulge = graph.Add(bulge, graph.Scale(graph.Ref(extra[k]), weight))
	}
	before, after := p.States[point-1], registry.State{Prices: p.Before[point], Factors: p.States[point].Factors}
	variance, logarithmic := p.Model.Process.(registry.LocalVariance).LocalVariance(slot, before, after, p.Model.Grid.Times[point-1], p.Model.Grid.Times[point])
	reach := func(move graph.Ref) graph.Ref {
		logUniform := graph.Log(graph.NormCDF(graph.Scale(bulge, -side)))
		root := graph.Sqrt(graph.Add(graph.Mul(move, move), graph.Mul(logUniform, graph.Scale(graph.Ref(variance), -2))))
		return graph.Scale(graph.Add(move, graph.Scale(root, side)), 0.5)
	}
	from, to := graph.Ref(before.Prices[slot]), graph.Ref(after.Prices[slot])
	if !logarithmic {
		extreme := graph.Add(from, reach(graph.Sub(to, from)))
		if floored, ok := p.Model.Process.(registry.Floored); ok && reading == terms.Low && !math.IsInf(floored.Floor(slot), -1) {
			extreme = graph.Max(extreme, graph.Min(from, graph.Const(floored.Floor(slot))))
		}
		return extreme
	}
	extreme := graph.Grow(from, 1, reach(graph.Sub(graph.Log(to), graph.Log(from))))
	if p.Model.Grid.HasDividends() { // which can take a price to 0, where it stays
		return graph.Select(graph.Less(graph.Ref{}, from), extreme, graph.Ref{})
	}
	return extreme
}

// extremesSince joins the bridges from the last reading of an extreme to this one.
func (p *Path) extremesSince(o terms.Observation, fromPoint int, fromCum bool) graph.Ref {
	slot := p.Model.Setup.Slot(o.Asset)
	join := graph.Min
	if o.Reading == terms.High {
		join = graph.Max
	}
	var seen []graph.Ref
	if fromPoint == p.Model.Grid.Point[o.Date] {
		seen = append(seen, graph.Ref(p.Prices(o.Date)[slot]))
	} else if fromCum {
		seen = append(seen, graph.Ref(p.States[fromPoint].Prices[slot]))
	}
	for point := fromPoint + 1; point <= p.Model.Grid.Point[o.Date]; point++ {
		p.graph.SetStage(point)
		seen = append(seen, p.extreme(slot, o.Reading, point))
		if p.Model.Grid.dividends[point] != nil && (point < p.Model.Grid.Point[o.Date] || !p.Model.Grid.cum[o.Date]) {
			seen = append(seen, graph.Ref(p.States[point].Prices[slot]))
		}
	}
	p.graph.SetStage(0)
	for _, x := range seen[1:] {
		seen[0] = join(seen[0], x)
	}
	return seen[0]
}
