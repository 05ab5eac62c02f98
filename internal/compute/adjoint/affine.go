package adjoint

import (
	"math/big"
	"math/bits"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

// dependence is the classes of flags that a node is computed from. The set is never changed, so nodes share it.
type dependence struct {
	classes *big.Int // nil for none
	// joined is set once all those classes are known to interact.
	joined bool
}

// affinity follows the flags forward through a graph.
type affinity struct {
	layout *layout
	binary []bool
	of     []dependence
	// curved is the classes in which something is not affine.
	curved      big.Int
	interacting partition
}

// findAffine marks the sites in whose class the value is affine. That holds unless a flag meets itself in a product, or
// passes through some other function, as a count does when it is capped. It returns which classes interact, in that
// one's jump can depend on the other's flag.
func (j *Jumps) findAffine() (interacting partition) {
	l := j.layout
	a := affinity{layout: l, binary: l.findBinary(), of: make([]dependence, l.cone.Len()), interacting: newPartition(len(j.sites))}
	own := map[int]int{}
	for _, s := range j.sites {
		if s.width > 0 {
			own[s.node] = s.class
		}
	}
	lastReader := make([]int, l.cone.Len())
	for i := range lastReader {
		for _, place := range l.operandsOf(i) {
			if place >= 0 {
				lastReader[place] = i
			}
		}
	}
	for i := 0; i < l.cone.Len() && len(own) > 0; i++ {
		a.of[i] = a.follow(i)
		if class, isSite := own[i]; isSite {
			a.of[i] = a.meet(a.of[i], dependence{classes: new(big.Int).Lsh(big.NewInt(1), uint(class))})
		}
		for _, place := range l.operandsOf(i) {
			if place >= 0 && lastReader[place] == i { // The sets of a long path would otherwise fill the memory.
				a.of[place] = dependence{}
			}
		}
	}
	for k := range j.sites {
		j.sites[k].affine = a.curved.Bit(j.sites[k].class) == 0
	}
	return a.interacting
}

// findBinary marks the nodes that are 0 or 1. Beyond the graph's own flags, it knows x − x·y for "x and not y".
func (l *layout) findBinary() []bool {
	binary := make([]bool, l.cone.Len())
	is := func(r graph.Ref) bool { return r.IsFlag() || !r.IsConst() && binary[l.cone.Index(r)] }
	for i := range binary {
		r := l.cone.At(i)
		args, _ := r.Args()
		switch r.Op() {
		case kernel.Mul, kernel.Min, kernel.Max:
			binary[i] = is(args[0]) && is(args[1])
		case kernel.Select:
			binary[i] = is(args[1]) && is(args[2])
		case kernel.Sub:
			factors, _ := args[1].Args()
			isPart := args[0].Is(1) || args[1].Op() == kernel.Mul && (factors[0] == args[0] || factors[1] == args[0])
			binary[i] = isPart && is(args[0]) && is(args[1])
		default:
			binary[i] = r.IsFlag()
		}
	}
	return binary
}

// isLogic reports whether a node is a function of flags and constants alone that is affine in each flag, though its
// operation is not affine in general: an "and", an "or", or a flag set against a constant.
func (l *layout) isLogic(i int, binary []bool) bool {
	op := l.cone.At(i).Op()
	if op != kernel.Min && op != kernel.Max && !op.Compares() {
		return false
	}
	x, y := l.operands[i][0], l.operands[i][1]
	if op.Compares() {
		return x < 0 && binary[y] || y < 0 && binary[x]
	}
	return x >= 0 && y >= 0 && binary[x] && binary[y]
}

func (a *affinity) follow(i int) dependence {
	var in [3]dependence
	for k, place := range a.layout.operandsOf(i) {
		if place >= 0 {
			in[k] = a.of[place]
		}
	}
	op, first := a.layout.cone.At(i).Op(), a.layout.operands[i][0]
	switch {
	case op == kernel.Add || op == kernel.Sub || op == kernel.Copy:
		return union(in[0], in[1])
	case op == kernel.Mul || op == kernel.MulAdd || a.layout.isLogic(i, a.binary):
		return union(a.meet(in[0], in[1]), in[2])
	case op == kernel.Div:
		return a.meet(in[0], a.bend(in[1]))
	case op == kernel.Select && a.binary[first]:
		return a.meet(in[0], union(in[1], in[2]))
	case op == kernel.Select:
		return a.meet(a.bend(in[0]), union(in[1], in[2]))
	}
	return a.bend(union(in[0], union(in[1], in[2])))
}

func union(x, y dependence) dependence {
	switch {
	case y.classes == nil || x.classes == y.classes:
		return x
	case x.classes == nil:
		return y
	}
	return dependence{classes: new(big.Int).Or(x.classes, y.classes)}
}

// meet is the dependence of a product.
func (a *affinity) meet(x, y dependence) dependence {
	if x.classes == nil || y.classes == nil {
		return union(x, y)
	}
	a.curved.Or(&a.curved, new(big.Int).And(x.classes, y.classes))
	a.interacting.join(a.joinAll(x), a.joinAll(y))
	both := union(x, y)
	both.joined = true
	return both
}

// bend is the dependence of a function that is not affine.
func (a *affinity) bend(x dependence) dependence {
	if x.classes != nil {
		a.curved.Or(&a.curved, x.classes)
		a.joinAll(x)
		x.joined = true
	}
	return x
}

// joinAll has all of a set's classes interact, and returns one of them.
func (a *affinity) joinAll(x dependence) int {
	first := int(x.classes.TrailingZeroBits())
	if x.joined {
		return first
	}
	for w, word := range x.classes.Bits() {
		for ; word != 0; word &= word - 1 {
			a.interacting.join(first, w*bits.UintSize+bits.TrailingZeros(uint(word)))
		}
	}
	return first
}
