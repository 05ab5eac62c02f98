package graph

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"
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
