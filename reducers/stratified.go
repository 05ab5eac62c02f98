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
		Options: []registry.Option{
			{Name: "strata", Kind: registry.Integer, Default: 256, Min: 2, Max: 1 << 16, Doc: "equally likely slices; default 256"},
			{Name: "allocation", Kind: registry.Choice, Choices: []string{"proportional", "optimal"}, Doc: "optimal gives noisier slices more paths"},
		},
		New: newStratified,
	}
}

// stratified follows Glasserman, Heidelberger and Shahabuddin, "Asymptotically optimal importance sampling
// and stratification for pricing path-dependent options" (1999).
type stratified struct {
	strata         int
	optimal, jumps bool
	direction      []float64
	// Each lane of a group has a stratum and a weight.
	stratum []int
	weight  []float64
	even    bool
}

const (
	positionColumn = iota
	weightColumn
	shiftColumn
)

func newStratified(config registry.Config, problem *registry.Problem) (registry.Reducer, error) {
	modes, err := findModes(problem)
	if err != nil {
		return nil, err
	}
	s := &stratified{strata: int(config.Number("strata")), optimal: config.Choice("allocation") == "optimal", jumps: problem.Jumps, direction: modes[0].direction}
	lanes := max(s.strata, registry.BlockSize)
	if s.even = !s.optimal && lanes%s.strata == 0 && lanes%registry.BlockSize == 0; !s.even {
		lanes = (4*s.strata + registry.BlockSize - 1) / registry.BlockSize * registry.BlockSize
	}
	s.stratum, s.weight = make([]int, lanes), make([]float64, lanes)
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
	err := pilot(max(8, 8192/len(s.stratum)), func(block int, values []float64) {
		for i, value := range values { // Welford's update
			lane := block*registry.BlockSize + i
			k, x := s.stratum[lane], value/s.weight[lane]
			counts[k]++
			miss := x - means[k]
			means[k] += miss / counts[k]
			squares[k] += miss * (x - means[k])
		}
	})
	for k := range deviations {
		if deviations[k] = math.Sqrt(squares[k] / counts[k]); !(deviations[k] < math.Inf(1)) {
			deviations[k] = 0
		}
	}
	return deviations, err
}

// Use gives each stratum one lane, and the rest in proportion to the deviations.
func (s *stratified) Use(deviations []float64) {
	cumulative := floats.CumSum(make([]float64, s.strata), deviations)
	spare, from := len(s.stratum)-s.strata, 0
	for k := range s.strata {
		share := float64(k+1) / float64(s.strata)
		if total := cumulative[s.strata-1]; total > 0 {
			share = cumulative[k] / total
		}
		to := k + 1 + int(math.Round(share*float64(spare)))
		for lane := from; lane < to; lane++ {
			s.stratum[lane], s.weight[lane] = k, float64(len(s.stratum))/float64(s.strata*(to-from))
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
		switch first := block.Index * registry.BlockSize; column {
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
