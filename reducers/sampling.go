package reducers

import (
	"math"

	"github.com/mcdsl/mcdsl/registry"
)

// Larger groups reduce the variance more. But the error bar comes from the groups' means, which are often skewed, so
// Student's t needs many of them to cover as it claims. A run aims for manyGroups, and never has under fewestGroups.
const (
	manyGroups   = 64
	fewestGroups = 16
)

// draw is one normal of a path.
type draw struct{ step, driver int }

// usedSteps lists, for each driver, the steps at which the payoff reads it.
func usedSteps(src registry.Source) [][]int {
	steps := make([][]int, src.Drivers)
	for driver := range steps {
		for step := range len(src.Times) - 1 {
			if src.Uses(step, driver) {
				steps[driver] = append(steps[driver], step)
			}
		}
	}
	return steps
}

// conditionOn replaces some independent normals by ones with the same law whose weighted sum, scaled to a
// variance of 1, is the given normal. Each is drawn given those before it, so none has to be stored: it is its
// regression on what is left of the sum, plus its old self scaled to the variance that this leaves.
func conditionOn(normals [][]registry.Vec, total registry.Vec, draws []draw, weights []float64) {
	remaining := make([]float64, len(draws)+1) // remaining[k] is the variance of the sum from draw k on.
	for k := len(draws) - 1; k >= 0; k-- {
		remaining[k] = remaining[k+1] + weights[k]*weights[k]
	}
	rest := total.Scale(math.Sqrt(remaining[0]))
	for k, d := range draws {
		if weights[k] == 0 {
			continue
		}
		z := rest.Scale(weights[k] / remaining[k])
		noise := normals[d.step][d.driver].Scale(math.Sqrt(remaining[k+1] / remaining[k]))
		if remaining[k+1] > 0 {
			z = z.Add(noise)
		}
		normals[d.step][d.driver] = z
		rest = rest.Add(z.Scale(-weights[k]))
	}
}

// conditionOnIncrement does so for the increment of one driver's Brownian motion over some steps.
func conditionOnIncrement(normals [][]registry.Vec, total registry.Vec, times []float64, driver int, steps []int) {
	draws, weights := make([]draw, len(steps)), make([]float64, len(steps))
	for k, step := range steps {
		draws[k] = draw{step, driver}
		weights[k] = math.Sqrt(times[step+1] - times[step])
	}
	conditionOn(normals, total, draws, weights)
}

// jitter shifts a stratified normal by a small amount that is the same for a whole group, and returns the
// likelihood ratio that undoes it. A jump in the payoff then falls anywhere in its cell. Without this, every
// group might put it on the same side, and agree on a wrong price with an error of 0.
func jitter(z, shift registry.Vec) (shifted, weight registry.Vec) {
	return z.Add(shift), z.Add(shift.Scale(0.5)).Mul(shift).Scale(-1).Exp()
}

const (
	// jitterStream keeps the jitter apart from the streams that samplers number from 0.
	jitterStream = 1 << 20
	// The jitter is uniform over jitterSpan divided by the number of cells. A cell in the middle is √(2π) over that
	// number wide, so this is nearly five of them. A wider span covers cells further out, but adds noise by its weight.
	jitterSpan = 12
	// fewestJitterCells keeps the span, and so that noise, small where the cells are few.
	fewestJitterCells = 32
)

// fillJitter writes the shift of a group that is spread over so many equally likely cells.
func fillJitter(block *registry.Block, cells int, dst []float64) {
	block.Uniforms(jitterStream, 0, dst)
	shift := (dst[0] - 0.5) * jitterSpan / float64(max(cells, fewestJitterCells))
	for i := range dst {
		dst[i] = shift
	}
}
