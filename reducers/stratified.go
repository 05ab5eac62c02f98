package reducers

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mcdsl/mcdsl/registry"
)

func stratifiedPlugin() registry.ReducerPlugin {
	return registry.ReducerPlugin{
		Name: "stratified", Doc: "spreads the paths evenly along the direction that matters to the payoff",
		Automatic: true, Reserve: true,
		Options: []registry.Option{
			{
				Name: "strata", Kind: registry.Integer, Default: 256, Min: 2, Max: 1 << 16,
				Doc: "equally likely slices; default 256",
			},
			{
				Name: "allocation", Kind: registry.Choice, Choices: []string{"proportional", "optimal"},
				Doc: "optimal gives noisier slices more paths",
			},
		},
		New: newStratified,
	}
}

// stratified cuts the normal along one direction of the draws into equally likely strata, and gives each a fixed
// number of a group's paths. The other draws are made given that one. It follows Glasserman, Heidelberger and
// Shahabuddin, "Asymptotically optimal importance sampling and stratification for pricing path-dependent options" (1999).
type stratified struct {
	strata         int
	optimal, jumps bool
	direction      []float64
	// Each path of a group has a stratum and a weight.
	stratum []int
	weight  []float64
	even    bool // All strata have as many paths, so every weight is 1.
}

// The columns that the filler supplies.
const (
	positionColumn = iota
	weightColumn
	shiftColumn
)

const (
	// pathsPerStratum is the mean over a group whose strata are not even. More lets the allocation follow the
	// deviations more closely, and leaves fewer groups for the error bar.
	pathsPerStratum = 4
	// The pilot that measures the strata has about this many paths, and at least this many groups.
	allocationPilotPaths, allocationPilotGroups = 8192, 8
)

func newStratified(config registry.Config, problem *registry.Problem) (registry.Reducer, error) {
	modes, err := findModes(problem)
	if err != nil {
		return nil, err
	}
	s := &stratified{
		strata:    int(config.Number("strata")),
		optimal:   config.Choice("allocation") == "optimal",
		jumps:     problem.Jumps,
		direction: modes[0].direction,
	}
	paths := max(s.strata, registry.BlockSize)
	s.even = !s.optimal && paths%s.strata == 0 && paths%registry.BlockSize == 0
	if !s.even {
		blocks := (pathsPerStratum*s.strata + registry.BlockSize - 1) / registry.BlockSize
		paths = blocks * registry.BlockSize
	}
	s.stratum = make([]int, paths)
	s.weight = make([]float64, paths)
	s.Use(slices.Repeat([]float64{1}, s.strata))
	return s, nil
}

func (s *stratified) Describe() string {
	if s.optimal {
		return fmt.Sprintf("stratified(%d, optimal)", s.strata)
	}
	return fmt.Sprintf("stratified(%d)", s.strata)
}

// Tune measures each stratum's standard deviation, to which Neyman's allocation is proportional.
func (s *stratified) Tune(pilot func(groups int, visit func(block int, values []float64)) error) ([]float64, error) {
	deviations := slices.Repeat([]float64{1}, s.strata)
	if !s.optimal {
		return deviations, nil
	}
	counts, means, squares := make([]float64, s.strata), make([]float64, s.strata), make([]float64, s.strata)
	groups := max(allocationPilotGroups, allocationPilotPaths/len(s.stratum))
	err := pilot(groups, func(block int, values []float64) {
		for i, value := range values { // This is Welford's update.
			path := block*registry.BlockSize + i
			k := s.stratum[path]
			x := value / s.weight[path]
			counts[k]++
			miss := x - means[k]
			means[k] += miss / counts[k]
			squares[k] += miss * (x - means[k])
		}
	})
	for k := range deviations {
		deviations[k] = math.Sqrt(squares[k] / counts[k])
		if !(deviations[k] < math.Inf(1)) {
			deviations[k] = 0
		}
	}
	return deviations, err
}

// Use gives each stratum one path, and the rest in proportion to the deviations.
func (s *stratified) Use(deviations []float64) {
	cumulative := floats.CumSum(make([]float64, s.strata), deviations)
	spare := len(s.stratum) - s.strata
	from := 0
	for k := range s.strata {
		share := float64(k+1) / float64(s.strata)
		if total := cumulative[s.strata-1]; total > 0 {
			share = cumulative[k] / total
		}
		to := k + 1 + int(math.Round(share*float64(spare)))
		for path := from; path < to; path++ {
			s.stratum[path] = k
			s.weight[path] = float64(len(s.stratum)) / float64(s.strata*(to-from))
		}
		from = to
	}
}

func (s *stratified) Groups(int) (size, fewest int) {
	return len(s.stratum) / registry.BlockSize, fewestGroups
}

func (s *stratified) Draw(src registry.Source) registry.Draws {
	d := src.Plain()
	draws, weights := newBasis(src).expand(s.direction)
	if len(draws) == 0 {
		return d
	}
	position := src.Column(positionColumn, 0).NormInv()
	if s.jumps {
		position, d.Weight = jitter(position, src.Column(shiftColumn, 0))
	}
	if !s.even {
		d.Weight = d.Weight.Mul(src.Column(weightColumn, 0))
	}
	conditionOn(d.Normals, position, draws, weights)
	return d
}

func (s *stratified) NewFiller() registry.Filler {
	return func(block *registry.Block, column int, dst []float64) {
		first := block.Index * registry.BlockSize
		switch column {
		case weightColumn:
			copy(dst, s.weight[first:])
		case shiftColumn:
			fillJitter(block, s.strata, dst)
		default:
			block.Uniforms(0, block.Index, dst)
			width := 1 / float64(s.strata)
			for i, stratum := range s.stratum[first:][:len(dst)] {
				dst[i] = (float64(stratum) + dst[i]) * width
			}
		}
	}
}
