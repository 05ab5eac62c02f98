package random

import (
	"math"
	"testing"

	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

const block = 256

func kernels(t *testing.T) *kernel.Set {
	t.Helper()
	set, err := kernel.Default()
	if err != nil {
		t.Fatal(err)
	}
	return set
}

// normals returns two steps' draws for each block.
func normals(t *testing.T, key Key, blocks int) []float64 {
	z, g, set := make([]float64, 2*block*blocks), new(kernel.Generator), kernels(t)
	for b := range blocks {
		key.Child(b).Seed(g)
		set.Normals(z[2*b*block:][:block], g)
		set.Normals(z[(2*b+1)*block:][:block], g)
	}
	return z
}

func wantMean(t *testing.T, what string, n int, want, variance float64, term func(i int) float64) {
	t.Helper()
	sum := 0.0
	for i := range n {
		sum += term(i)
	}
	if errors := (sum/float64(n) - want) / math.Sqrt(variance/float64(n)); !(math.Abs(errors) < 4) {
		t.Errorf("%s is %.1f standard errors from %g", what, errors, want)
	}
}

func TestNormalsHaveNormalMomentsAndTails(t *testing.T) {
	z := normals(t, Root(1, Pricing), 4096)
	moments := []float64{1, 0, 1, 0, 3, 0, 15, 0, 105}
	for p := 1; p <= 4; p++ {
		wantMean(t, "a moment", len(z), moments[p], moments[2*p]-moments[p]*moments[p], func(i int) float64 { return math.Pow(z[i], float64(p)) })
	}
	for _, level := range []float64{-4, -3, -1, 0, 0.5, 2, 3, 4} {
		p := math.Erfc(level/math.Sqrt2) / 2
		wantMean(t, "a tail's mass", len(z), p, p*(1-p), func(i int) float64 { return kernel.Less.Eval(level, z[i], 0) })
	}
}

func TestNormalsAreIndependent(t *testing.T) {
	z := normals(t, Root(0, Pricing), 1024)
	others := map[string][]float64{
		"lanes": z[1:], "turns of a lane": z[kernel.Streams:], "steps": z[block:], "blocks": z[2*block:],
		"seeds": normals(t, Root(1, Pricing), 1024), "purposes": normals(t, Root(0, Pilot), 1024),
	}
	for name, other := range others {
		wantMean(t, "the correlation of "+name, len(other), 0, 1, func(i int) float64 { return z[i] * other[i] })
		wantMean(t, "the correlation in size of "+name, len(other), 0, 4, func(i int) float64 { return (z[i]*z[i] - 1) * (other[i]*other[i] - 1) })
	}
}

func sobolPoints(t *testing.T, key Key, dimension, runs int) []float64 {
	u := make([]float64, runs*sobolRun)
	for run := range runs {
		key.Sobol(kernels(t), dimension, run, u[run*sobolRun:], new(kernel.Scramble))
	}
	return u
}

func TestScrambledSobolKeepsItsStrata(t *testing.T) {
	const n = 4 * sobolRun
	for d := range SobolDimensions {
		seen := map[int]bool{}
		for _, u := range sobolPoints(t, 7, d, 4) {
			seen[int(u*n)] = true
		}
		if len(seen) != n {
			t.Fatalf("dimension %d fills %d of %d cells", d, len(seen), n)
		}
	}
	x, y := sobolPoints(t, 7, 0, 4), sobolPoints(t, 7, 1, 4)
	for across := 1.0; across <= n; across *= 2 {
		seen := map[[2]int]bool{}
		for i := range x {
			seen[[2]int{int(x[i] * across), int(y[i] * n / across)}] = true
		}
		if len(seen) != n {
			t.Errorf("the first two dimensions fill %d of %d boxes, %g across", len(seen), n, across)
		}
	}
}

// The numbers 1, 3, 3, 9, 29, 23 follow by hand from x² + x + 1 and the initial 1, 3.
func TestThirdDimensionHasItsDirectionNumbers(t *testing.T) {
	for k, m := range []uint32{1, 3, 3, 9, 29, 23} {
		var want uint32
		for bit := range k + 1 {
			want |= (m >> (k - bit) & 1) << bit
		}
		if got := sobolAxes()[2]().directions[k]; got != want {
			t.Errorf("direction %d = %b, want %b", k, got, want)
		}
	}
}

func TestEachSobolPointIsUniformOverScrambles(t *testing.T) {
	wantMean(t, "a point's mean", 2000, 0.5, 1.0/12, func(i int) float64 { return sobolPoints(t, Key(i), 5, 1)[3] })
}
