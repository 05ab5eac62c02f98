package estimator

import (
	"math"
	"slices"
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

// beats reports whether a score is below a share of another, and by more than their noise.
func (t Trial) beats(other Trial, share float64) bool {
	return t.Score < min(share, 1-noiseAllowed*math.Hypot(t.noise(), other.noise()))*other.Score
}

const (
	// suspectMiss is how many standard errors from its mean a control may lie. Chance alone takes it further
	// less than once in a million pilots.
	suspectMiss = 5
	// rareShare is the share of the payoff's variance above which one block marks a payment as rare.
	rareShare = 0.3
	// roundingNoise is the relative spread below which a value differs between paths only by rounding.
	roundingNoise = 1e-14
	// leastResidual is the share of the payoff's deviation below which what the controls leave is lost in the rounding of
	// the sums of squares.
	leastResidual = 3e-7
)

// judge reads a pilot as if some families of controls were not there.
func (p *pilot) judge(omitted []string) Trial {
	seen, controls := p.seen, p.controls
	if seen == nil {
		return Trial{Exact: true, FurtherGain: 1, Coefficients: make([]float64, len(controls))}
	}
	kept := make([]bool, len(controls))
	for j, control := range controls {
		kept[j] = !slices.Contains(omitted, control.Family)
	}
	trusted, doubt := p.trust(kept)
	coefficients, variance := regress(seen, controls, trusted)
	trial := Trial{Groups: int(seen.Groups.N), Doubt: doubt, Mean: seen.Samples.Mean[0]}
	weights := []float64{1}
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

// trust says which of the kept controls may enter the price. One that hardly ever moved, or only by rounding, has no
// coefficient worth having. One that misses its mean would bias the price, and is used only if the user insists on that
// mean. The doubt is then the largest such miss, in standard errors.
func (p *pilot) trust(kept []bool) (trusted []bool, doubt float64) {
	trusted = make([]bool, len(p.controls))
	for j, control := range p.controls {
		mean, stdErr := p.seen.Samples.Mean[j+1], p.seen.Samples.StdErr(j+1)
		miss := math.Abs(mean-control.Mean) / stdErr
		moves := !p.seen.RestsOnFew(j+1) && stdErr > roundingNoise*math.Abs(mean)
		trusted[j] = kept[j] && moves && (miss < suspectMiss || control.Given)
		if trusted[j] && miss >= suspectMiss {
			doubt = max(doubt, miss)
		}
	}
	return withoutHeavyTails(p.seen, p.controls, trusted), doubt
}
