package kernel

import (
	"math"
	"sync"
)

// GreatestNormal bounds the size of a normal draw. The law has a mass of 1e-17 beyond it.
const GreatestNormal = 8.58

const (
	// layers is repeated by the generator of the kernels. More would make the remainder rarer, but their widths
	// would crowd the level 1 cache.
	layers = 1 << 11
	// spareLayers is the area that the layers leave, in layers. With much less, the last would not fit under the curve.
	spareLayers     = 2.5
	remainderChance = spareLayers / (layers + spareLayers)
	// halfBell is the area under bell to the right of 0, which is √(π/2).
	halfBell  = math.SqrtPi / math.Sqrt2
	layerArea = halfBell / (layers + spareLayers)
)

// bell is the normal density, scaled to be 1 at 0.
func bell(x float64) float64 { return math.Exp(-x * x / 2) }

// ziggurat splits the normal law, exactly, into a mixture of two. One is a stack of layers of equal area that lie wholly
// under the bell, as in McFarland, "A modified ziggurat algorithm for generating exponentially and normally distributed
// pseudorandom numbers" (2016). A point in a random layer needs no test, so that suits vector kernels. The other is the
// remainder: the tail, the slivers beside the layers, and the cap. It has a chance of 0.12%, and is drawn by rejection.
type ziggurat struct {
	// scales has each layer's width times widthScale, from the bottom up. The kernel reads one entry past them.
	scales [layers + 1]float64
	// triangles cover the right half of the remainder: one beside each layer, and one on top.
	triangles [layers + 1]triangle
	// guide has the first triangle to try for each equal part of their total area (Chen and Asau, 1974).
	guide [layers]uint16
}

// widthScale makes up for the kernel's points lying between ±1/32.
const widthScale = 16

// triangle has its right angle at the foot of a layer's edge, and covers the sliver between that edge and the bell.
type triangle struct {
	left, bottom, base, height float64
	reach                      float64 // This is the share of the triangles' area that is in this one and those below it.
}

var standardZiggurat = sync.OnceValue(newZiggurat)

func newZiggurat() *ziggurat {
	z := new(ziggurat)
	right, bottom, area := GreatestNormal, 0.0, 0.0
	for i := range z.triangles {
		left := 0.0
		if i < layers {
			left = layerEdge(bottom, right)
		}
		z.scales[i] = 2 * left * widthScale
		t := cover(left, right)
		area += t.base * t.height
		t.reach = area
		z.triangles[i] = t
		right, bottom = left, bell(left)
	}
	for i := range z.triangles {
		z.triangles[i].reach /= area
	}
	first := 0
	for part := range z.guide {
		for z.triangles[first].reach < float64(part)/layers {
			first++
		}
		z.guide[part] = uint16(first)
	}
	return z
}

// cover makes the triangle over the part of the bell between two points. Beyond 1 the bell is convex, and lies under
// its chord. Before that its curvature is at most 1, so it rises above the chord by at most base²/8.
func cover(left, right float64) triangle {
	top, bottom := bell(left), bell(right)
	base, height := right-left, top-bottom
	growth := 1.0
	if left < 1 {
		growth += base * base / 8 / height
	}
	return triangle{left: left, bottom: bottom, base: base * growth, height: height * growth}
}

// layerEdge finds where a layer that stands at some height must end for its top corner to be on the bell. It uses
// Newton's method, from the edge of the layer below.
func layerEdge(bottom, below float64) float64 {
	// The lowest layer ends near firstEdge. After a move as small as settled, the next would be lost in rounding.
	const firstEdge, settled = 4, 1e-9
	x := min(below, firstEdge)
	for {
		top := bell(x)
		move := (x*(top-bottom) - layerArea) / (top*(1-x*x) - bottom)
		x -= move
		if math.Abs(move) < settled {
			return x
		}
	}
}

// remainder draws points evenly from the triangles until one is under the bell.
func (z *ziggurat) remainder(g *Generator) float64 {
	for {
		share := g.openUnit()
		i := z.guide[int(share*layers)]
		for z.triangles[i].reach < share {
			i++
		}
		t := &z.triangles[i]
		signed := 2*g.openUnit() - 1
		// Two uniforms cut the unit interval in three, and any two of the parts are a point of the unit triangle.
		u, v := math.Abs(signed), g.openUnit()
		x := t.left + math.Abs(u-v)*t.base
		y := t.bottom + min(u, v)*t.height
		if y < bell(x) {
			return math.Copysign(x, signed)
		}
	}
}
