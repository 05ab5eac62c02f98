package reducers

import (
	"cmp"
	"maps"
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mcdsl/mcdsl/registry"
)

func sobolPlugin() registry.ReducerPlugin {
	return registry.ReducerPlugin{
		Name: "sobol", Doc: "scrambled Sobol points on the draws that matter most", Automatic: true,
		Options: []registry.Option{{Name: "replicates", Kind: registry.Integer, Min: 2, Max: 1 << 20, Doc: "independent scrambles; default 64"}},
		New: func(config registry.Config, problem *registry.Problem) (registry.Reducer, error) {
			s := &sobol{replicates: int(config.Number("replicates")), jumps: problem.Jumps, drivers: problem.Path.Process.Drivers()}
			if correlated, ok := problem.Path.Process.(registry.Correlated); ok {
				s.findFactors(correlated.Loadings())
			}
			return s, nil
		},
	}
}

const (
	// Further dimensions of the sequence are no better than pseudo-random ones, and cost more.
	sobolDimensions = 96
	mostKnots       = 32
	jitterColumn    = sobolDimensions
	// Past mostReplicateBlocks a run gets more replicates, so that it can be shared out and interrupted.
	mostReplicateBlocks = 1 << 12
)

// sobol builds each driver's Brownian motion by bridge (Caflisch, Morokoff and Owen, 1997), and correlated
// drivers from their principal factors (Acworth, Broadie and Glasserman, 1998). The coordinates with the
// most variance get Sobol points.
type sobol struct {
	replicates int
	jumps      bool
	drivers    int // the process's own
	// rotation turns principal factors into the first drivers, and strengths is their shares of variance.
	rotation  *mat.Dense
	strengths []float64
}

func (s *sobol) Describe() string { return "sobol" }

func (s *sobol) findFactors(loadings [][]float64) {
	if len(loadings) == 0 || len(loadings[0]) < 2 {
		return
	}
	var gram mat.SymDense
	var eigen mat.EigenSym
	if gram.SymOuterK(1, mat.NewDense(len(loadings), len(loadings[0]), slices.Concat(loadings...)).T()); !eigen.Factorize(&gram, true) {
		return
	}
	s.rotation, s.strengths = new(mat.Dense), eigen.Values(nil)
	eigen.VectorsTo(s.rotation)
	for k, strongest := 0, max(s.strengths[len(s.strengths)-1], 1e-300); k < len(s.strengths); k++ {
		s.strengths[k] = max(s.strengths[k]/strongest, 0.02) // a factor may also act through a vol
	}
}

func (s *sobol) Groups(blocks int) (size, fewest int) {
	if s.replicates > 0 {
		return min((blocks+s.replicates-1)/s.replicates, 1<<24), s.replicates
	}
	// A power of 2 is a whole net, which is much more even than any other number of points.
	return min(1<<(bits.Len(uint(max(blocks/manyGroups, 1)))-1), mostReplicateBlocks), fewestGroups
}

// knot is where a bridge fixes a Brownian motion, between two places that are already fixed. The first
// has no right neighbour.
type knot struct {
	left, at, right int // among a driver's steps
	normal          registry.Vec
	variance        float64
}

// bridge is one driver's Brownian motion over the steps that read it.
type bridge struct {
	steps []int
	clock []float64
	knots []knot
}

func newBridge(times []float64, steps []int, most int) *bridge {
	b := &bridge{steps: steps, clock: []float64{0}}
	for k, step := range steps {
		b.clock = append(b.clock, b.clock[k]+times[step+1]-times[step])
	}
	if len(steps) == 0 {
		return b
	}
	b.knots = []knot{{at: len(steps), variance: b.clock[len(steps)]}}
	for gaps := [][2]int{{0, len(steps)}}; len(gaps) > 0 && len(b.knots) < most; gaps = gaps[1:] {
		left, right := gaps[0][0], gaps[0][1]
		if right-left < 2 {
			continue
		}
		from, to := b.clock[left], b.clock[right]
		at, _ := slices.BinarySearch(b.clock, (from+to)/2-1e-12)
		at = min(max(at, left+1), right-1)
		b.knots = append(b.knots, knot{left: left, at: at, right: right, variance: (b.clock[at] - from) * (to - b.clock[at]) / (to - from)})
		gaps = append(gaps, [2]int{left, at}, [2]int{at, right})
	}
	return b
}

// apply conditions a driver's normals on the knots.
func (b *bridge) apply(normals [][]registry.Vec, times []float64, driver int) {
	level := map[int]registry.Vec{}
	for _, k := range b.knots {
		value := k.normal.Scale(math.Sqrt(k.variance))
		if k.right > 0 {
			share := (b.clock[k.at] - b.clock[k.left]) / (b.clock[k.right] - b.clock[k.left])
			value = value.Add(level[k.left].Scale(1 - share)).Add(level[k.right].Scale(share))
		}
		level[k.at] = value
	}
	from := 0
	for _, to := range slices.Sorted(maps.Keys(level)) {
		total := level[to].Sub(level[from]).Scale(1 / math.Sqrt(b.clock[to]-b.clock[from]))
		conditionOnIncrement(normals, total, times, driver, b.steps[from:to])
		from = to
	}
}

func (s *sobol) Draw(src registry.Source) registry.Draws {
	steps, d := usedSteps(src), src.Plain()
	rotated := len(s.strengths)
	if slices.ContainsFunc(steps[:rotated], func(own []int) bool { return !slices.Equal(own, steps[0]) }) {
		rotated = 0
	}
	type coordinate struct {
		*knot
		importance float64
	}
	var coordinates []coordinate
	bridges := make([]*bridge, src.Drivers)
	for driver := range bridges {
		bridges[driver] = newBridge(src.Times, steps[driver], min(max(2*sobolDimensions/src.Drivers, 1), mostKnots))
		strength := 1.0
		if driver < rotated {
			strength = s.strengths[driver]
		} else if driver >= s.drivers { // which only shapes the extremes within a step
			strength = 0.1
		}
		for k := range bridges[driver].knots {
			coordinates = append(coordinates, coordinate{&bridges[driver].knots[k], strength * bridges[driver].knots[k].variance})
		}
	}
	slices.SortStableFunc(coordinates, func(a, b coordinate) int { return cmp.Compare(float32(b.importance), float32(a.importance)) })
	for dimension, c := range coordinates {
		if c.normal = src.Normal(0); dimension < sobolDimensions {
			c.normal = src.Column(dimension, 0).NormInv()
		}
		if dimension == 0 && s.jumps {
			c.normal, d.Weight = jitter(c.normal, src.Column(jitterColumn, 0))
		}
	}
	s.rotate(bridges[:rotated])
	for driver, b := range bridges {
		b.apply(d.Normals, src.Times, driver)
	}
	return d
}

// rotate takes each knot's normals for principal factors, and replaces them by the drivers' own.
func (s *sobol) rotate(bridges []*bridge) {
	for k := 0; len(bridges) > 0 && k < len(bridges[0].knots); k++ {
		drivers := make([]registry.Vec, len(bridges))
		for driver := range drivers {
			for factor, b := range bridges {
				drivers[driver] = drivers[driver].Add(b.knots[k].normal.Scale(s.rotation.At(driver, factor)))
			}
		}
		for driver, b := range bridges {
			b.knots[k].normal = drivers[driver]
		}
	}
}

func (s *sobol) NewFiller() registry.Filler {
	return func(block *registry.Block, column int, dst []float64) {
		if column == jitterColumn {
			fillJitter(block, block.Count*registry.BlockSize, dst)
		} else {
			block.Sobol(column, dst)
		}
	}
}
