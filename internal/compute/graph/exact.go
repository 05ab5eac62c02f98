package graph

import "github.com/mcdsl/mcdsl/internal/compute/kernel"

// Exact applies op with only those simplifications that change no value.
func Exact(op kernel.Op, operands ...Ref) Ref {
	if op.ReadsTable() {
		panic("graph: a look-up was built without its table; use Reapply")
	}
	if op == kernel.List && (operands[0].IsConst() || operands[1].IsConst()) {
		panic("graph: a constant was listed")
	}
	var in [3]Ref
	copy(in[:], operands)
	var g *Graph
	for _, operand := range operands {
		if operand.g != nil {
			g = operand.g
		}
	}
	if g == nil {
		return Const(fold(op, in[0].number(), in[1].number(), in[2].number()))
	}
	if commutes(op) && in[0].IsConst() {
		in[0], in[1] = in[1], in[0]
	}
	if simpler, ok := simplify(op, in[0], in[1], in[2]); ok {
		return simpler
	}
	n := node{kind: Operation, op: op, traits: traitsOf(op, in[0], in[1], in[2]), stage: g.stage}
	for k := range op.Arity() {
		n.args[k] = g.idOf(in[k])
		n.stage = max(n.stage, int32(in[k].Stage()))
	}
	return g.intern(n)
}

// fold is [kernel.Op.Eval], without the call of a kernel where Go's own operator has the same bits.
func fold(op kernel.Op, x, y, z float64) float64 {
	switch op {
	case kernel.Add:
		return x + y
	case kernel.Sub:
		return x - y
	case kernel.Mul:
		return x * y
	case kernel.Div:
		return x / y
	}
	return op.Eval(x, y, z)
}

// commutes reports whether the first two operands may swap. A constant among them goes second.
func commutes(op kernel.Op) bool {
	return op == kernel.Add || op == kernel.Mul || op == kernel.Min || op == kernel.Max || op == kernel.MulAdd
}

// simplify returns something simpler that equals the operation, and reports whether there is such a thing.
func simplify(op kernel.Op, x, y, z Ref) (Ref, bool) {
	switch op {
	case kernel.Add, kernel.Sub:
		return x, y.Is(0)
	case kernel.Div:
		return x, y.Is(1)
	case kernel.Mul:
		if y.Is(0) && x.IsFinite() {
			return y, true
		}
		return x, y.Is(1)
	case kernel.Min, kernel.Max:
		if x.IsFlag() && y.IsConst() && y.IsFlag() {
			if y.Is(1) == (op == kernel.Max) {
				return y, true
			}
			return x, true
		}
		return x, x == y
	case kernel.MulAdd:
		switch {
		case y.Is(1):
			return Exact(kernel.Add, x, z), true
		case z.Is(0):
			return Exact(kernel.Mul, x, y), true
		}
		return z, y.Is(0) && x.IsFinite()
	case kernel.Select:
		switch {
		case x.Is(0):
			return z, true
		case x.IsConst() || y == z:
			return y, true
		}
		return x, x.IsFlag() && y.Is(1) && z.Is(0)
	case kernel.Pow:
		if y.Is(2) {
			return Exact(kernel.Mul, x, x), true
		}
		return x, y.Is(1)
	}
	return Ref{}, false
}

// traitsOf is what follows for a result from what is known of its operands.
func traitsOf(op kernel.Op, x, y, z Ref) traits {
	switch op {
	case kernel.Less, kernel.LessEqual, kernel.Equal, kernel.NotEqual:
		return finite | flag
	case kernel.Select:
		return y.traits() & z.traits()
	case kernel.Mul, kernel.Min, kernel.Max:
		return x.traits() & y.traits()
	case kernel.Sub:
		if x.Is(1) {
			return y.traits()
		}
	case kernel.Div:
		if !y.IsConst() || y.Is(0) {
			return 0
		}
	case kernel.Sqrt, kernel.Log, kernel.Pow, kernel.Mod:
		return 0
	}
	return x.traits() & y.traits() & z.traits() & finite
}

// Not is the negation of a flag.
func Not(x Ref) Ref {
	if args, _ := x.Args(); x.Op() == kernel.Sub && args[0].Is(1) {
		return args[1]
	}
	return Exact(kernel.Sub, Const(1), x)
}

// And is the conjunction of two flags.
func And(x, y Ref) Ref { return Exact(kernel.Mul, x, y) }

// Unless is the flag x where y is not set.
func Unless(x, y Ref) Ref {
	if args, _ := y.Args(); y.Op() == kernel.Less && args[0].IsFinite() && args[1].IsFinite() {
		return And(x, Exact(kernel.LessEqual, args[1], args[0]))
	}
	return Exact(kernel.Sub, x, And(x, y))
}

// Or is the disjunction of two flags.
func Or(x, y Ref) Ref { return Exact(kernel.Max, x, y) }

// Less is the flag x < y.
func Less(x, y Ref) Ref { return Exact(kernel.Less, x, y) }

// Select is yes where the flag is set and no elsewhere. A NaN in the value not taken does no harm.
func Select(flag, yes, no Ref) Ref { return Exact(kernel.Select, flag, yes, no) }

// Where is x where the flag is set and 0 elsewhere.
func Where(flag, x Ref) Ref {
	if x.IsFinite() {
		return Exact(kernel.Mul, flag, x)
	}
	return Select(flag, x, Ref{})
}

// Min is the lesser of x and y.
func Min(x, y Ref) Ref { return Exact(kernel.Min, x, y) }

// Max is the greater of x and y.
func Max(x, y Ref) Ref { return Exact(kernel.Max, x, y) }

// Clamp holds x to [lo, hi].
func Clamp(x, lo, hi Ref) Ref { return Min(Max(x, lo), hi) }

// Sort returns the values in ascending order, by Batcher's merge exchange (Knuth, The Art of Computer
// Programming, volume 3, algorithm 5.2.2M).
func Sort(values []Ref) []Ref {
	x := append([]Ref(nil), values...)
	top := 1
	for 2*top < len(x) {
		top *= 2
	}
	// pass orders each value whose index has r for its bit p with the value d further on. The letters are Knuth's.
	pass := func(p, r, d int) {
		for i := 0; i+d < len(x); i++ {
			if i&p == r {
				x[i], x[i+d] = Min(x[i], x[i+d]), Max(x[i], x[i+d])
			}
		}
	}
	for p := top; p > 0; p /= 2 {
		pass(p, 0, p)
		for q := top; q > p; q /= 2 {
			pass(p, p, q-p)
		}
	}
	return x
}
