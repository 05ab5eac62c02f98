package adjoint

import (
	"math"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

// A comparison has no derivative on any one path, but the mean has one: the size of the jump, times the density of the
// paths at the boundary, times the speed at which they cross it (Liu and Hong, "Kernel estimation of the Greeks for
// options with discontinuous payoffs", 2011). The density comes from a kernel. The value itself is never smoothed.

// Jumps is the comparisons of a target that a move of the inputs can flip.
type Jumps struct {
	layout   *layout
	jacobian *Jacobian
	// live marks the slots that some input moves, and moving the nodes that then change continuously.
	live, moving []bool
	sites        []site
	// bends has the gaps at which a minimum, a maximum or a size turns, where that may be on a site's boundary.
	bends []graph.Ref
}

// site is one such comparison.
type site struct {
	node int // This is its place in the cone.
	// gap is the second operand less the first, or NaN where a crossing stands for the comparison.
	gap graph.Ref
	// unit turns the gap into a share of the level, so that other spellings of one boundary have the same gap.
	unit float64

	// Fit sets the rest. A width of 0 marks a site that adds nothing.
	width float64
	shape shape
	// class is shared by sites whose gaps can be exactly equal, so that they flip together.
	class int
	// affine is set if the value is affine in the flags of the class, so that a flag's adjoint is the size of its jump.
	affine bool
}

// FindJumps looks through a target that is built just as the Jacobian's was.
func FindJumps(t *Target, jacobian *Jacobian) *Jumps {
	l := newLayout(t)
	j := &Jumps{layout: l, jacobian: jacobian, live: make([]bool, l.slots()), moving: make([]bool, l.cone.Len())}
	for _, r := range jacobian.rows {
		r.each(func(slot int, _ float64) { j.live[slot] = true })
	}
	liveTables := make([]bool, len(l.tables))
	for k := range liveTables {
		liveTables[k] = j.isTableLive(k)
	}
	for i := range j.moving {
		r := l.cone.At(i)
		moves := r.Table() != nil && liveTables[l.tableOf[r.Table()]]
		for _, place := range l.operandsOf(i) {
			moves = moves || j.moves(place)
		}
		if !r.Op().Compares() {
			j.moving[i] = moves
			continue
		}
		if unsolved, solved := t.unsolved[r]; moves && !t.seams[r] && !(solved && unsolved.Is(0)) {
			j.sites = append(j.sites, site{node: i, gap: t.gapOf(r), unit: unitOf(r)})
		}
	}
	j.bends = j.findBends()
	return j
}

// findBends looks for the turns at a fixed level, in the stages that have a site.
func (j *Jumps) findBends() (gaps []graph.Ref) {
	stages := map[int]bool{}
	for _, s := range j.sites {
		stages[j.layout.cone.At(s.node).Stage()] = true
	}
	for i, moving := range j.moving {
		r := j.layout.cone.At(i)
		args, _ := r.Args()
		turns := r.Op() == kernel.Min || r.Op() == kernel.Max || r.Op() == kernel.Abs
		if moving && turns && args[1].IsConst() && stages[r.Stage()] {
			gaps = append(gaps, sub(args[1], args[0]))
		}
	}
	return gaps
}

// operandsOf is the places of a node's operands.
func (l *layout) operandsOf(i int) []int32 {
	r := l.cone.At(i)
	if r.Kind() != graph.Operation {
		return nil
	}
	return l.operands[i][:r.Op().Arity()]
}

func (j *Jumps) moves(place int32) bool {
	if place < 0 {
		return j.live[^place]
	}
	return j.moving[place]
}

func (j *Jumps) isTableLive(table int) bool {
	for _, live := range j.live[j.layout.firstSlot[table]:j.layout.firstSlot[table+1]] {
		if live {
			return true
		}
	}
	return false
}

func (t *Target) gapOf(comparison graph.Ref) graph.Ref {
	args, _ := comparison.Args()
	gap := graph.Exact(kernel.Sub, args[1], args[0])
	if unsolved, solved := t.unsolved[comparison]; solved {
		return graph.Select(unsolved, gap, graph.Const(math.NaN()))
	}
	return gap
}

// unitOf writes a comparison as a·x + b against a level, and gives 1/|level − b|. The gap times that is |x/boundary − 1|,
// whatever a and b are.
func unitOf(comparison graph.Ref) float64 {
	args, _ := comparison.Args()
	x, other := args[0], args[1]
	if x.IsConst() {
		x, other = other, x
	}
	level, isConst := other.Value()
	if !isConst {
		return 1
	}
	a := 1.0
	for {
		operands, count := x.Args()
		y, known := operands[1].Value()
		z, zKnown := operands[2].Value()
		if count < 2 || !known || !zKnown {
			break
		}
		switch x.Op() {
		case kernel.Add:
			level -= a * y
		case kernel.Sub:
			level += a * y
		case kernel.Mul, kernel.MulAdd:
			level -= a * z
			a *= y
		case kernel.Div:
			a /= y
		default:
			return reciprocalOfFirst(level, a)
		}
		x = operands[0]
	}
	return reciprocalOfFirst(level, a)
}

// reciprocalOfFirst is 1 over the size of the first number that has a usable one, or else 1.
func reciprocalOfFirst(numbers ...float64) float64 {
	for _, x := range numbers {
		if size := math.Abs(x); size > 1e-100 && size < 1e100 {
			return 1 / size
		}
	}
	return 1
}

// Gaps lists the values that a pilot must sample for Fit.
func (j *Jumps) Gaps() []graph.Ref {
	gaps := make([]graph.Ref, len(j.sites))
	for k, s := range j.sites {
		gaps[k] = s.gap
	}
	return append(gaps, j.bends...)
}

// Rounded reports, for each input, whether it moves something that is then rounded. The sweep cannot follow it there.
func (j *Jacobian) Rounded() []bool {
	return j.Reaching(func(r graph.Ref) bool { return graph.Jumps(r.Op()) && !r.Op().Compares() })
}

// Reaching reports, for each input, whether it continuously moves an operand of any of some nodes.
func (j *Jacobian) Reaching(isOne func(graph.Ref) bool) []bool {
	l := j.base
	nodes, slots := make([]bool, l.cone.Len()), make([]bool, l.slots())
	for i := l.cone.Len() - 1; i >= 0; i-- {
		r := l.cone.At(i)
		if passes := nodes[i] && !r.Op().Compares(); !passes && !isOne(r) {
			continue
		}
		if table := r.Table(); table != nil {
			k := l.tableOf[table]
			for slot := l.firstSlot[k]; slot < l.firstSlot[k+1]; slot++ {
				slots[slot] = true
			}
		}
		for _, place := range l.operandsOf(i) {
			if place < 0 {
				slots[^place] = true
			} else {
				nodes[place] = true
			}
		}
	}
	return j.moving(slots)
}

// Smooths reports whether the sweep uses any kernel, and so has a bias that depends on the widths.
func (j *Jumps) Smooths() bool {
	for _, s := range j.sites {
		if s.width > 0 {
			return true
		}
	}
	return false
}

// shape is which gaps a kernel reads.
type shape uint8

const (
	bothSides shape = iota
	above
	below
	// eitherSide takes the mean of an estimate from each side. It serves a jump whose size bends or jumps at the boundary.
	eitherSide
	// equality serves a test of equality, which jumps one way as the gap rises to 0 and the other way as it leaves.
	equality
)

// kernel is a site's estimate of the delta function at its gap: weight·scale where inside is set, and 0 elsewhere.
func (s site) kernel(op kernel.Op, widen float64) (inside, weight graph.Ref, scale float64) {
	h := s.width * widen
	if s.shape == bothSides {
		// This is (15/32)(3 − 10u² + 7u⁴), whose bias goes with h⁴ (Gasser, Müller and Mammitzsch, "Kernels for
		// nonparametric curve estimation", 1985).
		square := mul(s.gap, s.gap)
		slope := graph.Exact(kernel.MulAdd, square, graph.Const(7/(h*h*h*h)), graph.Const(-10/(h*h)))
		return graph.Less(square, graph.Const(h*h)), graph.Exact(kernel.MulAdd, slope, square, graph.Const(3)), 15 / (32 * h)
	}
	if s.shape == eitherSide {
		// This is 6(1 − u)(1 − 5u + 5u²) for u = |gap|/h, whose first two moments are 0 on each side alone.
		u := mul(graph.Exact(kernel.Abs, s.gap), graph.Const(1/h))
		weight = graph.Const(-5)
		for _, coefficient := range []float64{10, -6, 1} {
			weight = graph.Exact(kernel.MulAdd, weight, u, graph.Const(coefficient))
		}
		return graph.Less(u, graph.Const(1)), weight, 6 / h
	}
	// This is 6(1 − u)(1 − 2u) on 0 < u < 1, whose first moment is 0 too.
	u := mul(s.gap, graph.Const(1/h))
	switch s.shape {
	case below:
		u = mul(s.gap, graph.Const(-1/h))
	case equality:
		u = graph.Exact(kernel.Abs, u)
	}
	inside = graph.And(graph.Less(graph.Const(0), u), graph.Less(u, graph.Const(1)))
	weight = graph.Exact(kernel.MulAdd, graph.Exact(kernel.MulAdd, u, graph.Const(2), graph.Const(-3)), u, graph.Const(1))
	if s.shape != equality {
		return inside, weight, 6 / h
	}
	weight = graph.Select(graph.Less(s.gap, graph.Const(0)), weight, mul(weight, graph.Const(-1)))
	if op == kernel.NotEqual {
		return inside, weight, -6 / h
	}
	return inside, weight, 6 / h
}

func mul(x, y graph.Ref) graph.Ref { return graph.Exact(kernel.Mul, x, y) }
func add(x, y graph.Ref) graph.Ref { return graph.Exact(kernel.Add, x, y) }
func sub(x, y graph.Ref) graph.Ref { return graph.Exact(kernel.Sub, x, y) }
func div(x, y graph.Ref) graph.Ref { return graph.Exact(kernel.Div, x, y) }

// where is x where a value is not 0, and 0 elsewhere, even if x is NaN there.
func where(condition, x graph.Ref) graph.Ref { return graph.Select(condition, x, graph.Const(0)) }
