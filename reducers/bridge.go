package reducers

import (
	"maps"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/registry"
)

// bridge builds one driver's Brownian motion from coarse to fine: first its end, then its middle given that, and so
// on by halves (Glasserman, 2004, section 3.1). The first few knots then carry most of the variance. Only the steps
// that read the driver count, and a point is a boundary between two of those.
type bridge struct {
	steps []int
	clock []float64 // clock[k] is the motion's variance at point k.
	knots []knot
}

// knot is where a bridge fixes the motion, between two points that are already fixed. The first has no right
// neighbour.
type knot struct {
	left, at, right int
	normal          registry.Vec
	variance        float64 // This is the variance of the motion there, given its neighbours.
}

// clockRounding lets a point count as the middle of a gap if only rounding puts it before that.
const clockRounding = 1e-12

// newBridge places at most so many knots, and leaves their normals to the caller.
func newBridge(times []float64, steps []int, most int) *bridge {
	b := &bridge{steps: steps, clock: []float64{0}}
	for k, step := range steps {
		b.clock = append(b.clock, b.clock[k]+times[step+1]-times[step])
	}
	if len(steps) == 0 {
		return b
	}
	b.knots = []knot{{at: len(steps), variance: b.clock[len(steps)]}}
	type gap struct{ left, right int }
	queue := []gap{{0, len(steps)}}
	for len(queue) > 0 && len(b.knots) < most {
		g := queue[0]
		queue = queue[1:]
		if g.right-g.left < 2 {
			continue
		}
		k := b.middle(g.left, g.right)
		b.knots = append(b.knots, k)
		queue = append(queue, gap{g.left, k.at}, gap{k.at, g.right})
	}
	return b
}

// middle is the knot that halves the time between two points, as nearly as the points between them allow.
func (b *bridge) middle(left, right int) knot {
	from, to := b.clock[left], b.clock[right]
	at, _ := slices.BinarySearch(b.clock, (from+to)/2-clockRounding)
	at = min(max(at, left+1), right-1)
	return knot{left: left, at: at, right: right, variance: (b.clock[at] - from) * (to - b.clock[at]) / (to - from)}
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
