package reducers

import (
	"math"

	"github.com/mcdsl/mcdsl/registry"
)

// A group's mean is often skewed, so Student's t needs many of them to cover as it claims.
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
// variance of 1, is the given normal. Each is drawn given those before it, so none has to be stored.
func conditionOn(normals [][]registry.Vec, total registry.Vec, draws []draw, weights []float64) {
	remaining := make([]float64, len(draws)+1) // the sum's variance from each draw on
	for k := len(draws) - 1; k >= 0; k-- {
		remaining[k] = remaining[k+1] + weights[k]*weights[k]
	}
	rest := total.Scale(math.Sqrt(remaining[0]))
	for k, d := range draws {
		if weights[k] == 0 {
			continue
		}
		z := &normals[d.step][d.driver]
		explained := rest.Scale(weights[k] / remaining[k])
		if *z = z.Scale(math.Sqrt(remaining[k+1] / remaining[k])); remaining[k+1] > 0 {
			explained = explained.Add(*z)
		}
		*z, rest = explained, rest.Add(explained.Scale(-weights[k]))
	}
}

// conditionOnIncrement does so for the increment of one driver's Brownian motion over some steps.
func conditionOnIncrement(normals [][]registry.Vec, total registry.Vec, times []float64, driver int, steps []int) {
	draws, weights := make([]draw, len(steps)), make([]float64, len(steps))
	for k, step := range steps {
		draws[k], weights[k] = draw{step, driver}, math.Sqrt(times[step+1]-times[step])
	}
	conditionOn(normals, total, draws, weights)
}

// jitter shifts a stratified normal by a small amount that is the same for a whole group, and returns the
// likelihood ratio that undoes it. A jump in the payoff then falls anywhere in its cell. Without this, every
// group might put it on the same side, and agree on a wrong price with an error of 0.
func jitter(z, shift registry.Vec) (shifted, weight registry.Vec) {
	return z.Add(shift), z.Add(shift.Scale(0.5)).Mul(shift).Scale(-1).Exp()
}

// fillJitter spans a few of so many cells.
func fillJitter(block *registry.Block, cells int, dst []float64) {
	const stream, span = 1 << 20, 12
	block.Uniforms(stream, 0, dst)
	shift := (dst[0] - 0.5) * span / float64(max(cells, 32))
	for i := range dst {
		dst[i] = shift
	}
}
