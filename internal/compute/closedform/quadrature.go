package closedform

import (
	"encoding/binary"
	"math"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

// integrate is the mean over a lognormal price. It first finds each place where the payment switches from
// one formula to another, so that no narrow range of prices is stepped over.
func (p Profile) integrate(forward, variance float64) float64 {
	const spacing, resolution, mostBreaks = 0.125, 1e-11, 4000
	deviation := math.Sqrt(variance)
	price := func(z float64) graph.Ref { return graph.Const(forward * math.Exp(deviation*z-variance/2)) }
	breaks := []float64{-12}
	var split func(to float64, before, after string)
	split = func(to float64, before, after string) {
		if from := breaks[len(breaks)-1]; before != after && to-from > resolution && len(breaks) < mostBreaks {
			middle := (from + to) / 2
			between := p.branches(price(middle))
			split(middle, before, between)
			split(to, between, after)
		} else {
			breaks = append(breaks, to)
		}
	}
	for z, before := breaks[0]+spacing, p.branches(price(breaks[0])); z <= 12+4*deviation; z += spacing {
		after := p.branches(price(z))
		split(z, before, after)
		before = after
	}
	if len(breaks) >= mostBreaks {
		return math.NaN()
	}
	return integrate(func(z float64) float64 {
		payment, _ := p.At(price(z)).Value()
		return payment * math.Exp(-z*z/2) / math.Sqrt(2*math.Pi)
	}, breaks)
}

// branches tells which way each choice in the payment goes at a price.
func (p Profile) branches(price graph.Ref) string {
	var taken []byte
	note := func(r graph.Ref) {
		_, word := r.Identity()
		taken = binary.LittleEndian.AppendUint64(taken, word)
	}
	cone, at := p.function.Cone(), p.instance(price)
	for i := range cone.Len() {
		r := cone.At(i)
		args, _ := r.Args()
		switch op := r.Op(); {
		case p.function.IsParam(i):
		case op == kernel.Min || op == kernel.Max || op == kernel.Abs:
			note(graph.Less(at.Of(args[0]), at.Of(args[1])))
		case op == kernel.Mod:
			note(graph.Exact(kernel.Floor, graph.Div(at.Of(args[0]), at.Of(args[1]))))
		case op.ReadsTable():
			x, _ := at.Of(args[0]).Value()
			note(graph.Const(float64(r.Table().Cell(x))))
		case graph.Jumps(op):
			note(at.Of(r))
		}
	}
	return string(taken)
}

// integrate is adaptive Simpson quadrature (Kuncir, 1962) between successive breaks, which homes in on
// kinks and jumps; gonum has only fixed rules. It returns NaN if it cannot reach about ten digits.
func integrate(f func(float64) float64, breaks []float64) float64 {
	const mostEvaluations, deepest = 200_000, 40
	size := 0.0
	for i := 1; i < len(breaks); i++ {
		size += math.Abs(f((breaks[i-1]+breaks[i])/2)) * (breaks[i] - breaks[i-1])
	}
	evaluations := 0
	var refine func(a, b, fa, fm, fb float64, depth int) float64
	refine = func(a, b, fa, fm, fb float64, depth int) float64 {
		if evaluations += 2; evaluations > mostEvaluations {
			return math.NaN()
		}
		m, h := (a+b)/2, (b-a)/12
		left, right := f((a+m)/2), f((m+b)/2)
		coarse, fine := 2*h*(fa+4*fm+fb), h*(fa+4*left+2*fm+4*right+fb)
		if !(math.Abs(fine-coarse) > 1e-13*size) || depth == deepest {
			return fine + (fine-coarse)/15
		}
		return refine(a, m, fa, left, fm, depth+1) + refine(m, b, fm, right, fb, depth+1)
	}
	total := 0.0
	for i := 1; i < len(breaks); i++ {
		a, b := breaks[i-1], breaks[i]
		total += refine(a, b, f(a), f((a+b)/2), f(b), 0)
	}
	return total
}
