package graph

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

func TestSortSortsEveryLength(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for n := range 70 {
		var refs []Ref
		for _, x := range r.Perm(n) {
			refs = append(refs, Const(float64(x)))
		}
		for i, ref := range Sort(refs) {
			if !ref.Is(float64(i)) {
				t.Fatalf("of %d values, place %d holds %v", n, i, ref.number())
			}
		}
	}
}

func TestEqualOperationsAreOneNode(t *testing.T) {
	g := New()
	build := func() (refs []Ref) {
		x := g.Leaf(Input, 0, 0)
		for i := range 5000 {
			x = Max(Exp(x), Const(float64(i)))
			refs = append(refs, x)
		}
		return refs
	}
	first, size := build(), g.Size()
	if !slices.Equal(build(), first) || g.Size() != size {
		t.Errorf("building again took the graph from %d to %d nodes", size, g.Size())
	}
}

func TestZeroTimesSomethingThatMayBeNaNIsKept(t *testing.T) {
	x := New().Leaf(Input, 0, 0)
	if Scale(Log(x), 0).IsConst() || !Scale(x, 0).Is(0) {
		t.Error("0·log(x) must stay, and 0·x must fold")
	}
}

// valueOf computes r where every leaf is x.
func valueOf(r Ref, x float64) float64 {
	args, count := r.Args()
	switch {
	case r.IsConst():
		return r.number()
	case count == 0:
		return x
	case r.Table() != nil:
		return r.Table().Eval(r.Op(), valueOf(args[0], x))
	}
	return r.Op().Eval(valueOf(args[0], x), valueOf(args[1], x), valueOf(args[2], x))
}

func TestThresholdsDecideAsPlainComparisonsDo(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	number := func() float64 { return []float64{0, r.NormFloat64(), r.NormFloat64()}[r.IntN(3)] }
	for trial := range 20_000 {
		leaf := New().Leaf(Input, 0, 0)
		pick := func() (moved, plain Ref) {
			y, level := leaf, number()
			for range r.IntN(4) {
				c := Const(r.NormFloat64())
				y = []Ref{Exp(y), Mul(y, c), Exact(kernel.MulAdd, y, c, Const(number())), Max(y, Const(number())), Min(y, c), Mul(y, leaf)}[r.IntN(6)]
			}
			if r.IntN(2) == 0 {
				return Above(y, level), Less(Const(level), y)
			}
			return Below(y, level), Less(y, Const(level))
		}
		first, plainFirst := pick()
		second, plainSecond := pick()
		x := r.NormFloat64()
		if valueOf(Both(first, second), x) != valueOf(And(plainFirst, plainSecond), x) ||
			valueOf(Unless(first, second), x) != valueOf(And(plainFirst, Not(plainSecond)), x) {
			t.Fatalf("trial %d differs at %g", trial, x)
		}
	}
}

func TestAPutsExerciseRegionIsOneComparison(t *testing.T) {
	x := New().Leaf(Input, 0, 0)
	price := Scale(Exp(x), 36)
	if got := Both(Below(price, 33), Above(Max(Sub(Const(40), price), Ref{}), 0)); got != Less(x, Const(math.Log(33.0/36))) {
		t.Errorf("it is operation %d", got.Op())
	}
}

func TestAChoiceHasTheBitsOfTheLastFlaggedValue(t *testing.T) {
	r, deferrals := rand.New(rand.NewPCG(1, 2)), 0
	for trial := range 5000 {
		leaf, shape := New().Leaf(Input, 0, 0), r.Uint64()
		var choice Choice
		var values, needed []Ref
		for range 1 + r.IntN(8) {
			base := Exact(kernel.Add, leaf, Const(r.NormFloat64()))
			y, formula := base, rand.New(rand.NewPCG(shape, uint64(r.IntN(12)/11))) // now and then, one value's differs
			for range formula.IntN(9) {
				c := Const([]float64{2, r.NormFloat64()}[formula.IntN(2)])
				y = []Ref{Exp(y), Log(y), Mul(y, c), Max(y, c), Mul(y, leaf), Div(c, y), Select(Less(y, c), base, y)}[formula.IntN(7)]
			}
			choice.Flags, values, needed = append(choice.Flags, Less(base, Ref{})), append(values, y), append(needed, base)
		}
		choice.Needed = ConeOf(needed)
		chosen, deferred := choice.Of(values)
		if deferred {
			deferrals++
		}
		x, last := r.NormFloat64(), 0
		for i, flag := range choice.Flags {
			if valueOf(flag, x) == 1 {
				last = i
			}
		}
		if got, want := valueOf(chosen, x), valueOf(values[last], x); got != want && (!math.IsNaN(got) || !math.IsNaN(want)) {
			t.Fatalf("trial %d chose %v, want %v", trial, got, want)
		}
		choice.Needed = ConeOf(values)
		if _, deferred := choice.Of(values); deferred {
			t.Fatalf("trial %d put off values that are computed anyway", trial)
		}
	}
	if deferrals < 1000 {
		t.Errorf("only %d formulas were put off", deferrals)
	}
}

func TestAForecastRefusesEarlyOnlyWhatCannotFit(t *testing.T) {
	const perStep = 1000
	build := func(steps int) (size int, refusal error) {
		g := New()
		defer func() {
			size = g.Size()
			refusal, _ = recover().(error)
		}()
		forecast := NewForecast(g)
		for step := range steps {
			for range perStep {
				g.Fresh(Normal, step)
			}
			forecast.Step(steps - 1 - step)
		}
		return 0, nil
	}
	if size, err := build(MaxNodes / perStep); err != nil || size != MaxNodes {
		t.Errorf("a graph that just fits reached %d nodes: %v", size, err)
	}
	if size, err := build(MaxNodes/perStep + 1); !errors.Is(err, ErrTooManyNodes) || size > MaxNodes/10 {
		t.Errorf("a graph one step too long reached %d nodes: %v", size, err)
	}
}

func TestSharedNodeRunsInTheEarliestStageAskedFor(t *testing.T) {
	g := New()
	price := g.Fresh(Normal, 1)
	for shift := range 2 * longestList { // The later ones are found by hash.
		g.SetStage(2)
		late := Shift(price, float64(shift+1))
		g.SetStage(0)
		if early := Shift(price, float64(shift+1)); early != late || early.Stage() != 1 {
			t.Errorf("node %d has stage %d, want 1", shift, early.Stage())
		}
	}
}
