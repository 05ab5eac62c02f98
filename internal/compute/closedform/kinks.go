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

// kinkFinder follows, for each node, the lines in the price that it may equal.
type kinkFinder struct {
	kinks []graph.Ref
}

// findKinks lists the prices at which the profile may bend or jump, and reports whether it is linear
// between them. The list may hold more than the true kinks.
func (p Profile) findKinks() (kinks []graph.Ref, linear bool) {
	cone, fixed := p.function.Cone(), p.instance(graph.Const(1))
	varies, lines := cone.Reach(p.price), make([][]line, cone.Len())
	var f kinkFinder
	linear = true
	for i := range cone.Len() {
		if !varies[i] || p.function.IsParam(i) && cone.At(i) != p.price {
			varies[i] = false
			continue
		}
		if cone.At(i) == p.price {
			lines[i] = []line{{slope: graph.Const(1)}}
			continue
		}
		var operands [3][]line
		args, count := cone.At(i).Args()
		known := true
		for k, arg := range args[:count] {
			if at := cone.Index(arg); at >= 0 && varies[at] {
				operands[k], known = lines[at], known && lines[at] != nil
			} else {
				operands[k] = []line{{level: fixed.Of(arg)}}
			}
		}
		if known {
			lines[i] = f.linesOf(cone.At(i).Op(), operands[0], operands[1], operands[2])
		}
		if lines[i] == nil || len(lines[i]) > mostLines || len(f.kinks) > mostKinks {
			lines[i], linear = nil, false
		}
	}
	if _, allConstant := constantKinks(f.kinks); !allConstant && len(f.kinks) > mostKinksThatVary {
		linear = false
	}
	return f.kinks, linear
}

func isFlat(lines []line) bool {
	return !slices.ContainsFunc(lines, func(l line) bool { return !l.slope.Is(0) })
}

func union(sets ...[]line) (all []line) {
	for _, l := range slices.Concat(sets...) {
		if len(all) <= mostLines && !slices.Contains(all, l) {
			all = append(all, l)
		}
	}
	return all
}

func pairs(x, y []line, combine func(a, b line) line) []line {
	var all []line
	for _, a := range x {
		for _, b := range y {
			all = append(all, combine(a, b))
		}
	}
	return union(all)
}

func times(a, b graph.Ref) graph.Ref {
	if a.Is(0) || b.Is(0) {
		return graph.Ref{}
	}
	return graph.Mul(a, b)
}

func difference(a, b line) line {
	return line{graph.Sub(a.level, b.level), graph.Sub(a.slope, b.slope)}
}

// cross notes where lines of two sets meet.
func (f *kinkFinder) cross(x, y []line) {
	for _, a := range x {
		for _, b := range y {
			if d := difference(a, b); !d.slope.Is(0) && len(f.kinks) <= mostKinks {
				if kink := graph.Scale(graph.Div(d.level, d.slope), -1); !slices.Contains(f.kinks, kink) {
					f.kinks = append(f.kinks, kink)
				}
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
		return pairs(x, y, func(a, b line) line { return line{graph.Add(a.level, b.level), graph.Add(a.slope, b.slope)} })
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
