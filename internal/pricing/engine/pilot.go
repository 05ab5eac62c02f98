package engine

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/random"
	"github.com/mcdsl/mcdsl/internal/compute/stats"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/registry"
	"github.com/mcdsl/mcdsl/result"
)

// train fits the exercise policy, if there is a right.
func (s *Session) train(ctx context.Context) error {
	if s.setup.Compiled.Contract.Exercise == nil || s.decide != nil {
		return nil
	}
	s.report(result.Progress{Phase: "training"})
	policy, err := exercise.Fit(ctx, s.model, s.nominalPaths(), s.options.Threads)
	if errors.Is(err, exercise.ErrNotFinite) {
		blocks := 1 << 11
		if given, ok := s.model.Process.(registry.Given); ok {
			blocks = ceilDiv(given.Paths(), vm.Block)
		}
		return s.diagnose(ctx, &estimator{model: s.model}, Batch{Purpose: random.Training, Blocks: 1}, 0, blocks)
	} else if err == nil {
		s.usePolicy(policy)
	}
	return err
}

func (s *Session) usePolicy(policy *exercise.Policy) {
	s.fitted.Policy, s.decide = policy, policy.Decider(s.model)
}

// applicable drops the reducers of a contract whose value is already known.
func (s *Session) applicable(choices []choice) []choice {
	if len(choices) > 0 && s.model.Grid.Last() == 0 {
		s.warn("nothing is left to chance, so no reducer was used")
		return nil
	}
	return slices.Clone(choices)
}

// prepare wires reducers, and fits what they need from pilot paths.
func (s *Session) prepare(ctx context.Context, choices []choice, automatic bool) (*estimator, error) {
	e, err := s.wire(ctx, choices, automatic)
	if err == nil && len(e.controllers) > 0 {
		var t Trial
		t, err = s.try(ctx, e, automatic)
		if e.combiner == nil {
			e.coefficients = t.Coefficients
		}
		if !readsOnePrice(e.model) {
			e.unexplained = t.Deviation
		}
		if t.Doubt > 0 {
			e.warnings = append(e.warnings, fmt.Sprintf("a control's given price is %.0f standard errors from its simulated value; if it is wrong, so is this price", t.Doubt))
		}
	}
	if err == nil && e.tuner != nil {
		err = s.tune(ctx, e)
	}
	return e, err
}

// Trial is what a pilot run says about an estimator.
type Trial struct {
	// Score is the variance of one lane's worth of the estimate, times the cost of that lane. It is infinite
	// if no pilot path paid, since the pilot then knows nothing.
	Score float64
	// Rare is set if so few paths paid that the score cannot be trusted, and Exact if nothing is left to chance.
	Rare, Exact  bool
	Coefficients []float64
	// Deviation is that of one lane's payoff, before any control.
	Deviation float64
	// Doubt is how many standard errors a control's given mean missed by, if that is too many.
	Doubt float64
}

// pilotBlocks keeps each of auto's half dozen trials to about a sixty-fourth of the run.
func (s *Session) pilotBlocks(automatic bool) int {
	fewest := 48
	if automatic {
		fewest = 16
	}
	return min(max(s.nominalPaths()/vm.Block/64, fewest), 128)
}

func (s *Session) try(ctx context.Context, e *estimator, automatic bool) (t Trial, err error) {
	t, known := s.fitted.Trials[e.describe()]
	if !known {
		if t, err = s.runTrial(ctx, e, s.pilotBlocks(automatic)); err == nil {
			s.fitted.Trials[e.describe()] = t
		}
	}
	return t, err
}

// pilotBatch has the smallest groups that the sampler makes.
func (ms *measure) pilotBatch(groups int) Batch {
	b := ms.batch(random.Pilot, vm.Block)
	b.Groups, b.PerChunk = groups, 1
	return b
}

func (s *Session) runTrial(ctx context.Context, e *estimator, blocks int) (Trial, error) {
	g := graph.New()
	l := e.lane(g, e.model, e.draws(g), true)
	w := wanted{tracked: []graph.Ref{l.payoff()}, cross: true}
	if w.tracked[0].IsConst() && w.tracked[0].IsFinite() {
		return Trial{Exact: true, Coefficients: make([]float64, len(l[0].controls))}, nil
	}
	for j := range l[0].controls {
		w.tracked = append(w.tracked, l.control(j))
	}
	ms, err := e.compile(w, len(l), s.options.Threads)
	if err != nil {
		return Trial{}, err
	}
	b, seen := ms.pilotBatch(blocks), new(tally)
	b.Groups = max(blocks/b.Blocks, 4)
	if err := s.run(ctx, ms, local, b, seen, nil); err != nil {
		return Trial{}, err
	}
	var t Trial
	trusted := make([]bool, len(l[0].controls))
	for j, control := range l[0].controls {
		// A control that hardly ever moved, or only by rounding, has no coefficient worth having. One that
		// misses its mean would bias the price, and is used only if the user insists on that mean.
		mean, stdErr := seen.Lanes.Mean[j+1], seen.Lanes.StdErr(j+1)
		miss := math.Abs(mean-control.Mean) / stdErr
		trusted[j] = !seen.restsOnFew(j+1) && stdErr > 1e-14*math.Abs(mean) && (miss < 5 || control.Given)
		if trusted[j] && miss >= 5 {
			t.Doubt = max(t.Doubt, miss)
		}
	}
	t.Coefficients, t.Score = regress(seen, trusted)
	const overhead = 8 // of seeding a block and merging it
	if t.Score *= seen.Lanes.N / seen.units().N * float64(ms.program.Cost()+overhead); seen.Lanes.Squares(0) == 0 && seen.Lanes.Mean[0] == 0 {
		t.Score = math.Inf(1)
	}
	t.Deviation = math.Sqrt(seen.Lanes.Squares(0) / seen.Lanes.N)
	t.Rare = math.IsInf(t.Score, 1) || seen.Peak[0] > 0.3*seen.Lanes.Squares(0)
	return t, nil
}

// regress fits the controls' coefficients, and estimates the variance of one unit that they leave. Under a
// sampler the best coefficients are those across groups (Hickernell, Lemieux and Owen, "Control variates for
// quasi-Monte Carlo", 2005), but a pilot has few groups, so those across lanes compete with them.
func regress(t *tally, trusted []bool) (coefficients []float64, variance float64) {
	units, k := t.units(), len(t.Lanes.Mean)-1
	coefficients, variance = make([]float64, k), units.Squares(0)/(units.N-1)
	if k == 0 {
		return coefficients, variance
	}
	for _, m := range []*stats.Moments{&t.Lanes, &t.Groups} {
		if m.N < float64(2*k+6) {
			continue
		}
		gram := make([]float64, 0, k*k)
		for i := 1; i <= k; i++ {
			gram = append(gram, m.Spread[i*(k+1)+1:(i+1)*(k+1)]...)
			if !trusted[i-1] {
				gram[(i-1)*k+i-1] = 0
			}
		}
		candidate, rank := stats.Solve(gram, m.Spread[1:k+1])
		weights := append([]float64{1}, floats.ScaleTo(make([]float64, k), -1, candidate)...)
		left := max(units.SquaresOf(weights), 0) / (units.N - 1)
		if r := float64(rank); m == units { // fitted and judged on the same data: Lavenberg and Welch (1981)
			left *= (m.N - 1) / (m.N - 1 - r) * (m.N - 2) / (m.N - 2 - r)
		}
		if left < variance {
			coefficients, variance = candidate, left
		}
	}
	return coefficients, variance
}

// tune lets the sampler adapt to the whole estimator.
func (s *Session) tune(ctx context.Context, e *estimator) error {
	defer model.Blame(e.tuner.culprit())
	tuning, err := s.remember("tuning "+e.describe(), func() ([]float64, error) {
		return e.tuner.role.Tune(func(groups int, visit func(block int, values []float64)) error {
			g := graph.New()
			l := e.lane(g, e.model, e.draws(g), true)
			ms, err := e.compile(wanted{summed: []graph.Ref{l.controlled(e.coefficients, true)}}, len(l), 1)
			if err != nil {
				return err
			}
			b := ms.pilotBatch(groups)
			for at := 0; at < groups*b.Blocks && ctx.Err() == nil; at++ {
				ms.worker(0).runBlock(b, at/b.Blocks, at%b.Blocks, func(_ int, values []float64) bool {
					visit(at%b.Blocks, values)
					return true
				})
			}
			return ctx.Err()
		})
	})
	if err == nil {
		e.tuner.role.Use(tuning)
	}
	return err
}
