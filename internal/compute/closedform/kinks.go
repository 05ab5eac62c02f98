package closedform

import (
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

// Beyond these counts, quadrature is the cheaper way.
const (
	mostLines         = 64
	mostKinks         = 256
	mostKinksThatVary = 8
)

// line is level + slope·price.
type line struct{ level, slope graph.Ref }

// kinkFinder follows, for each node, the lines in the price that it may equal. Sums and multiples of lines are lines,
// and a comparison or an extreme may switch between lines wherever they cross.
type kinkFinder struct {
	cone   *graph.Cone
	fixed  graph.Instance // This has the values of the nodes that do not vary with the price.
	varies []bool
	lines  [][]line // lines[i] is nil for a node that varies other than in straight lines.
	kinks  []graph.Ref
}

// findKinks lists the prices at which the profile may bend or jump, and reports whether it is linear
// between them. The list may hold more than the true kinks.
func (p Profile) findKinks() (kinks []graph.Ref, linear bool) {
	cone := p.function.Cone()
	f := kinkFinder{
		cone: cone, fixed: p.instance(graph.Const(1)), varies: cone.Reach(p.price), lines: make([][]line, cone.Len()),
	}
	linear = true
	for i := range cone.Len() {
		switch {
		case cone.At(i) == p.price:
			f.lines[i] = []line{{slope: graph.Const(1)}}
		case p.function.IsParam(i):
			f.varies[i] = false
		case f.varies[i]:
			f.lines[i] = f.follow(cone.At(i))
			linear = linear && f.lines[i] != nil
		}
	}
	if _, allConstant := constantKinks(f.kinks); !allConstant && len(f.kinks) > mostKinksThatVary {
		linear = false
	}
	return f.kinks, linear
}

// follow works out an operation's lines from those of its operands, or returns nil if it has none or too many.
func (f *kinkFinder) follow(r graph.Ref) []line {
	var operands [3][]line
	args, count := r.Args()
	for k, arg := range args[:count] {
		at := f.cone.Index(arg)
		switch {
		case at < 0 || !f.varies[at]:
			operands[k] = []line{{level: f.fixed.Of(arg)}}
		case f.lines[at] == nil:
			return nil
		default:
			operands[k] = f.lines[at]
		}
	}
	lines := f.linesOf(r.Op(), operands[0], operands[1], operands[2])
	if len(lines) > mostLines || len(f.kinks) > mostKinks {
		return nil
	}
	return lines
}

func isFlat(lines []line) bool {
	return !slices.ContainsFunc(lines, func(l line) bool { return !l.slope.Is(0) })
}

// union has no line twice, and stops at one more than mostLines.
func union(sets ...[]line) (all []line) {
	for _, l := range slices.Concat(sets...) {
		if len(all) <= mostLines && !slices.Contains(all, l) {
			all = append(all, l)
		}
	}
	return all
}

// pairs combines each line of x with each of y.
func pairs(x, y []line, combine func(a, b line) line) []line {
	var all []line
	for _, a := range x {
		for _, b := range y {
			all = append(all, combine(a, b))
		}
	}
	return union(all)
}

// times is a product in which 0 wins, even over a value that may not be finite.
func times(a, b graph.Ref) graph.Ref {
	if a.Is(0) || b.Is(0) {
		return graph.Ref{}
	}
	return graph.Mul(a, b)
}

func sum(a, b line) line {
	return line{graph.Add(a.level, b.level), graph.Add(a.slope, b.slope)}
}

func difference(a, b line) line {
	return line{graph.Sub(a.level, b.level), graph.Sub(a.slope, b.slope)}
}

// cross notes where lines of two sets meet.
func (f *kinkFinder) cross(x, y []line) {
	for _, a := range x {
		for _, b := range y {
			gap := difference(a, b)
			if gap.slope.Is(0) || len(f.kinks) > mostKinks {
				continue
			}
			kink := graph.Scale(graph.Div(gap.level, gap.slope), -1)
			if !slices.Contains(f.kinks, kink) {
				f.kinks = append(f.kinks, kink)
			}
		}
	}
}

// linesOf returns nil if the result is not piecewise linear.
func (f *kinkFinder) linesOf(op kernel.Op, x, y, z []line) []line {
	zero := []line{{}}
	switch {
	case op.Compares():
		f.cross(x, y)
		return []line{{}, {level: graph.Const(1)}}
	case op == kernel.Min || op == kernel.Max:
		f.cross(x, y)
		return union(x, y)
	case op == kernel.Abs:
		f.cross(x, zero)
		return union(x, pairs(zero, x, difference))
	case op == kernel.Select:
		return union(y, z)
	case op == kernel.Add:
		return pairs(x, y, sum)
	case op == kernel.Sub:
		return pairs(x, y, difference)
	case op == kernel.Mul && (isFlat(x) || isFlat(y)):
		return pairs(x, y, func(a, b line) line {
			return line{times(a.level, b.level), graph.Add(times(a.level, b.slope), times(a.slope, b.level))}
		})
	case op == kernel.MulAdd && (isFlat(x) || isFlat(y)):
		return f.linesOf(kernel.Add, f.linesOf(kernel.Mul, x, y, nil), z, nil)
	case op == kernel.Div && isFlat(y):
		return pairs(x, y, func(a, b line) line {
			inverse := graph.Div(graph.Const(1), b.level)
			return line{times(a.level, inverse), times(a.slope, inverse)}
		})
	}
	return nil
}
