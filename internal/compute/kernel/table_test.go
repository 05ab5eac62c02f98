package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/interp"
	"pgregory.net/rapid"

	"github.com/mcdsl/mcdsl/internal/testkit/property"
)

func newTable(t rapid.TB, from, to float64, values []float64) *Table {
	table, err := NewTable(from, to, values)
	if err != nil {
		t.Fatal(err)
	}
	return table
}

func drawTable(t *rapid.T) (table *Table, values []float64) {
	from := rapid.Float64Range(-3, 3).Draw(t, "from")
	width := rapid.Float64Range(0.01, 6).Draw(t, "width")
	values = rapid.SliceOfN(rapid.Float64Range(-10, 10), 2, 70).Draw(t, "values")
	return newTable(t, from, from+width, values), values
}

func locateAll(set *Set, table *Table, x []float64) Places {
	places := Places{Cells: make([]float64, len(x)), Fractions: make([]float64, len(x))}
	set.Locate(places, table, x)
	return places
}

// The reference is gonum's piecewise linear interpolation, which is also flat outside its points.
func TestEverySetInterpolatesAsGonumDoesAndStaysInsideTheTable(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		table, values := drawTable(t)
		from, to := table.Range()
		points := floats.Span(make([]float64, len(values)), from, to)
		var reference interp.PiecewiseLinear
		if err := reference.Fit(points, values); err != nil {
			t.Fatal(err)
		}
		x := samples(rapid.Uint64().Draw(t, "seed"), 4*Granule)
		copy(x, append(points, math.Float64frombits(1<<64-1), math.Nextafter(from, -9), math.Nextafter(to, 99)))
		for _, set := range Available() {
			places := locateAll(set, table, x)
			levels, slopes := make([]float64, len(x)), make([]float64, len(x))
			set.Gather(LookUp, levels, table, places)
			set.Gather(Slope, slopes, table, places)
			for i, at := range x {
				if cell := cellNumber(places.Cells[i]); cell > len(values) {
					t.Fatalf("%s puts %g in cell %d", set.name, at, cell)
				}
				if !sameBits(levels[i], table.Eval(LookUp, at)) || !sameBits(slopes[i], table.Eval(Slope, at)) {
					t.Fatalf("%s differs from Eval at %g", set.name, at)
				}
				if math.IsNaN(at) != math.IsNaN(levels[i]) || math.IsNaN(at) != math.IsNaN(slopes[i]) {
					t.Fatalf("%s gives %g with a slope of %g at %g", set.name, levels[i], slopes[i], at)
				}
				if !math.IsNaN(at) && math.Abs(levels[i]-reference.Predict(at)) > 1e-9 {
					t.Fatalf("%s gives %g at %g, want %g", set.name, levels[i], at, reference.Predict(at))
				}
			}
		}
	})
}

func TestLevelsAndSlopesAtPointsAndBeyondTheEnds(t *testing.T) {
	values := []float64{5, 7, 4}
	table := newTable(t, 1, 2, values)
	clear(values)
	for _, c := range []struct{ x, level, slope float64 }{
		{math.Inf(-1), 5, 0}, {0.999, 5, 0}, {1, 5, 4}, {1.25, 6, 4}, {1.5, 7, -6}, {1.75, 5.5, -6}, {2, 4, 0}, {1e300, 4, 0},
	} {
		if level, slope := table.Eval(LookUp, c.x), table.Eval(Slope, c.x); level != c.level || slope != c.slope {
			t.Errorf("at %g the level is %g and the slope %g, want %g and %g", c.x, level, slope, c.level, c.slope)
		}
	}
}

func TestABadTableIsRefused(t *testing.T) {
	two := []float64{1, 2}
	for _, c := range []struct {
		from, to float64
		values   []float64
	}{
		{0, 1, nil}, {0, 1, two[:1]}, {1, 1, two}, {2, 1, two}, {math.NaN(), 1, two}, {0, math.Inf(1), two},
		{0, 5e-324, two}, {0, 1, []float64{1, math.NaN()}}, {0, 1, []float64{math.Inf(-1), 1}},
	} {
		if _, err := NewTable(c.from, c.to, c.values); err == nil {
			t.Errorf("%v was accepted", c)
		}
	}
}

// A look-up is linear in the values, so its derivative by one is the look-up in a table that is 1 there and else 0.
func TestScatterIsTheTransposeOfLookUp(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		table, values := drawTable(t)
		from, to := table.Range()
		r := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		x, adjoints := make([]float64, Granule), make([]float64, Granule)
		for i := range adjoints {
			x[i] = from + (to-from)*(1.4*r.Float64()-0.2)
			adjoints[i] = r.NormFloat64()
		}
		x[0], adjoints[0] = math.NaN(), 0

		sums := table.NewAdjoint()
		var first []float64
		for _, set := range Available() {
			got := make([]float64, len(values))
			set.Scatter(sums, locateAll(set, table, x), adjoints)
			sums.Flush(got)
			if first == nil {
				first = got
			}
			if !slices.Equal(got, first) {
				t.Fatalf("%s gives %v, and the first set %v", set.name, got, first)
			}
		}
		for k, got := range first {
			unit := make([]float64, len(values))
			unit[k] = 1
			hat, want := newTable(t, from, to, unit), 0.0
			for i := 1; i < len(adjoints); i++ {
				want += adjoints[i] * hat.Eval(LookUp, x[i])
			}
			if !(math.Abs(got-want) < 1e-12) {
				t.Fatalf("the derivative by value %d is %g, want %g", k, got, want)
			}
		}
	})
}

func BenchmarkTables(b *testing.B) {
	const n = 4 * Granule
	x, dst := make([]float64, n), make([]float64, n)
	goSet.Normals(x, seeded())
	table := newTable(b, -6, 6, make([]float64, 128))
	places, sums := locateAll(&goSet, table, x), table.NewAdjoint()
	run := func(name string, work func()) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				work()
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/n, "ns/element")
		})
	}
	for _, set := range Available() {
		run(set.name+"/add", func() { set.Func(Add, 0)(&dst[0], &x[0], &x[0], nil, n) })
		run(set.name+"/locate", func() { set.Locate(places, table, x) })
		run(set.name+"/gather", func() { set.Gather(LookUp, dst, table, places) })
		run(set.name+"/scatter", func() { set.Scatter(sums, places, x) })
	}
}
