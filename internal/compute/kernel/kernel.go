// Package kernel holds the vector loops that all simulation runs on. There are four sets of them,
// for AVX-512, AVX2, NEON and pure Go, generated from one description so that they give the same bits.
//
// Vectors, partial sums and generators are quickest on a cache line's boundary. Go puts them there if they
// are allocated on their own, but not as fields of a struct.
package kernel

//go:generate go run -C gen . -pkg kernel -out ../kernels_amd64.s -stubs ../kernels_amd64.go

import (
	"fmt"
	"math"
	"os"
	"strings"
	"unsafe"
)

const (
	// Lanes is how many parts of a sum run side by side, in the lanes of several vector registers.
	Lanes = 32
	// Granule is what the length given to a Func must be a positive multiple of.
	Granule = 2 * Lanes
)

// Func computes n elements of dst from up to three operands, each a vector or one number.
// The result may overwrite an operand.
type Func func(dst, x, y, z *float64, n int)

// longFunc is a Func with five operands.
type longFunc func(dst, x, y, z, v, w *float64, n int)

// These are the bits of a mask of scalars.
const scalarX, scalarY = 1, 2

// maxVariants counts the mixes of three operands, each a vector or a scalar, that have a vector among them.
const maxVariants = 7

// Set is the kernels for one kind of processor.
type Set struct {
	name   string
	ops    [opCount][maxVariants]Func // The second index is the mask of scalars.
	chains [len(chains)]chainFunc

	// The rest borrow the signatures above. The methods that call them say what they take.
	sum, dot                                Func
	dots                                    longFunc
	uniform, layerWords, layerPoints, sobol Func
	locate, scatter                         Func
	lookUp, slope                           longFunc
	quantileCells, quantiles                Func
	pack, unpack                            packFunc
	mix                                     mixFunc
}

// Name is the set's name in MCDSL_KERNELS.
func (s *Set) Name() string { return s.name }

// Available lists the sets that this processor can run, fastest first.
func Available() []*Set { return append(accelerated(), &goSet) }

// Default is the set named by MCDSL_KERNELS, or else the fastest.
func Default() (*Set, error) {
	want := strings.ToLower(strings.TrimSpace(os.Getenv("MCDSL_KERNELS")))
	var names []string
	for _, set := range Available() {
		if want == "" || want == set.name {
			return set, nil
		}
		names = append(names, set.name)
	}
	return nil, fmt.Errorf("MCDSL_KERNELS=%s is not a kernel set that this processor runs; use %s",
		want, strings.Join(names, " or "))
}

// Func returns op's kernel for operands where operand k is one number if bit k of scalars is set.
func (s *Set) Func(op Op, scalars int) Func {
	switch op {
	case Pow, Mod:
		return libraryFunc(op, scalars)
	case NormInv:
		return s.normInv
	default:
		return s.ops[op][scalars]
	}
}

// Apply computes op over vectors of any length.
func (s *Set) Apply(op Op, dst []float64, operands ...[]float64) {
	ragged := len(dst) &^ (Granule - 1) // From here on, only the Go kernels can run.
	run := func(f Func, from, to int) {
		if from == to {
			return
		}
		var p [3]*float64
		for k, operand := range operands {
			p[k] = &operand[from:to][0]
		}
		f(&dst[from], p[0], p[1], p[2], to-from)
	}
	run(s.Func(op, 0), 0, ragged)
	run(goSet.Func(op, 0), ragged, len(dst))
}

// With computes a binary op of x and one number. Like the methods below, it takes whole multiples of Granule.
func (s *Set) With(op Op, dst, x []float64, y *float64) {
	s.ops[op][scalarY](&dst[0], &x[:len(dst)][0], y, nil, whole(dst))
}

// Fill sets all of dst to x.
func (s *Set) Fill(dst []float64, x *float64) { s.ops[Copy][scalarX](&dst[0], x, nil, nil, whole(dst)) }

// AddScaled adds by·x to dst.
func (s *Set) AddScaled(dst, x []float64, by *float64) {
	s.ops[MulAdd][scalarY](&dst[0], &x[:len(dst)][0], by, &dst[0], whole(dst))
}

// Partial is a running sum, kept by lane so that every set adds in the same order.
type Partial [Lanes]float64

// Total adds up the lanes and clears them.
func (p *Partial) Total() float64 {
	var a, b, c, d float64
	for i := 0; i < Lanes; i += 4 {
		a, b, c, d = a+p[i], b+p[i+1], c+p[i+2], d+p[i+3]
	}
	*p = Partial{}
	return (a + b) + (c + d)
}

// Sum adds the elements of x to p.
func (s *Set) Sum(p *Partial, x []float64) { s.sum(&p[0], &x[0], nil, nil, whole(x)) }

// Dot adds the products of x and y to p.
func (s *Set) Dot(p *Partial, x, y []float64) { s.dot(&p[0], &x[0], &y[:len(x)][0], nil, whole(x)) }

// Partials is four running sums, each kept by lane.
type Partials [4][16]float64

// Totals adds up the lanes of each sum and clears them.
func (p *Partials) Totals() (totals [4]float64) {
	for lane := range p[0] {
		totals[0] += p[0][lane]
		totals[1] += p[1][lane]
		totals[2] += p[2][lane]
		totals[3] += p[3][lane]
	}
	*p = Partials{}
	return totals
}

// Dots is four of Dot that share x, and read it once.
func (s *Set) Dots(p *Partials, x []float64, y *[4][]float64) {
	n := whole(x)
	s.dots(&p[0][0], &x[0], &y[0][:n][0], &y[1][:n][0], &y[2][:n][0], &y[3][:n][0], n)
}

// Scramble is a word to XOR with the points, then three pairs of an addend and an even multiplier.
type Scramble [7]uint64

// Sobol writes bit-reversed 32-bit Sobol points to dst as scrambled uniforms.
func (s *Set) Sobol(dst []float64, points []uint64, key *Scramble) {
	s.sobol(&dst[0], asFloat(&points[:len(dst)][0]), asFloat(&key[0]), nil, whole(dst))
}

// whole guards the assembly, which would run past a ragged end.
func whole(x []float64) int {
	if len(x)%Granule != 0 {
		panic("kernel: length is not a multiple of Granule")
	}
	return len(x)
}

func asFloat(word *uint64) *float64 { return (*float64)(unsafe.Pointer(word)) }

func at(p *float64, index int) *float64 { return (*float64)(unsafe.Add(unsafe.Pointer(p), 8*index)) }

// rarely is pick for a condition that hardly ever changes, where a branch is quicker.
func rarely(condition bool, yes, no float64) float64 {
	if condition {
		return yes
	}
	return no
}

// pick chooses between words, which compiles to a conditional move rather than a branch.
func pick(condition bool, yes, no float64) float64 {
	word, other := math.Float64bits(no), math.Float64bits(yes)
	if condition {
		word = other
	}
	return math.Float64frombits(word)
}
