package graph

import (
	"math"

	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

// Compound rewrites the exponentials of a random walk that is read on one step after another. Where exp(x) is
// needed anyway and a step is sure to be small, exp(x + step) is exp(x)·exp(step), which takes half the
// work. Nodes change in place, by no more than rounding. It returns the roots' cone.
func Compound(roots []Ref) *Cone {
	const neverOverflows = 700
	cone, changed := ConeOf(roots), false
	sizes := make([]float32, cone.Len())
	exponential := map[Ref]Ref{}
	size := func(r Ref) float64 {
		if r.IsConst() {
			return math.Abs(r.number())
		}
		return float64(sizes[cone.Index(r)])
	}
	for i := range sizes {
		r := cone.At(i)
		args, _ := r.Args()
		sizes[i] = math.Nextafter32(float32(greatestSize(r, size(args[0]), size(args[1]), size(args[2]))), float32(math.Inf(1)))
		if r.Op() != kernel.Exp || !(size(args[0]) < neverOverflows) {
			continue
		}
		exponential[args[0]] = r
		walk, _ := args[0].Args()
		before, known := exponential[walk[2]]
		if args[0].Op() != kernel.MulAdd || walk[0].IsConst() || !walk[1].IsConst() || !known || before.Stage() > r.Stage() {
			continue
		}
		if op, fits := kernel.CompoundFor(size(walk[0]) * size(walk[1])); fits {
			n := r.g.node(r.id)
			n.op, n.args, changed = op, [3]int32{walk[0].id, r.g.idOf(walk[1]), before.id}, true
		}
	}
	if changed {
		return ConeOf(roots)
	}
	return cone
}

// greatestSize bounds the absolute value of a sum of multiples of normals, given bounds on its operands.
// For anything else it is infinite or NaN.
func greatestSize(r Ref, x, y, z float64) float64 {
	if r.Kind() == Normal {
		return kernel.GreatestNormal
	}
	switch r.Op() {
	case kernel.Add, kernel.Sub:
		return x + y
	case kernel.Mul, kernel.MulAdd:
		return math.FMA(x, y, z)
	}
	return math.Inf(1)
}
