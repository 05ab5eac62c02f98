package estimator

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/random"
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
	// Groups is how many groups the score rests on, or 0 if there is no sampler.
	Groups int
	// Unsampled is the variance that one sample would have without the sampler.
	Unsampled float64
	// FurtherGain is what the score credits the sampler with for the run's larger groups, or 1.
	FurtherGain float64
	// PathCost is the counted work of one path.
	PathCost float64
}

// noise is the relative error of a score that rests on groups, which is that of the variance of so many normals. It is
// held to that of a usual pilot, so that a sampler with a few large groups can still be chosen.
func (t Trial) noise() float64 {
	if t.Groups == 0 {
		return 0
	}
	return math.Sqrt(2 / float64(max(t.Groups, fewestAutoBlocks)))
}

// measuredScore is the score as the pilot found it. That is the fairer between estimators that have the same sampler: a
// reducer that takes out what the sampler evens out anyway lowers the sampler's gain, but hardly its growth.
func (t Trial) measuredScore() float64 { return t.Score * t.FurtherGain }

// isUnbeatable reports whether no pilot could show another estimator to be better.
func (t Trial) isUnbeatable() bool { return t.Exact || t.Score == 0 && !t.Rare }

// A pilot's size trades the quality of the coefficients against the time before pricing starts. The figures
// were set by trial.
const (
	// pilotShare keeps each of auto's half dozen trials to about a sixty-fourth of the run.
	pilotShare = 64
	// Reducers that the user named have one pilot, so it can be larger than each of auto's.
	fewestAutoBlocks, fewestNamedBlocks = 16, 48
	mostAutoBlocks, mostNamedBlocks     = 1024, 128
	// fewestPilotGroups gives a sampler's variance a few degrees of freedom.
	fewestPilotGroups = 4
)

const (
	// suspectMiss is how many standard errors from its mean a control may lie. Chance alone takes it further
	// less than once in a million pilots.
	suspectMiss = 5
	// rareShare is the share of the payoff's variance above which one block marks a payment as rare.
	rareShare = 0.3
	// roundingNoise is the relative spread below which a value differs between paths only by rounding.
	roundingNoise = 1e-14
	// smileError is the share of a payoff's deviation by which the fit of a local vol may move its mean. A vol that is off
	// by some share moves a price by about that share of the deviation. It covers what flat surfaces showed by trial.
	smileError = 5e-5
	// leastResidual is the share of the payoff's deviation below which what the controls leave is lost in the rounding of
	// the sums of squares.
	leastResidual = 3e-7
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
	if trial, known := b.Pilots.Trials[trialKey(e, automatic)]; known {
		return trial, nil
	}
	p, err := b.runPilot(ctx, e, automatic)
	if err != nil {
		return Trial{}, err
	}
	e.spare(p.trace)
	trial := p.judge(nil)
	b.Pilots.Trials[trialKey(e, automatic)] = trial
	return trial, nil
}

// trialKey names an estimator's trial. Under auto it is known before the reducers have been made without the controls
// that they are to omit.
func trialKey(e *Estimator, automatic bool) string {
	if automatic {
		return fmt.Sprint(e.Names(), " without ", e.Omitted())
	}
	return e.Method()
}

// pilotBlocks is the size of a pilot.
func (b Builder) pilotBlocks(automatic bool) int {
	run := b.Paths / vm.Block
	if !automatic {
		return min(max(run/pilotShare, fewestNamedBlocks), mostNamedBlocks)
	}
	// In a long run a trial has only the root of its blocks, so that more can be made.
	blocks := min(run/pilotShare, int(math.Sqrt(float64(run))))
	return min(max(blocks, fewestAutoBlocks), mostAutoBlocks)
}

// pilot is what an estimator's pilot paths showed. The first tracked value is the payoff, and the others are the controls.
type pilot struct {
	// trace is nil if it is too large to keep.
	trace *trace
	// seen is nil if the payoff is a constant, so that no path was run.
	seen     *sampling.Tally
	controls []registry.Control
	work     work
	// copies is the number of paths in a sample.
	copies int
	// growth is how many times larger the run's groups will be than the pilot's.
	growth float64
}

// runPilot measures the payoff and the controls together, on paths that the price does not use.
func (b Builder) runPilot(ctx context.Context, e *Estimator, automatic bool) (*pilot, error) {
	t := e.newTrace()
	p := &pilot{controls: t.sample.controls(), copies: len(t.sample)}
	if t.graph.Size() <= mostSpareNodes {
		p.trace = t
	}
	if payoff := t.values[0]; payoff.IsConst() && payoff.IsFinite() {
		return p, nil
	}
	outputs := sampling.Outputs{Tracked: t.values, Cross: true}
	measure, err := e.Compile(outputs)
	if err != nil {
		return nil, err
	}
	blocks := b.pilotBlocks(automatic)
	batch := measure.SmallBatch(random.Pilot, blocks)
	if automatic {
		// Larger groups foretell the run's better, and more of them give a surer score. So these are those of a run of
		// half the pilot's size.
		batch.Blocks = measure.Batch(random.Pilot, blocks*vm.Block/2).Blocks
	}
	batch.Groups = max(blocks/batch.Blocks, fewestPilotGroups)
	p.growth = float64(measure.Batch(random.Pricing, b.Paths/p.copies).Blocks) / float64(batch.Blocks)
	p.work = newWork(outputs.Tracked, measure.Program())
	p.seen = new(sampling.Tally)
	runner := measure.NewRunner(sampling.Machines{Threads: b.Threads}, sampling.Task{})
	return p, e.Run(ctx, runner, batch, p.seen, nil)
}

// judge reads a pilot as if some families of controls were not there.
func (p *pilot) judge(omitted []string) Trial {
	seen, controls := p.seen, p.controls
	if seen == nil {
		return Trial{Exact: true, FurtherGain: 1, Coefficients: make([]float64, len(controls))}
	}
	trial := Trial{Groups: int(seen.Groups.N)}
	kept, trusted := make([]bool, len(controls)), make([]bool, len(controls))
	for j, control := range controls {
		kept[j] = !slices.Contains(omitted, control.Family)
		// A control that hardly ever moved, or only by rounding, has no coefficient worth having. One that
		// misses its mean would bias the price, and is used only if the user insists on that mean.
		mean, stdErr := seen.Samples.Mean[j+1], seen.Samples.StdErr(j+1)
		miss := math.Abs(mean-control.Mean) / stdErr
		moves := !seen.RestsOnFew(j+1) && stdErr > roundingNoise*math.Abs(mean)
		trusted[j] = kept[j] && moves && (miss < suspectMiss || control.Given)
		if trusted[j] && miss >= suspectMiss {
			trial.Doubt = max(trial.Doubt, miss)
		}
	}
	trusted = withoutWild(seen, controls, trusted)
	coefficients, variance := regress(seen, controls, trusted)
	weights := []float64{1}
	trial.Mean = seen.Samples.Mean[0]
	for j, coefficient := range coefficients {
		weights = append(weights, -coefficient)
		trial.Mean -= coefficient * (seen.Samples.Mean[j+1] - controls[j].Mean)
		if kept[j] {
			trial.Coefficients = append(trial.Coefficients, coefficient)
		}
	}
	trial.MeanError = meanErrorOf(controls, coefficients)
	trial.Residual = math.Sqrt(max(seen.Samples.SquaresOf(weights), 0) / seen.Samples.N)
	cost := p.work.with(kept)
	trial.PathCost = cost / float64(p.copies)
	trial.Unsampled = unsampledVariance(seen, controls, trusted)
	variance *= seen.Samples.N / seen.Independent().N
	trial.FurtherGain = p.furtherGain(trial.Unsampled / variance)
	trial.Score = variance / trial.FurtherGain * cost
	squares := seen.Samples.Squares(0)
	if squares == 0 && seen.Samples.Mean[0] == 0 {
		trial.Score = math.Inf(1)
	}
	trial.Deviation = math.Sqrt(squares / seen.Samples.N)
	if trial.Residual < leastResidual*trial.Deviation {
		trial.Score = 0
	}
	trial.Rare = math.IsInf(trial.Score, 1) || seen.Peak[0] > rareShare*squares
	return trial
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
