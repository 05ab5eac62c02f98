package sampling

import (
	"context"
	"errors"
	"math"
	"reflect"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/compute/random"
	"github.com/mcdsl/mcdsl/internal/testkit/property"
)

func TestChunksCoverEachGroupOnceWithinOneBucket(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		b := Batch{
			First:    Buckets * rapid.IntRange(0, 3).Draw(t, "round"),
			Groups:   rapid.IntRange(1, 700).Draw(t, "groups"),
			PerChunk: rapid.IntRange(1, 9).Draw(t, "per chunk"),
		}
		seen := map[int]int{}
		for chunk := range b.Chunks() {
			for group := range b.groupsOf(chunk) {
				seen[group]++
				if group%Buckets != chunk%Buckets {
					t.Fatalf("chunk %d has group %d, of another bucket", chunk, group)
				}
			}
		}
		for group := b.First; group < b.End(); group++ {
			if seen[group] != 1 || len(seen) != b.Groups {
				t.Fatalf("group %d ran %d times, among %d groups", group, seen[group], len(seen))
			}
		}
	})
}

func measureOf(t *testing.T, outputs func(z graph.Ref) Outputs) *Measure {
	t.Helper()
	m, err := Compile(Source{Kernels: kernel.Available()[0], Seed: 1}, outputs(graph.New().Fresh(graph.Normal, 1)))
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func momentsOfANormal(z graph.Ref) Outputs {
	return Outputs{Tracked: []graph.Ref{z, graph.Mul(z, z)}, Summed: []graph.Ref{graph.Const(1)}}
}

func run(t *testing.T, m *Measure, machines Machines, samples int) *Tally {
	t.Helper()
	tally := new(Tally)
	if err := m.NewRunner(machines, Task{}).Run(t.Context(), m.Batch(random.Pricing, samples), tally, nil); err != nil {
		t.Fatal(err)
	}
	return tally
}

// The square of a standard normal has a mean of 1 and a variance of 2.
func TestATallyHasTheMomentsOfExactlyTheSamplesAskedFor(t *testing.T) {
	const samples = 100_001
	tally := run(t, measureOf(t, momentsOfANormal), Machines{Threads: 2}, samples)
	if tally.Samples.N != samples || tally.Sums[0] != samples {
		t.Errorf("%g samples were tracked and %g summed", tally.Samples.N, tally.Sums[0])
	}
	square := tally.Estimate(1)
	if math.Abs(square.Value-1) > 4*square.StdErr || math.Abs(square.StdErr/math.Sqrt(2.0/samples)-1) > 0.03 {
		t.Errorf("the mean square is %+v", square)
	}
	shares := tally.Shares([]float64{0, 1}, square.StdErr)
	if math.Abs(shares.StdErr()/square.StdErr-1) > 1e-12 {
		t.Errorf("the shares add up to %g, not %g", shares.StdErr(), square.StdErr)
	}
}

func TestThreadsAndOtherMachinesGiveTheSameBits(t *testing.T) {
	m := measureOf(t, momentsOfANormal)
	remote := func(ctx context.Context, work Work, deliver func(Chunk) error) error {
		chunks, err := m.NewRunner(Machines{Threads: 2}, work.Task).Serve(ctx, work, 0, work.Batch.Chunks())
		for _, chunk := range chunks {
			err = errors.Join(err, deliver(chunk))
		}
		return err
	}
	want := run(t, m, Machines{Threads: 1}, 50_000)
	for _, machines := range []Machines{{Threads: 5}, {Remote: remote}} {
		if got := run(t, m, machines, 50_000); !reflect.DeepEqual(got, want) {
			t.Errorf("on %+v the means are %v, not %v", machines, got.Samples.Mean, want.Samples.Mean)
		}
	}
}

func TestWorkForAnotherProgramIsRefused(t *testing.T) {
	m := measureOf(t, momentsOfANormal)
	work := Work{Batch: m.Batch(random.Pricing, 1000), Cost: 1}
	if _, err := m.NewRunner(Machines{Threads: 1}, Task{}).Serve(t.Context(), work, 0, 1); err == nil {
		t.Error("it was done")
	}
}

func TestANaNNamesItsGroup(t *testing.T) {
	m := measureOf(t, func(z graph.Ref) Outputs { return Outputs{Tracked: []graph.Ref{graph.Sqrt(graph.Shift(z, 3.5))}} })
	err := m.NewRunner(Machines{Threads: 1}, Task{}).Run(t.Context(), m.Batch(random.Pricing, 1<<16), new(Tally), nil)
	bad, ok := errors.AsType[NotFiniteError](err)
	if !ok {
		t.Fatalf("the error is %v", err)
	}
	found := false
	err = m.Visit(t.Context(), bad.Batch, func(_, _ int, values []float64) bool {
		found = slices.ContainsFunc(values, math.IsNaN)
		return !found
	})
	if err != nil || !found {
		t.Errorf("group %d has no NaN: %v", bad.Batch.First, err)
	}
}
