package reducers

import (
	"cmp"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mcdsl/mcdsl/registry"
)

func sobolPlugin() registry.ReducerPlugin {
	return registry.ReducerPlugin{
		Name: "sobol", Doc: "scrambled Sobol points on the draws that matter most", Automatic: true,
		Options: []registry.Option{
			{Name: "replicates", Kind: registry.Integer, Min: 2, Max: 1 << 20, Doc: "independent scrambles; default 64"},
		},
		New: newSobol,
	}
}

const (
	// Further dimensions of the sequence are no better than pseudo-random ones, and cost more.
	sobolDimensions = 96
	jitterColumn    = sobolDimensions
	// The drivers share knotBudget evenly, up to mostKnots each. It exceeds the dimensions so that strong drivers can
	// take more of those than weak ones. Each knot holds a register for the whole path.
	knotBudget, mostKnots = 2 * sobolDimensions, 32
	// Past mostReplicateBlocks a run gets more replicates, so that it can be shared out and interrupted.
	mostReplicateBlocks = 1 << 12
	// sequenceBlocks is all that a sequence of 32 bits has.
	sequenceBlocks = 1 << 32 / registry.BlockSize
)

// A driver's strength weights the variance of its knots when they are ranked. The strongest has 1. These two were set
// by trial.
const (
	// leastStrength is for a factor that the loadings show to be weak, since it may also act through a vol.
	leastStrength = 0.02
	// monitoringStrength is for the engine's own drivers, which only shape the extremes within a step.
	monitoringStrength = 0.1
)

// sobol builds each driver's Brownian motion by bridge (Caflisch, Morokoff and Owen, 1997), and correlated
// drivers from their principal factors (Acworth, Broadie and Glasserman, 1998). The coordinates with the
// most variance get Sobol points. Each group of paths is one scramble of the sequence, which is called a replicate.
type sobol struct {
	replicates int // This is 0 unless the user chose it.
	jumps      bool
	drivers    int // This counts only the process's own.
	// rotation turns principal factors into the first drivers, and strengths is their shares of variance.
	rotation  *mat.Dense
	strengths []float64
}

func newSobol(config registry.Config, problem *registry.Problem) (registry.Reducer, error) {
	process := problem.Path.Process
	s := &sobol{replicates: int(config.Number("replicates")), jumps: problem.Jumps, drivers: process.Drivers()}
	if correlated, ok := process.(registry.Correlated); ok {
		s.findFactors(correlated.Loadings())
	}
	return s, nil
}

func (s *sobol) Describe() string { return "sobol" }

// findFactors takes the eigenvectors of LᵀL, for the loadings L. If there are none, the drivers stay as they are.
func (s *sobol) findFactors(loadings [][]float64) {
	if len(loadings) == 0 || len(loadings[0]) < 2 {
		return
	}
	var gram mat.SymDense
	gram.SymOuterK(1, mat.NewDense(len(loadings), len(loadings[0]), slices.Concat(loadings...)).T())
	var eigen mat.EigenSym
	if !eigen.Factorize(&gram, true) {
		return
	}
	s.rotation = new(mat.Dense)
	eigen.VectorsTo(s.rotation)
	s.strengths = eigen.Values(nil)
	const tiny = 1e-300 // This avoids 0/0 where no asset has any vol.
	strongest := max(slices.Max(s.strengths), tiny)
	for k, variance := range s.strengths {
		s.strengths[k] = max(variance/strongest, leastStrength)
	}
}

func (s *sobol) Groups(blocks int) (size, fewest int) {
	if s.replicates > 0 {
		return min((blocks+s.replicates-1)/s.replicates, sequenceBlocks), s.replicates
	}
	// A power of 2 is a whole net, which is much more even than any other number of points.
	powerOfTwo := 1 << (bits.Len(uint(max(blocks/manyGroups, 1))) - 1)
	return min(powerOfTwo, mostReplicateBlocks), fewestGroups
}

func (s *sobol) Draw(src registry.Source) registry.Draws {
	steps := usedSteps(src)
	d := src.Plain()
	// Factors can mix only drivers whose bridges have the same knots.
	rotated := len(s.strengths)
	if slices.ContainsFunc(steps[:rotated], func(own []int) bool { return !slices.Equal(own, steps[0]) }) {
		rotated = 0
	}
	bridges := make([]*bridge, src.Drivers)
	for driver := range bridges {
		bridges[driver] = newBridge(src.Times, steps[driver], min(max(knotBudget/src.Drivers, 1), mostKnots))
	}
	for dimension, k := range s.rank(bridges, rotated) {
		k.normal = src.Normal(0)
		if dimension < sobolDimensions {
			k.normal = src.Column(dimension, 0).NormInv()
		}
		if dimension == 0 && s.jumps {
			k.normal, d.Weight = jitter(k.normal, src.Column(jitterColumn, 0))
		}
	}
	s.rotate(bridges[:rotated])
	for driver, b := range bridges {
		b.apply(d.Normals, src.Times, driver)
	}
	return d
}

// rank lists the knots of all bridges, the most important first. So many of the first bridges are principal factors.
func (s *sobol) rank(bridges []*bridge, factors int) []*knot {
	var knots []*knot
	importance := map[*knot]float32{} // Single precision keeps rounding from ordering knots that are equal.
	for driver, b := range bridges {
		strength := 1.0
		switch {
		case driver < factors:
			strength = s.strengths[driver]
		case driver >= s.drivers:
			strength = monitoringStrength
		}
		for i := range b.knots {
			k := &b.knots[i]
			knots = append(knots, k)
			importance[k] = float32(strength * k.variance)
		}
	}
	slices.SortStableFunc(knots, func(a, b *knot) int { return cmp.Compare(importance[b], importance[a]) })
	return knots
}

// rotate takes each knot's normals for principal factors, and replaces them by the drivers' own.
func (s *sobol) rotate(bridges []*bridge) {
	if len(bridges) == 0 {
		return
	}
	for k := range bridges[0].knots {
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
