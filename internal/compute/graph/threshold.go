package graph

import (
	"math"

	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

// Below is the flag x < level, for a level whose last bits do not matter. It moves the level back through the
// scalings, floors and exponentials that made x, which may then not be needed.
func Below(x Ref, level float64) Ref { return threshold(x, level, false) }

// Above is the same for x > level.
func Above(x Ref, level float64) Ref { return threshold(x, level, true) }

func threshold(x Ref, level float64, above bool) Ref {
	args, count := x.Args()
	by, shift := args[1].number(), args[2].number()
	switch op := x.Op(); {
	case count == 0 || !args[1].IsConst() || !args[2].IsConst():
		// Only a function of one varying operand can be undone.
	case (op == kernel.Mul || op == kernel.MulAdd) && isModerate(by) && isModerate(level-shift):
		return threshold(args[0], (level-shift)/by, above == (by > 0))
	case op == kernel.Max && above && level >= by:
		return threshold(args[0], level, above)
	case op == kernel.Exp && level > 0 && isModerate(level):
		return threshold(args[0], math.Log(level), above)
	}
	if above {
		return Less(Const(level), x)
	}
	return Less(x, Const(level))
}

// Both is And, but makes one of two thresholds on the same side of the same value.
func Both(x, y Ref) Ref {
	a, _ := x.Args()
	b, _ := y.Args()
	switch {
	case x.Op() != kernel.Less || y.Op() != kernel.Less:
	case a[0] == b[0] && a[1].IsConst() && b[1].IsConst():
		return Less(a[0], Min(a[1], b[1]))
	case a[1] == b[1] && a[0].IsConst() && b[0].IsConst():
		return Less(Max(a[0], b[0]), a[1])
	}
	return And(x, y)
}
