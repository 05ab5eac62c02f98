package random

import (
	_ "embed"
	"math/bits"
	"strconv"
	"strings"
	"sync"

	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

// SobolDimensions is how many dimensions have direction numbers.
const SobolDimensions = 256

// sobolRun is how many points one call makes.
const sobolRun = 256

// Joe and Kuo, "Constructing Sobol sequences with better two-dimensional projections" (2008).
//
//go:embed joe-kuo.txt
var joeKuo string

// sobolAxis is one dimension, with all bits reversed, which is how the scrambling kernel takes them.
type sobolAxis struct {
	directions [32]uint32
	firstRun   [sobolRun]uint64
}

// sobolAxes makes each dimension when it is first used. The first has an empty line, and each other its polynomial and
// initial numbers.
var sobolAxes = sync.OnceValue(func() []func() *sobolAxis {
	lines := strings.Split("\n"+strings.TrimSpace(joeKuo), "\n")
	axes := make([]func() *sobolAxis, len(lines))
	for d, line := range lines {
		axes[d] = sync.OnceValue(func() *sobolAxis { return newSobolAxis(strings.Fields(line)) })
	}
	return axes
})

// newSobolAxis extends the initial numbers by the recurrence of Bratley and Fox (1988). With no
// polynomial it gives the first dimension, van der Corput's sequence.
func newSobolAxis(fields []string) *sobolAxis {
	numbers := make([]uint32, len(fields))
	for i, field := range fields {
		n, _ := strconv.Atoi(field)
		numbers[i] = uint32(n)
	}
	axis := new(sobolAxis)
	degree := len(fields) - 1
	v := &axis.directions
	for k := range v {
		switch {
		case degree < 0:
			v[k] = 1 << k
		case k < degree:
			v[k] = bits.Reverse32(numbers[k+1] << (31 - k))
		default:
			v[k] = v[k-degree] << degree
			for lag := 1; lag <= degree; lag++ {
				v[k] ^= v[k-lag] * (numbers[0] >> (degree - lag) & 1)
			}
		}
	}
	for i := range axis.firstRun {
		axis.firstRun[i] = axis.point(i)
	}
	return axis
}

// point is the XOR of the directions of an index's bits.
// So the points of any run are its first XOR those of the first run.
func (a *sobolAxis) point(index int) (x uint64) {
	for rest := uint32(index); rest != 0; rest &= rest - 1 {
		x ^= uint64(a.directions[bits.TrailingZeros32(rest)])
	}
	return x
}

// Sobol fills dst with the run-th 256 points of one dimension of the sequence, scrambled by k.
func (k Key) Sobol(set *kernel.Set, dimension, run int, dst []float64, scratch *kernel.Scramble) {
	axis := sobolAxes()[dimension]()
	own := k.Child(dimension)
	scratch[0] = axis.point(run * sobolRun)
	for i := 1; i < len(scratch); i += 2 {
		scratch[i] = own.Word(i)
		scratch[i+1] = own.Word(i+1)&^3 | 2 // A multiplier is twice an odd number.
	}
	set.Sobol(dst[:sobolRun], axis.firstRun[:], scratch)
}
