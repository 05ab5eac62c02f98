package engine

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"

	"github.com/mcdsl/mcdsl/internal/compute/random"
	"github.com/mcdsl/mcdsl/internal/compute/stats"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/registry"
	"github.com/mcdsl/mcdsl/result"
)

// Priced is a result, and what only the command needs of its run.
type Priced struct {
	result.Result
	// Errors holds the error of the price under "price", and those of the Greeks under their labels.
	Errors map[string]*Shares
	// Convergence is the estimate as the run went on.
	Convergence []Checkpoint
}

// Checkpoint is the estimate after some paths, which were worth so many independent units.
type Checkpoint struct {
	Paths                int
	Price, StdErr, Units float64
}

// Reach is half the width of the 95% interval.
func (c Checkpoint) Reach() float64 { return c.StdErr * stats.HalfWidth(c.Units) }

// run is a pricing run in progress.
type run struct {
	*pricing
	tally       *tally
	batches     []Batch
	convergence []Checkpoint
}

// Price runs the spec. If the context ends during the run, it returns the estimate so far, marked partial,
// together with the context's error.
func (s *Session) Price(ctx context.Context) (p *Priced, err error) {
	defer tooLarge(s.setup.Terms, &err)
	defer model.Recover(&err)
	e, err := s.estimate(ctx)
	if err != nil {
		return nil, err
	}
	r, err := s.simulate(ctx, e)
	if err == nil && s.shouldExerciseToday(r) {
		if e, err = s.wire(ctx, nil, false); err == nil {
			s.fitted.Chosen, s.remote = nil, nil // nothing is left to share out
			r, err = s.simulate(ctx, e)
		}
	}
	if r == nil || err != nil && (ctx.Err() == nil || r.tally.units().N < 2) {
		return nil, err
	}
	if now := r.estimate(r.tally); math.IsNaN(0 * (now.value + now.stdErr)) {
		return nil, source.Mended(s.setup.Terms.Product.Pos.Errorf("the estimate by %s is not a finite number", e.describe()), "try without that reducer")
	}
	p = s.summarise(r)
	if err == nil && s.options.Greeks {
		err = s.addGreeks(ctx, r, p)
	}
	if err == nil && s.options.Bounds {
		err = s.addBound(ctx, &p.Result)
	}
	if err != nil && ctx.Err() == nil {
		return nil, err
	}
	p.Partial, p.Warnings, p.Seconds = err != nil, append([]string{}, s.warnings...), time.Since(s.began).Seconds()
	return p, err
}

// simulate runs the pricing paths: so many, or until the error is small enough.
func (s *Session) simulate(ctx context.Context, e *estimator) (*run, error) {
	pricing, err := s.pricing(e)
	if err != nil {
		return nil, err
	}
	r, simulation := &run{pricing: pricing, tally: new(tally)}, s.setup.Terms.Simulation
	if given, ok := e.model.Process.(registry.Given); ok {
		return r, s.extend(ctx, r, r.batch(random.Pricing, model.Ask(e.model.Setup.Culprit(), given.Paths)))
	}
	if simulation.Tolerance == 0 {
		return r, s.extend(ctx, r, r.batch(random.Pricing, max(ceilDiv(s.nominalPaths(), r.copies), 2)))
	}
	const round = buckets * vm.Block
	ceiling := max(cmp.Or(simulation.Paths, terms.MaxPaths)/r.copies, 2)
	for lanes := min(2*round, ceiling); ; {
		b := r.batch(random.Pricing, lanes)
		for b.lanes() > ceiling && b.Groups > 2 {
			b.Groups--
		}
		if err := s.extend(ctx, r, b); err != nil {
			return r, err
		}
		// An error from a run that has hardly seen a payment is no reason to stop.
		stdErr := r.estimate(r.tally).stdErr
		reliable := r.certain || !r.blind(r.tally) && !r.tally.restsOnFew(0) || lanes*r.copies >= DefaultPaths
		if stdErr <= simulation.Tolerance && reliable {
			return r, nil
		}
		if lanes == ceiling || stdErr <= 2*r.estimate(r.tally).rounding && reliable {
			if stdErr > simulation.Tolerance {
				s.warn("the run ended with a standard error of %.3g, above the tolerance of %g", stdErr, simulation.Tolerance)
			}
			return r, nil
		}
		excess := stdErr / simulation.Tolerance
		growth := min(max(1.1*excess*excess, 1.25), 64)
		if b.Blocks > 1 || !reliable { // larger groups converge faster than the root of their size
			growth = min(max(growth, 2), 8)
		}
		lanes = min(ceilDiv(int(float64(b.lanes())*growth), round)*round, ceiling)
	}
}

// extend brings a run up to a batch that begins at group 0. Groups of another size mean starting again.
func (s *Session) extend(ctx context.Context, r *run, b Batch) error {
	if n := len(r.batches); n > 0 {
		last := r.batches[n-1]
		if done := last.First + last.Groups; last.Blocks == b.Blocks && done%buckets == 0 && done <= b.Groups {
			b.First, b.Groups = done, b.Groups-done
		} else {
			earlier := *r
			*r = run{pricing: r.pricing, tally: new(tally)}
			defer func() {
				if ctx.Err() != nil && r.tally.Lanes.N < earlier.tally.Lanes.N {
					*r = earlier
				}
			}()
		}
	}
	r.batches = append(r.batches, b)
	return s.run(ctx, r.measure, 0, b, r.tally, func(done float64) {
		paths, n := int(r.tally.Lanes.N)*r.copies, len(r.convergence)
		due := r.tally.units().N >= 4 && (n == 0 || paths*16 >= r.convergence[n-1].Paths*17 || done == 1)
		if !due && s.options.Progress == nil {
			return
		}
		now := r.estimate(r.tally)
		if due {
			r.convergence = append(r.convergence, Checkpoint{paths, now.value, now.stdErr, r.tally.effectiveUnits()})
		}
		s.report(result.Progress{Phase: "pricing", Done: done, Paths: paths, Price: now.value, StdErr: now.stdErr})
	})
}

func (s *Session) summarise(r *run) *Priced {
	e, t, now := r.estimator, s.setup.Terms, r.estimate(r.tally)
	reach := now.stdErr * stats.HalfWidth(r.tally.effectiveUnits())
	p := &Priced{
		Result: result.Result{
			Name: t.Name, Price: now.value, StdErr: now.stdErr, CI95: [2]float64{now.value - reach, now.value + reach},
			Paths: int(r.tally.Lanes.N) * r.copies, Seed: t.Simulation.Seed, Reducers: e.names(), Method: e.describe(),
			Steps: e.model.Grid.Last(), Kernels: e.model.Setup.Kernels.Name(), CashFlows: s.cashFlows(r), Exercise: s.exercise(r),
		},
		Errors:      map[string]*Shares{"price": r.tally.shares(now.gradient, now.stdErr)},
		Convergence: slices.Clip(r.convergence),
	}
	for _, warning := range e.warnings {
		s.warn("%s", warning)
	}
	switch {
	case r.certain:
	case r.blind(r.tally) && now.value == 0:
		s.warn("no path paid anything, so the error of 0 is no assurance; try the reducer importance, or more paths")
	case r.blind(r.tally):
		s.warn("every path paid the same, so the error cannot show an outcome too rare to have come up")
	case r.tally.restsOnFew(0) && now.stdErr > 2*now.rounding:
		s.warn("most of the variance comes from very few paths, so the error bar is itself unsure; try more paths")
	}
	if unpaid := s.neverPaid(r); unpaid != nil && !r.blind(r.tally) {
		s.warn("no path was paid %.80s, so whatever that is worth is missing from the price and from its error", unpaid.Node.Text)
	}
	if t.Simulation.Steps > 0 && !e.model.Grid.Refined && e.model.Grid.Last() > 0 {
		s.warn("steps has no effect here: this process sets its own, and no hedge control is used")
	}
	return p
}
