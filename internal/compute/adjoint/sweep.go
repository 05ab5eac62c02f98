package adjoint

import (
	"cmp"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

// scaled is a node times a number. Keeping them apart makes the adjoint of a scaling free.
type scaled struct {
	ref   graph.Ref
	scale float64
}

func (x scaled) times(by float64) scaled { return scaled{x.ref, x.scale * by} }

func (x scaled) node() graph.Ref { return mul(x.ref, graph.Const(x.scale)) }

// sweep builds the adjoints, from the last node to the first.
type sweep struct {
	layout *layout
	jumps  *Jumps
	widen  float64
	// affine has the sites whose jump is their flag's adjoint, by node.
	affine map[int]site
	// wanted marks the nodes that need an adjoint: those that move, and those that carry such a flag.
	wanted, flagged, binary []bool
	// certain marks the nodes that are never NaN, as the value would be too. Others may be, in a branch not taken.
	certain  []bool
	adjoints []scaled
	values   recomputation

	gradient *Gradient
	// Each stage holds a few sums, so that their registers are soon free again.
	stage, pending int
	located        graph.Ref
	// weightTerms counts the sums that are for the weights of mixes.
	weightTerms int
}

// Sweep builds the gradient, with every kernel widened by a factor. It adds nodes to the target's graph, in stages after
// all of the target's own.
func (j *Jumps) Sweep(widen float64) *Gradient {
	l := j.layout
	s := &sweep{
		layout: l, jumps: j, widen: widen, affine: map[int]site{}, binary: l.findBinary(), certain: l.findCertain(),
		adjoints: make([]scaled, l.cone.Len()), gradient: newGradient(l, j.jacobian),
	}
	s.findWanted()
	order := make([]int32, l.cone.Len())
	for i := range order {
		order[i] = int32(i)
		s.stage = max(s.stage, l.cone.At(i).Stage())
	}
	slices.SortStableFunc(order, func(a, b int32) int { return cmp.Compare(l.cone.At(int(a)).Stage(), l.cone.At(int(b)).Stage()) })

	s.values = newRecomputation(l.cone, order)

	s.nextStage()
	s.seedCrossings()
	s.seedFlips()
	s.give(l.place(l.target.value), scaled{graph.Const(1), 1})
	for _, i := range slices.Backward(order) {
		if adjoint := s.adjoints[i]; adjoint.scale != 0 && !adjoint.ref.Is(0) {
			if s.values.enter(int(i)) {
				s.nextStage()
			}
			s.makeRoom(l.cone.At(int(i)))
			s.reverse(int(i), adjoint)
		}
	}
	l.target.graph.SetStage(0)
	return s.gradient
}

func (s *sweep) findWanted() {
	l := s.layout
	s.flagged = make([]bool, l.cone.Len())
	for _, site := range s.jumps.sites {
		if site.width > 0 && site.affine {
			s.affine[site.node] = site
			s.flagged[site.node] = true
		}
	}
	s.wanted = slices.Clone(s.jumps.moving)
	for i := range s.flagged {
		for _, place := range l.operandsOf(i) {
			s.flagged[i] = s.flagged[i] || place >= 0 && s.flagged[place]
		}
		s.wanted[i] = s.wanted[i] || s.flagged[i]
	}
}

// findCertain marks the nodes from which a NaN would reach the value. Only selections and comparisons stop one.
func (l *layout) findCertain() []bool {
	certain := make([]bool, l.cone.Len())
	if i := l.cone.Index(l.target.value); i >= 0 {
		certain[i] = true
	}
	for i := len(certain) - 1; i >= 0; i-- {
		if op := l.cone.At(i).Op(); !certain[i] || op == kernel.Select || op.Compares() {
			continue
		}
		for _, place := range l.operandsOf(i) {
			if place >= 0 {
				certain[place] = true
			}
		}
	}
	return certain
}

func (s *sweep) nextStage() {
	s.stage++
	s.pending = 0
	s.located = graph.Ref{}
	s.layout.target.graph.SetStage(s.stage)
}

// makeRoom begins a stage if this one is full, or if a look-up would displace the places that an earlier one found.
func (s *sweep) makeRoom(r graph.Ref) {
	const mostPending = 6
	args, _ := r.Args()
	readsTable := r.Op().ReadsTable()
	if s.pending >= mostPending || readsTable && !s.located.IsConst() && s.located != args[0] {
		s.nextStage()
	}
	if readsTable {
		s.located = args[0]
	}
}

func (s *sweep) wants(place int32) bool {
	if place < 0 {
		return s.jumps.live[^place]
	}
	return s.wanted[place]
}

// give adds to an operand's adjoint.
func (s *sweep) give(place int32, x scaled) { s.giveProduct(place, x, graph.Const(1)) }

// giveProduct adds a product to an operand's adjoint. For a constant, that is a sum over the paths.
func (s *sweep) giveProduct(place int32, x scaled, factor graph.Ref) {
	if !s.wants(place) {
		return
	}
	if x.ref.IsConst() {
		x.ref, factor = factor, x.ref
	}
	if by, isConst := factor.Value(); isConst {
		x = x.times(by)
		factor = graph.Const(1)
	}
	if x.scale == 0 {
		return
	}
	if place < 0 {
		s.gradient.terms = append(s.gradient.terms, term{slot: int(^place), x: x.ref, y: factor, scale: x.scale, stage: s.stage})
		s.pending++
		return
	}
	sum := &s.adjoints[place]
	switch sum.scale {
	case 0:
		*sum = scaled{mul(x.ref, factor), x.scale}
	case x.scale:
		sum.ref = graph.Exact(kernel.MulAdd, x.ref, factor, sum.ref)
	default:
		sum.ref = graph.Exact(kernel.MulAdd, mul(x.ref, factor), graph.Const(x.scale/sum.scale), sum.ref)
	}
	// Along a long path a scale could leave the range of numbers.
	if size := math.Abs(sum.scale); size < 1e-50 || size > 1e50 {
		*sum = scaled{sum.node(), 1}
	}
}

// chain is giveProduct for a slope that is computed from a node, and so may be NaN where the adjoint is 0.
func (s *sweep) chain(place int32, adjoint scaled, slope, from graph.Ref) {
	if !s.wants(place) {
		return
	}
	if s.isNumber(from) {
		s.giveProduct(place, adjoint, slope)
		return
	}
	s.give(place, scaled{where(adjoint.ref, mul(adjoint.ref, slope)), adjoint.scale})
}

func (s *sweep) isNumber(r graph.Ref) bool {
	r = s.values.originOf(r)
	return r.IsFinite() || !r.IsConst() && s.certain[s.layout.cone.Index(r)]
}

// giveWhere passes an adjoint to one operand where a flag is set, and to another elsewhere.
func (s *sweep) giveWhere(flag graph.Ref, yes, no int32, adjoint scaled) {
	if s.wants(yes) {
		s.give(yes, scaled{where(flag, adjoint.ref), adjoint.scale})
	}
	if s.wants(no) {
		s.give(no, scaled{graph.Select(flag, graph.Const(0), adjoint.ref), adjoint.scale})
	}
}

// giveGap passes the adjoint of a comparison's gap to its operands.
func (s *sweep) giveGap(node int, adjoint scaled) {
	s.give(s.layout.operands[node][0], adjoint.times(-1))
	s.give(s.layout.operands[node][1], adjoint)
}
