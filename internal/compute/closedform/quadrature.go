package closedform

import (
	"encoding/binary"
	"math"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

// The mean is integrated over a standard normal z.
const (
	// The range runs from −reach to reach, and further up by four deviations of the log price, which is where the
	// weight of a payment that grows as the fourth power of the price lies.
	reach, highestPower = 12, 4
	// scanSpacing is how often the payment is asked which formula it is using.
	scanSpacing = 0.125
	// A change of formula is located by bisection to breakResolution, in about 34 breaks. A payment that needs
	// mostBreaks is given up on.
	breakResolution, mostBreaks = 1e-11, 4000
)

// integrate is the mean over a lognormal price. It first finds each place where the payment switches from
// one formula to another, so that no narrow range of prices is stepped over.
func (p Profile) integrate(forward, variance float64) float64 {
	deviation := math.Sqrt(variance)
	price := func(z float64) graph.Ref { return graph.Const(forward * math.Exp(deviation*z-variance/2)) }
	breaks := findBreaks(func(z float64) string { return p.branches(price(z)) }, -reach, reach+highestPower*deviation)
	if len(breaks) >= mostBreaks {
		return math.NaN()
	}
	return integrate(func(z float64) float64 {
		payment, _ := p.At(price(z)).Value()
		return payment * math.Exp(-z*z/2) / math.Sqrt(2*math.Pi)
	}, breaks)
}

// findBreaks cuts a range at every scanSpacing, and halves each part whose ends use different formulas.
func findBreaks(formulaAt func(z float64) string, lowest, highest float64) []float64 {
	breaks := []float64{lowest}
	var extend func(to float64, before, after string)
	extend = func(to float64, before, after string) {
		from := breaks[len(breaks)-1]
		if before == after || to-from <= breakResolution || len(breaks) >= mostBreaks {
			breaks = append(breaks, to)
			return
		}
		middle := (from + to) / 2
		between := formulaAt(middle)
		extend(middle, before, between)
		extend(to, between, after)
	}
	before := formulaAt(lowest)
	for z := lowest + scanSpacing; z <= highest; z += scanSpacing {
		after := formulaAt(z)
		extend(z, before, after)
		before = after
	}
	return breaks
}

// branches tells which way each choice in the payment goes at a price, and which way its operands are heading. A choice
// that goes the other way only within a narrow range, as (S − K)² < 1 does, shows by the turn that it takes there.
func (p Profile) branches(price graph.Ref) string {
	const ahead = 1 + 1e-7
	var taken []byte
	note := func(r graph.Ref) {
		_, word := r.Identity()
		taken = binary.LittleEndian.AppendUint64(taken, word)
	}
	cone := p.function.Cone()
	at, next := p.instance(price), p.instance(graph.Scale(price, ahead))
	for i := range cone.Len() {
		r := cone.At(i)
		args, _ := r.Args()
		switch op := r.Op(); {
		case p.function.IsParam(i):
			continue
		case op == kernel.Min || op == kernel.Max || op == kernel.Abs:
			note(graph.Less(at.Of(args[0]), at.Of(args[1])))
		case op == kernel.Mod:
			note(graph.Exact(kernel.Floor, graph.Div(at.Of(args[0]), at.Of(args[1]))))
		case op.ReadsTable():
			x, _ := at.Of(args[0]).Value()
			note(graph.Const(float64(r.Table().Cell(x))))
		case graph.Jumps(op):
			note(at.Of(r))
		default:
			continue
		}
		taken = append(taken, heading(args[0], args[1], at, next))
	}
	return string(taken)
}

// heading tells whether x − y rises, falls or stays, from one instance of a function to the next.
func heading(x, y graph.Ref, at, next graph.Instance) byte {
	const rounding = 1e-13
	number := func(r graph.Ref) float64 {
		value, _ := r.Value()
		return value
	}
	x0, y0 := number(at.Of(x)), number(at.Of(y))
	change := (number(next.Of(x)) - x0) - (number(next.Of(y)) - y0)
	switch noise := rounding * (math.Abs(x0) + math.Abs(y0)); {
	case change > noise:
		return '+'
	case change < -noise:
		return '-'
	}
	return '0'
}

// integrate is adaptive Simpson quadrature (Kuncir, 1962) between successive breaks, which homes in on
// kinks and jumps; gonum has only fixed rules. It returns NaN if it cannot reach about ten digits.
func integrate(f func(float64) float64, breaks []float64) float64 {
	// The tolerance is for each part, relative to the whole. The other two bound the time that a hard integrand takes.
	const tolerance, mostEvaluations, deepest = 1e-13, 200_000, 40
	size := 0.0
	for i := 1; i < len(breaks); i++ {
		size += math.Abs(f((breaks[i-1]+breaks[i])/2)) * (breaks[i] - breaks[i-1])
	}
	evaluations := 0
	var refine func(a, b, fa, fm, fb float64, depth int) float64
	refine = func(a, b, fa, fm, fb float64, depth int) float64 {
		evaluations += 2
		if evaluations > mostEvaluations {
			return math.NaN()
		}
		m := (a + b) / 2
		h := (b - a) / 12
		left, right := f((a+m)/2), f((m+b)/2)
		coarse := 2 * h * (fa + 4*fm + fb)
		fine := h * (fa + 4*left + 2*fm + 4*right + fb)
		if !(math.Abs(fine-coarse) > tolerance*size) || depth == deepest {
			return fine + (fine-coarse)/15 // This is Richardson's extrapolation.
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
