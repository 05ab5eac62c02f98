package kernel

import (
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

var specialValues = []float64{
	0, math.Copysign(0, -1), 1, -1, 0.5, 2, math.Inf(1), math.Inf(-1), math.NaN(), 5e-324, 1e-310, -1e-310,
	0x1p-1022, math.MaxFloat64, -math.MaxFloat64, 709, 709.79, -708.5, -745, -745.2, -800, 1 + 0x1p-52, 1 - 0x1p-53,
}

// samples mixes the special values with numbers of every size.
func samples(seed uint64, n int) []float64 {
	r := rand.New(rand.NewPCG(seed, 0))
	x := make([]float64, n)
	for i := range x {
		x[i] = [...]float64{
			specialValues[r.IntN(len(specialValues))], r.NormFloat64(), r.Float64(), 1 + r.NormFloat64()/1e3,
			r.Float64()*1454 - 745, math.Float64frombits(r.Uint64()),
		}[r.IntN(6)]
	}
	return x
}

func sameBits(a, b float64) bool {
	return math.Float64bits(a) == math.Float64bits(b) || math.IsNaN(a) && math.IsNaN(b)
}

func ulps(got, want float64) float64 {
	if got == want || math.IsNaN(got) && math.IsNaN(want) {
		return 0
	}
	return math.Abs(got-want) / (math.Nextafter(math.Abs(want), math.Inf(1)) - math.Abs(want))
}

func TestEveryVariantMatchesEvalBitForBit(t *testing.T) {
	const n = 8 * Lanes
	for op := range opCount {
		if op.ReadsTable() || op == List {
			continue
		}
		for scalars := range 1<<op.Arity() - 1 {
			if op >= CompoundFine && scalars != 0 && scalars != 2 { // only the rate is ever one number
				continue
			}
			for seed := range uint64(40) {
				in := [][]float64{samples(3*seed, n), samples(3*seed+1, n), samples(3*seed+2, n)}
				for _, set := range Available() {
					got := make([]float64, n)
					set.Func(op, scalars)(&got[0], &in[0][0], &in[1][0], &in[2][0], n)
					for i := range got {
						operand := func(k int) float64 { return in[k][i*(^scalars>>k&1)] }
						if want := op.Eval(operand(0), operand(1), operand(2)); !sameBits(got[i], want) {
							t.Fatalf("%s op %d variant %d of (%g, %g, %g) = %g, want %g", set.name, op, scalars, operand(0), operand(1), operand(2), got[i], want)
						}
					}
				}
			}
		}
	}
}

func TestEveryChainMatchesItsOperationsBitForBit(t *testing.T) {
	const n = 2 * Granule
	g := seeded()
	for id, chain := range chains {
		for seed := range uint64(40) {
			// The result comes first in the memory, and then the operands.
			memory := samples(seed, len(Offsets{})*n)
			if seed%2 == 0 { // These are all in the usual range.
				goSet.Uniforms(memory, g)
			}
			var offsets Offsets
			for k := range offsets {
				offsets[k] = int32((k - 1) * n)
			}
			in := slices.Collect(slices.Chunk(memory[n:], n))
			for _, set := range Available() {
				clear(memory[:n])
				set.Chain(ChainID(id), &memory[n], &offsets, n)
				for i, got := range memory[:n] {
					if want := evalChain(chain, in, i); !sameBits(got, want) {
						t.Fatalf("%s chain %v = %g, want %g", set.name, chain, got, want)
					}
				}
			}
		}
	}
}

func evalChain(chain Chain, in [][]float64, i int) (result float64) {
	for index, link := range chain[:chain.Len()] {
		var operands [3]float64
		for k := range link.Op.Arity() {
			if index > 0 && k == int(link.At) {
				operands[k] = result
				continue
			}
			operands[k] = in[0][i*int(^link.Scalars>>k&1)]
			in = in[1:]
		}
		result = link.Op.Eval(operands[0], operands[1], operands[2])
	}
	return result
}

// On amd64 package math overflows exp early and mishandles subnormal logarithms, so both are
// brought into its good range first.
func referenceExp(x float64) float64 {
	if x > 709 && x < 710 {
		e, _, _ := big.ParseFloat("2.71828182845904523536028747135", 10, 100, big.ToNearestEven)
		y, _ := e.Mul(e, big.NewFloat(math.Exp(x-1))).Float64()
		return y
	}
	return math.Exp(x)
}

func referenceLog(x float64) float64 {
	if x > 0 && x < 0x1p-1022 {
		return math.Log(x*0x1p100) - 100*math.Ln2
	}
	return math.Log(x)
}

func TestExpAndLogAreWithinTwoUlpOfMath(t *testing.T) {
	for op, reference := range map[Op]func(float64) float64{Exp: referenceExp, Log: referenceLog} {
		for _, set := range Available() {
			for _, n := range []int{0, 1, 7, 31, 33, 257, 200_001} {
				x := append(samples(uint64(n), n), specialValues...)
				got := make([]float64, len(x))
				set.Apply(op, got, x)
				for i := range x {
					if want := reference(x[i]); !(ulps(got[i], want) <= 2) {
						t.Fatalf("%s op %d of %g = %g, want %g", set.name, op, x[i], got[i], want)
					}
				}
			}
		}
	}
}

func TestCompoundingIsWithinTwoUlpOfMathAsFarAsItIsOffered(t *testing.T) {
	r, offered := rand.New(rand.NewPCG(1, 2)), 0
	for range 400_000 {
		x, z := r.Float64()*2-1, math.Exp(r.NormFloat64())
		if op, fits := CompoundFor(math.Abs(x / 2)); fits {
			offered++
			if got, want := op.Eval(x, 0.5, z), math.FMA(z, math.Expm1(x/2), z); !(ulps(got, want) <= 2) {
				t.Fatalf("op %d gives %g·exp(%g) = %g, want %g", op, z, x/2, got, want)
			}
		}
	}
	if offered < 200_000 {
		t.Errorf("it was offered only %d times", offered)
	}
}

func TestExpFineIsWithinTwoUlpOfMathWithinItsReach(t *testing.T) {
	const points = 100_000
	for i := -points; i <= points; i++ {
		x := FineReach * float64(i) / points
		if got, want := ExpFine.Eval(x, 0, 0), math.Exp(x); !(ulps(got, want) <= 2) {
			t.Fatalf("exp(%g) = %g, want %g", x, got, want)
		}
	}
}

func TestNormCDFMatchesErfcIntoTheFarTail(t *testing.T) {
	for x := -37.0; x < 9; x += 0.0137 {
		want := math.Erfc(-x/math.Sqrt2) / 2
		if got := NormCDF.Eval(x, 0, 0); math.Abs(got/want-1) > 1e-15*(2+x*x) {
			t.Fatalf("NormCDF(%g) = %g, want %g", x, got, want)
		}
	}
	for x, want := range map[float64]float64{math.Inf(-1): 0, math.Inf(1): 1, math.NaN(): math.NaN()} {
		if got := NormCDF.Eval(x, 0, 0); !sameBits(got, want) {
			t.Errorf("NormCDF(%g) = %g, want %g", x, got, want)
		}
	}
}

func TestNormInvInvertsErfc(t *testing.T) {
	for x := -8.2; x < 3; x += 0.0031 {
		if got := NormInv.Eval(math.Erfc(-x/math.Sqrt2)/2, 0, 0); math.Abs(got-x) > 1e-11 {
			t.Fatalf("NormInv(Φ(%g)) = %g", x, got)
		}
	}
	if low, high := NormInv.Eval(0, 0, 0), NormInv.Eval(1, 0, 0); low != -high || high < 8 || high > 9 {
		t.Errorf("NormInv at the ends = %g and %g, want about ∓8.2", low, high)
	}
}

// The way back is by package math, where a small error in the quantile x is one of x times as much in the chance.
func TestNormInvIsRightInEveryCellAndKeepsNaN(t *testing.T) {
	for chance := leastChance; chance <= 0.5; chance *= 1.0031 {
		x := NormInv.Eval(chance, 0, 0)
		if miss := math.Erfc(-x/math.Sqrt2)/2/chance - 1; !(math.Abs(miss) <= 1e-14*(1+x*x)) {
			t.Fatalf("NormInv(%g) = %g, whose chance is off by a share of %.2g", chance, x, miss)
		}
		if upper := 1 - chance; upper > 0.5 && NormInv.Eval(upper, 0, 0) != -NormInv.Eval(1-upper, 0, 0) {
			t.Fatalf("NormInv is not odd about ½ at %g", upper)
		}
	}
	if x := NormInv.Eval(math.NaN(), 0, 0); !math.IsNaN(x) {
		t.Errorf("NormInv(NaN) = %g", x)
	}
}

func TestMinAndMaxKeepNaN(t *testing.T) {
	for _, op := range []Op{Min, Max} {
		if a, b := op.Eval(math.NaN(), 1, 0), op.Eval(1, math.NaN(), 0); !math.IsNaN(a) || !math.IsNaN(b) {
			t.Errorf("op %d gave %g and %g, want NaN", op, a, b)
		}
	}
}

func TestDrawsAndSumsAreTheSameInEverySet(t *testing.T) {
	run := func(set *Set) []float64 {
		g, x := seeded(), make([]float64, 768)
		set.Normals(x[:256], g)
		set.Uniforms(x[256:512], g)
		set.Sobol(x[512:], slices.Repeat(g.words[:], 256/len(g.words)), (*Scramble)(g.words[:7]))
		var sum, dot Partial
		set.Sum(&sum, x)
		set.Dot(&dot, x[:256], x[256:])
		var dots Partials
		set.Dots(&dots, x[:256], &[4][]float64{x, x[64:], x[256:], x[512:]})
		totals := dots.Totals()
		return append(append(x, sum.Total(), dot.Total()), totals[:]...)
	}
	want := run(&goSet)
	var sum, dot float64
	for i, x := range want[:768] {
		sum += x
		if i < 256 {
			dot += x * want[256+i]
		}
	}
	if math.Abs(sum-want[768]) > 1e-10 || math.Abs(dot-want[769]) > 1e-10 {
		t.Errorf("sum and dot = %v, want %g and %g", want[768:], sum, dot)
	}
	for k, from := range []int{0, 64, 256, 512} {
		if dot := floats.Dot(want[:256], want[from:][:256]); math.Abs(dot-want[770+k]) > 1e-10 {
			t.Errorf("dot %d of four = %g, want %g", k, want[770+k], dot)
		}
	}
	for _, set := range Available() {
		if !slices.Equal(run(set), want) {
			t.Errorf("%s differs from go", set.name)
		}
	}
}

// The assembly takes a shortcut when a whole vector is in a function's usual range.
func TestShortcutsGiveTheSameBitsAndLeaveOneOddValueAlone(t *testing.T) {
	const n = 2 * Granule
	for op, ends := range map[Op][2]float64{Exp: {-708, 708}, NormCDF: {-37, 37}, Log: {0x1p-1022, math.MaxFloat64}} {
		odd := slices.Concat(specialValues, samples(1, n), []float64{-math.NaN(), math.Float64frombits(math.MaxUint64), 38.4, -38.4})
		for _, end := range ends {
			odd = append(odd, end, math.Nextafter(end, 0), end*(1+1e-9), end*1.001)
		}
		r := rand.New(rand.NewPCG(uint64(op), 0))
		for k, value := range odd {
			x, got := make([]float64, n), make([]float64, n)
			for i := range x {
				x[i] = max(ends[0], 0) + ends[r.IntN(2)]*math.Pow(r.Float64(), 4)
			}
			x[k%n] = value
			for _, set := range Available() {
				set.Apply(op, got, x)
				for i := range x {
					if want := op.Eval(x[i], 0, 0); !sameBits(got[i], want) {
						t.Fatalf("%s op %d of %g, beside %g, = %g, want %g", set.name, op, x[i], value, got[i], want)
					}
				}
			}
		}
	}
}

func TestUnknownSetIsRefused(t *testing.T) {
	t.Setenv("MCDSL_KERNELS", "altivec")
	if set, err := Default(); err == nil {
		t.Errorf("got %s, want an error", set.name)
	}
}
