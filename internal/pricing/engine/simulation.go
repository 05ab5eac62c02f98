package engine

import (
	"cmp"
	"context"
	"fmt"

	"github.com/mcdsl/mcdsl/internal/compute/random"
	"github.com/mcdsl/mcdsl/internal/compute/stats"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
	"github.com/mcdsl/mcdsl/internal/numeric"
	"github.com/mcdsl/mcdsl/internal/pricing/bias"
	"github.com/mcdsl/mcdsl/internal/pricing/estimator"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/loss"
	"github.com/mcdsl/mcdsl/internal/pricing/sampling"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/result"
)

// simulation is the pricing paths of a run, while it goes on.
type simulation struct {
	fitted   *Fitted
	pricing  *estimator.Pricing
	machines sampling.Machines
	runner   *sampling.Runner
	warnings Warnings

	tally       *sampling.Tally
	batches     []sampling.Batch
	convergence []Checkpoint
	// These are set once the paths have been run.
	exerciseBias loss.Bias
	gridBias     bias.Size
}

// Checkpoint is the estimate after some paths, which were worth so many independent observations.
type Checkpoint struct {
	Paths                        int
	Price, StdErr, EffectiveSize float64
}

// Reach is half the width of the 95% interval.
func (c Checkpoint) Reach() float64 { return c.StdErr * stats.HalfWidth(c.EffectiveSize) }

// simulate runs the pricing paths: all that are given, so many, or until the error is small enough.
func (f *Fitted) simulate(ctx context.Context, remote Remote) (*simulation, error) {
	pricing, err := f.Estimator.Pricing()
	if err != nil {
		return nil, err
	}
	s := &simulation{fitted: f, pricing: pricing, machines: f.machines(remote), warnings: f.Warnings, tally: new(sampling.Tally)}
	s.runner = pricing.Measure.NewRunner(s.machines, sampling.Task{Kind: sampling.Price})
	if err := s.foreseeDerivatives(ctx); err != nil {
		return nil, err
	}
	if given := f.Plan.Model.Given; given != nil {
		return s, s.extendTo(ctx, s.batch(given.Count))
	}
	if f.Plan.Simulation.Tolerance > 0 {
		return s, s.meetTolerance(ctx)
	}
	samples := max(numeric.CeilDiv(f.Plan.NominalPaths(), pricing.Copies), 2)
	return s, s.extendTo(ctx, s.batch(samples))
}

func (s *simulation) batch(samples int) sampling.Batch {
	return s.pricing.Measure.Batch(random.Pricing, samples)
}

func (s *simulation) estimate() estimator.Estimate { return s.pricing.Estimate(s.tally) }

func (s *simulation) paths() int { return int(s.tally.Samples.N) * s.pricing.Copies }

// round is one block for each bucket. A run grows by whole rounds, so that the buckets stay even.
const round = sampling.Buckets * vm.Block

// meetTolerance grows the run until its standard error is small enough, or can fall no further.
func (s *simulation) meetTolerance(ctx context.Context) error {
	limits := s.fitted.Plan.Simulation
	ceiling := max(cmp.Or(limits.Paths, terms.MaxPaths)/s.pricing.Copies, 2)
	samples := min(2*round, ceiling)
	for {
		b := s.batch(samples)
		for b.Samples() > ceiling && b.Groups > 2 {
			b.Groups--
		}
		if err := s.extendTo(ctx, b); err != nil {
			return err
		}
		// An error from a run that has hardly seen a payment is no reason to stop.
		sawEnough := !s.pricing.SawOneValue(s.tally) && !s.tally.RestsOnFew(0)
		reliable := s.pricing.Certain || sawEnough || samples*s.pricing.Copies >= DefaultPaths
		now := s.estimate()
		good := now.StdErr <= max(limits.Tolerance, 2*now.Rounding)
		if good && reliable || samples == ceiling {
			if now.StdErr > limits.Tolerance {
				const missed = "the run ended with a standard error of %.3g, above the tolerance of %g"
				s.warnings = s.warnings.With(fmt.Sprintf(missed, now.StdErr, limits.Tolerance))
			}
			return nil
		}
		wanted := float64(b.Samples()) * growth(now.StdErr/limits.Tolerance, b.Blocks > 1 || !reliable)
		samples = min(numeric.CeilDiv(int(wanted), round)*round, ceiling)
	}
}

// growth is how many times larger a run should become, whose error is so many times too large. It aims a
// little beyond the square, so that one more stretch is usually the last. It is cautious where the error is
// unsure, or falls faster than the root of the size, as a sampler's does.
func growth(excess float64, cautious bool) float64 {
	const margin, least, most, leastCautious, mostCautious = 1.1, 1.25, 64, 2, 8
	if cautious {
		return min(max(margin*excess*excess, leastCautious), mostCautious)
	}
	return min(max(margin*excess*excess, least), most)
}

// extendTo brings the run up to a batch that begins at group 0. Groups of another size mean starting again.
func (s *simulation) extendTo(ctx context.Context, b sampling.Batch) error {
	if len(s.batches) == 0 {
		return s.add(ctx, b)
	}
	last := s.batches[len(s.batches)-1]
	if done := last.End(); last.Blocks == b.Blocks && done%sampling.Buckets == 0 && done <= b.Groups {
		b.First, b.Groups = done, b.Groups-done
		return s.add(ctx, b)
	}
	earlier := *s
	s.tally, s.batches, s.convergence = new(sampling.Tally), nil, nil
	err := s.add(ctx, b)
	if ctx.Err() != nil && s.tally.Samples.N < earlier.tally.Samples.N {
		// The interrupted run reports the better of its two estimates.
		*s = earlier
	}
	return err
}

func (s *simulation) add(ctx context.Context, b sampling.Batch) error {
	s.batches = append(s.batches, b)
	return s.pricing.Estimator.Run(ctx, s.runner, b, s.tally, s.note)
}

// note reports progress, and keeps a checkpoint whenever the run has grown by a sixteenth.
func (s *simulation) note(done float64) {
	const fewestObservations = 4
	paths, n := s.paths(), len(s.convergence)
	grown := n == 0 || 16*paths >= 17*s.convergence[n-1].Paths
	due := s.tally.Independent().N >= fewestObservations && (grown || done == 1)
	options := s.fitted.Plan.Options
	if !due && options.Progress == nil {
		return
	}
	now := s.estimate()
	if due {
		s.convergence = append(s.convergence, Checkpoint{paths, now.Value, now.StdErr, s.tally.EffectiveSize()})
	}
	options.Report(result.Progress{Phase: "pricing", Done: done, Paths: paths, Price: now.Value, StdErr: now.StdErr})
}
