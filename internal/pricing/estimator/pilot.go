package estimator

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/random"
	"github.com/mcdsl/mcdsl/internal/compute/stats"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/internal/pricing/sampling"
	"github.com/mcdsl/mcdsl/registry"
)

// Trial is what a pilot run says about an estimator.
type Trial struct {
	// Score is the variance of one sample's worth of the estimate, times the cost of that sample. It is
	// infinite if no pilot path paid, since the pilot then knows nothing.
	Score float64
	// Rare is set if so few paths paid that the score cannot be trusted, and Exact if nothing is left to chance.
	Rare, Exact bool
	// Coefficients weight the controls.
	Coefficients []float64
	// Deviation is that of one sample's payoff, before any control.
	Deviation float64
	// Mean is the pilot's own estimate of the price, and Residual the deviation that the controls leave in a sample.
	Mean, Residual float64
	// Doubt is how many standard errors a control's given mean missed by, if that is too many.
	Doubt float64
	// MeanError is how far the errors of the controls' means may move the price.
	MeanError float64
}

// A pilot's size trades the quality of the coefficients against the time before pricing starts. The figures
// were set by trial.
const (
	// pilotShare keeps each of auto's half dozen trials to about a sixty-fourth of the run.
	pilotShare = 64
	// Reducers that the user named have one pilot, so it can be larger than each of auto's.
	fewestAutoBlocks, fewestNamedBlocks = 16, 48
	mostPilotBlocks                     = 128
	// fewestPilotGroups gives a sampler's variance a few degrees of freedom.
	fewestPilotGroups = 4
)

const (
	// suspectMiss is how many standard errors from its mean a control may lie. Chance alone takes it further
	// less than once in a million pilots.
	suspectMiss = 5
	// rareShare is the share of the payoff's variance above which one block marks a payment as rare.
	rareShare = 0.3
	// sampleOverhead is the counted work, for each sample, of seeding a block and merging it.
	sampleOverhead = 8
	// roundingNoise is the relative spread below which a value differs between paths only by rounding.
	roundingNoise = 1e-14
	// inexactRidge is the share by which the fit overstates the variance of a control whose mean is inexact. Beside
	// another that is almost the same, it could otherwise get a huge coefficient, which would multiply that error.
	// The cost is that it removes all but this share of the payoff's deviation, at best.
	inexactRidge = 1e-4
	// smileError is the share of a payoff's deviation by which the fit of a local vol may move its mean. A vol that is off
	// by some share moves a price by about that share of the deviation. It covers what flat surfaces showed by trial.
	smileError = 5e-5
)

// Fit wires some reducers, and fits what they need on pilot paths. Automatic says that auto chose them.
func (b Builder) Fit(ctx context.Context, choices []Choice, automatic bool) (*Estimator, error) {
	e, err := b.wire(ctx, b.Model, choices, automatic)
	if err != nil {
		return nil, err
	}
	if len(e.roles.controllers) > 0 {
		trial, err := b.trial(ctx, e, automatic)
		if err != nil {
			return nil, err
		}
		e.useControls(trial)
		if e.unexplained > 0 && e.coefficients != nil && math.Sqrt(strongGain)*trial.Residual < trial.Deviation {
			e.rareVariance, err = b.seekRareOutcomes(ctx, e, trial.Mean)
			if err != nil {
				return nil, err
			}
		}
	}
	if e.roles.tuner != nil {
		if err := b.tune(ctx, e); err != nil {
			return nil, err
		}
	}
	return e, nil
}

func repricesASmile(m *model.Model) bool {
	repricer, ok := m.Process.(registry.Repricer)
	if !ok {
		return false
	}
	for asset := range m.Market.Assets {
		if repricer.Reprices(asset) {
			return true
		}
	}
	return false
}

func (e *Estimator) useControls(trial Trial) {
	if e.roles.combiner == nil {
		e.coefficients = trial.Coefficients
	}
	e.MeanError = trial.MeanError
	if repricesASmile(e.Model) {
		// Controls with exact means can leave so little noise that the fit's own error shows.
		e.MeanError = max(e.MeanError, smileError*trial.Deviation)
	}
	if !e.Model.ReadsOnePrice() {
		e.unexplained = trial.Deviation
	}
	if trial.Doubt > 0 {
		const doubt = "a control's given price is %.0f standard errors from its simulated value; if it is wrong, so is this price"
		e.Warnings = append(e.Warnings, fmt.Sprintf(doubt, trial.Doubt))
	}
}

// trial runs an estimator's pilot, unless its outcome is already known.
func (b Builder) trial(ctx context.Context, e *Estimator, automatic bool) (Trial, error) {
	if trial, known := b.Pilots.Trials[e.Method()]; known {
		return trial, nil
	}
	fewest := fewestNamedBlocks
	if automatic {
		fewest = fewestAutoBlocks
	}
	blocks := min(max(b.Paths/vm.Block/pilotShare, fewest), mostPilotBlocks)
	trial, err := b.runPilot(ctx, e, blocks)
	if err == nil {
		b.Pilots.Trials[e.Method()] = trial
	}
	return trial, err
}

// runPilot measures the payoff and the controls together, on paths that the price does not use.
func (b Builder) runPilot(ctx context.Context, e *Estimator, blocks int) (Trial, error) {
	sample := e.NewSample(graph.New())
	payoff, controls := sample.Payoff(), sample.controls()
	if payoff.IsConst() && payoff.IsFinite() {
		return Trial{Exact: true, Coefficients: make([]float64, len(controls))}, nil
	}
	outputs := sampling.Outputs{Tracked: []graph.Ref{payoff}, Cross: true}
	for j := range controls {
		outputs.Tracked = append(outputs.Tracked, sample.control(j))
	}
	measure, err := e.Compile(outputs)
	if err != nil {
		return Trial{}, err
	}
	batch := measure.SmallBatch(random.Pilot, blocks)
	batch.Groups = max(blocks/batch.Blocks, fewestPilotGroups)
	runner := measure.NewRunner(sampling.Machines{Threads: b.Threads}, sampling.Task{})
	seen := new(sampling.Tally)
	if err := e.Run(ctx, runner, batch, seen, nil); err != nil {
		return Trial{}, err
	}
	return judge(seen, controls, measure.Program().Cost()), nil
}

// judge reads a pilot, whose first tracked value is the payoff and whose others are the controls.
func judge(seen *sampling.Tally, controls []registry.Control, cost int) Trial {
	var trial Trial
	trusted := make([]bool, len(controls))
	for j, control := range controls {
		// A control that hardly ever moved, or only by rounding, has no coefficient worth having. One that
		// misses its mean would bias the price, and is used only if the user insists on that mean.
		mean, stdErr := seen.Samples.Mean[j+1], seen.Samples.StdErr(j+1)
		miss := math.Abs(mean-control.Mean) / stdErr
		moves := !seen.RestsOnFew(j+1) && stdErr > roundingNoise*math.Abs(mean)
		trusted[j] = moves && (miss < suspectMiss || control.Given)
		if trusted[j] && miss >= suspectMiss {
			trial.Doubt = max(trial.Doubt, miss)
		}
	}
	var variance float64
	trial.Coefficients, variance = regress(seen, controls, trusted)
	trial.Score = variance * (seen.Samples.N / seen.Independent().N * float64(cost+sampleOverhead))
	squares := seen.Samples.Squares(0)
	if squares == 0 && seen.Samples.Mean[0] == 0 {
		trial.Score = math.Inf(1)
	}
	weights := []float64{1}
	trial.Mean = seen.Samples.Mean[0]
	for j, coefficient := range trial.Coefficients {
		weights = append(weights, -coefficient)
		trial.Mean -= coefficient * (seen.Samples.Mean[j+1] - controls[j].Mean)
		trial.MeanError += math.Abs(coefficient) * controls[j].MeanError
	}
	trial.Residual = math.Sqrt(max(seen.Samples.SquaresOf(weights), 0) / seen.Samples.N)
	trial.Deviation = math.Sqrt(squares / seen.Samples.N)
	trial.Rare = math.IsInf(trial.Score, 1) || seen.Peak[0] > rareShare*squares
	return trial
}

// regress fits the controls' coefficients, and estimates the variance that they leave in one independent
// observation. Under a sampler the best coefficients are those across groups (Hickernell, Lemieux and Owen,
// "Control variates for quasi-Monte Carlo", 2005), but a pilot has few groups, so those across samples compete
// with them.
func regress(seen *sampling.Tally, controls []registry.Control, trusted []bool) (coefficients []float64, variance float64) {
	const spareObservations = 6 // beyond two for each control, without which a fit is mostly noise
	independent, k := seen.Independent(), len(trusted)
	coefficients = make([]float64, k)
	variance = independent.Squares(0) / (independent.N - 1)
	if k == 0 {
		return coefficients, variance
	}
	for _, m := range []*stats.Moments{&seen.Samples, &seen.Groups} {
		if m.N < float64(2*k+spareObservations) {
			continue
		}
		candidate, rank := stats.Solve(gramOf(m, controls, trusted), m.Spread[1:k+1])
		weights := append([]float64{1}, floats.ScaleTo(make([]float64, k), -1, candidate)...)
		left := max(independent.SquaresOf(weights), 0) / (independent.N - 1)
		if m == independent {
			// These were fitted and judged on the same data: Lavenberg and Welch (1981) give the correction.
			r := float64(rank)
			left *= (m.N - 1) / (m.N - 1 - r) * (m.N - 2) / (m.N - 2 - r)
		}
		if left < variance {
			coefficients, variance = candidate, left
		}
	}
	return coefficients, variance
}

// gramOf is the controls' part of the co-moments, by rows. A 0 on the diagonal leaves a control out of the fit.
func gramOf(m *stats.Moments, controls []registry.Control, trusted []bool) []float64 {
	k := len(trusted)
	gram := make([]float64, k*k)
	for i := range k {
		row := m.Spread[(i+1)*(k+1):][:k+1]
		copy(gram[i*k:], row[1:])
		if controls[i].MeanError > 0 {
			gram[i*k+i] *= 1 + inexactRidge
		}
		if !trusted[i] {
			gram[i*k+i] = 0
		}
	}
	return gram
}

// tune lets the sampler adapt to the whole estimator.
func (b Builder) tune(ctx context.Context, e *Estimator) error {
	tuner := e.roles.tuner
	defer model.Blame(tuner.culprit())
	pilot := func(groups int, visit func(block int, values []float64)) error {
		measure, err := e.Compile(sampling.Outputs{Summed: []graph.Ref{e.Value(e.NewSample(graph.New()))}})
		if err != nil {
			return err
		}
		return measure.Visit(ctx, measure.SmallBatch(random.Pilot, groups), func(block, _ int, values []float64) bool {
			visit(block, values)
			return true
		})
	}
	tuning, err := b.Pilots.remember("tuning "+e.Method(), func() ([]float64, error) { return tuner.role.Tune(pilot) })
	if err == nil {
		tuner.role.Use(tuning)
	}
	return err
}
