package closedform

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
	"pgregory.net/rapid"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/testkit/property"
)

type payment func(price graph.Ref) graph.Ref

func profileOf(pay payment) Profile {
	price := graph.New().Fresh(graph.Input, 0)
	return ProfileOf(pay(price), price, 1)
}

func call(price graph.Ref, strike float64) graph.Ref {
	return graph.Max(graph.Shift(price, -strike), graph.Const(0))
}

func put(price graph.Ref, strike float64) graph.Ref {
	return graph.Max(graph.Sub(graph.Const(strike), price), graph.Const(0))
}

func digital(price graph.Ref, strike float64) graph.Ref {
	return graph.Less(graph.Const(strike), price)
}

// byGauss is a payment's mean about a forward of 100, by gonum's Gauss-Legendre rule between the prices where it is
// not smooth.
func byGauss(pay payment, variance float64, kinks ...float64) (mean float64) {
	const forward = 100
	deviation := math.Sqrt(variance)
	ends := []float64{-10, 12}
	for _, kink := range kinks {
		ends = append(ends, min(max((math.Log(kink/forward)+variance/2)/deviation, -10), 12))
	}
	slices.Sort(ends)
	for i := 1; i < len(ends); i++ {
		mean += quad.Fixed(func(z float64) float64 {
			value, _ := pay(graph.Const(forward * math.Exp(deviation*z-variance/2))).Value()
			return value * math.Exp(-z*z/2) / math.Sqrt(2*math.Pi)
		}, ends[i-1], ends[i], 80, nil, 0)
	}
	return mean
}

func TestAnyMixOfCallsPutsAndDigitalsHasItsMeanInClosedForm(t *testing.T) {
	options := []func(graph.Ref, float64) graph.Ref{call, put, digital}
	property.Check(t, func(t *rapid.T) {
		strikes := rapid.SliceOfN(rapid.IntRange(50, 160), 1, 4).Draw(t, "strikes")
		kinds := rapid.SliceOfN(rapid.IntRange(0, 2), 4, 4).Draw(t, "kinds")
		sizes := rapid.SliceOfN(rapid.IntRange(-3, 3), 4, 4).Draw(t, "sizes")
		variance := rapid.Float64Range(1e-4, 1).Draw(t, "variance")
		var kinks []float64
		for _, strike := range strikes {
			kinks = append(kinks, float64(strike))
		}
		pay := func(price graph.Ref) (sum graph.Ref) {
			for i, strike := range kinks {
				sum = graph.Add(sum, graph.Scale(options[kinds[i]](price, strike), float64(sizes[i])))
			}
			return sum
		}
		mean, closed := profileOf(pay).Expect(graph.Const(100), graph.Const(variance))
		got, _ := mean.Value()
		if want := byGauss(pay, variance, kinks...); !closed || !(math.Abs(got-want) < 1e-8) {
			t.Fatalf("the mean is %v (closed form: %v), want %v", got, closed, want)
		}
	})
}

func TestAStrikeThatDiffersByPathHasAClosedFormToo(t *testing.T) {
	g := graph.New()
	price, strike := g.Fresh(graph.Input, 0), g.Fresh(graph.Input, 0)
	result := graph.Max(graph.Sub(price, strike), graph.Const(0))
	onPath := graph.New().Fresh(graph.Input, 0)
	f := graph.Abstract([]graph.Ref{result}, []graph.Ref{price, strike})
	p := NewProfile(f, result, price, 2, func(param int, x graph.Ref) graph.Ref { return []graph.Ref{x, onPath}[param] })
	mean, closed := p.Expect(graph.Const(100), graph.Const(0.09))
	if _, known := p.Mean(100, 0.09); !closed || known || p.Pieces() != nil {
		t.Fatalf("closed form: %v; one mean for all paths: %v; pieces: %v", closed, known, p.Pieces())
	}
	formula := graph.Abstract([]graph.Ref{mean}, []graph.Ref{onPath})
	for _, k := range []float64{-5, 70, 100, 180} {
		got, _ := formula.Build(func(int) graph.Ref { return graph.Const(k) }).Of(mean).Value()
		want := 2 * byGauss(func(x graph.Ref) graph.Ref { return call(x, k) }, 0.09, max(k, 1))
		if !(math.Abs(got-want) < 1e-9) {
			t.Errorf("at a strike of %g the mean is %v, want %v", k, got, want)
		}
	}
}

func TestACurvedPaymentIsIntegrated(t *testing.T) {
	square := func(x graph.Ref) graph.Ref { return graph.Mul(x, x) }
	narrow := func(x graph.Ref) graph.Ref {
		return graph.Mul(graph.Sqrt(x), graph.Sub(digital(x, 101), digital(x, 101.01)))
	}
	for name, c := range map[string]struct {
		pay  payment
		want float64
	}{
		"a square":       {square, 1e4 * math.Exp(0.09)},
		"a logarithm":    {graph.Log, math.Log(100) - 0.09/2},
		"a narrow range": {narrow, byGauss(narrow, 0.09, 101, 101.01)},
	} {
		p := profileOf(c.pay)
		_, closed := p.Expect(graph.Const(100), graph.Const(0.09))
		if got, ok := p.Mean(100, 0.09); closed || !ok || !(math.Abs(got/c.want-1) < 1e-7) {
			t.Errorf("%s has a mean of %v (found: %v, closed form: %v), want %v", name, got, ok, closed, c.want)
		}
	}
}

func TestAMeanThatCannotBeFoundIsRefused(t *testing.T) {
	for name, pay := range map[string]payment{
		"no finite mean": graph.Exp,
		"not a number":   func(x graph.Ref) graph.Ref { return graph.Log(graph.Shift(x, -100)) },
		"too many jumps": func(x graph.Ref) graph.Ref { return graph.Exact(kernel.Floor, graph.Scale(x, 1000)) },
	} {
		if mean, ok := profileOf(pay).Mean(100, 0.09); ok {
			t.Errorf("%s: the mean is %v", name, mean)
		}
	}
}

func TestOnlyCallsAndPutsAreVanillas(t *testing.T) {
	for name, c := range map[string]struct {
		pay  payment
		want Vanilla
	}{
		"three calls": {func(x graph.Ref) graph.Ref { return graph.Scale(call(x, 96), 3) }, Vanilla{Strike: 96, Size: 3}},
		"a put":       {func(x graph.Ref) graph.Ref { return put(x, 112) }, Vanilla{Strike: 112, Size: 1, Put: true}},
		"a digital":   {pay: func(x graph.Ref) graph.Ref { return digital(x, 100) }},
		"a gap call":  {pay: func(x graph.Ref) graph.Ref { return graph.Mul(digital(x, 110), graph.Shift(x, -100)) }},
		"a straddle":  {pay: func(x graph.Ref) graph.Ref { return graph.Add(call(x, 100), put(x, 100)) }},
		"a spread":    {pay: func(x graph.Ref) graph.Ref { return graph.Sub(call(x, 100), call(x, 110)) }},
	} {
		got, ok := profileOf(c.pay).AsVanilla()
		if ok != (c.want != Vanilla{}) || ok && got != c.want {
			t.Errorf("%s is %+v (%v), want %+v", name, got, ok, c.want)
		}
	}
}

func TestBlackAgreesWithQuadratureFourierAndItsInverse(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		const forward, years = 100, 2
		vol := rapid.Float64Range(0.15, 0.8).Draw(t, "vol")
		v := Vanilla{Strike: rapid.Float64Range(70, 140).Draw(t, "strike"), Size: 2, Put: rapid.Bool().Draw(t, "put")}
		option, variance := call, vol*vol*years
		if v.Put {
			option = put
		}
		want := 2 * byGauss(func(x graph.Ref) graph.Ref { return option(x, v.Strike) }, variance, v.Strike)
		black := v.Black(forward, variance)
		fourier := v.Fourier(forward, func(u complex128) complex128 {
			return cmplx.Exp(-u * (u + 1i) * complex(variance/2, 0))
		})
		if !(math.Abs(black-want) < 1e-8 && math.Abs(fourier-want) < 1e-7) {
			t.Fatalf("Black gives %v and Fourier %v, want %v", black, fourier, want)
		}
		if implied, ok := v.ImpliedVol(want, forward, years); !ok || math.Abs(implied-vol) > 1e-8 {
			t.Fatalf("the implied vol is %v (%v)", implied, ok)
		}
	})
}

func TestAPriceOutsideItsBoundsHasNoImpliedVol(t *testing.T) {
	for _, price := range []float64{9.99, 100.01, math.NaN()} {
		if vol, ok := (Vanilla{Strike: 90, Size: 1}).ImpliedVol(price, 100, 1); ok {
			t.Errorf("a price of %g has a vol of %g", price, vol)
		}
	}
}

// No kink of this payment can be solved for, and it pays only between two points of the scan.
func TestQuadratureFindsANarrowRangeThatOneComparisonBounds(t *testing.T) {
	const centre, variance = 103, 0.0625
	for _, radius := range []float64{1, 0.1, 0.001} {
		pay := func(price graph.Ref) graph.Ref {
			distance := graph.Shift(price, -centre)
			return graph.Less(graph.Mul(distance, distance), graph.Const(radius*radius))
		}
		want := byGauss(pay, variance, centre-radius, centre+radius)
		if mean, ok := profileOf(pay).Mean(100, variance); !ok || math.Abs(mean/want-1) > 1e-5 {
			t.Errorf("within %g the mean is %g (%v), want %g", radius, mean, ok, want)
		}
	}
}
