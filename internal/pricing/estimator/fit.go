package estimator

import (
	"context"
	"fmt"
	"math"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/random"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/internal/pricing/sampling"
	"github.com/mcdsl/mcdsl/registry"
)

// smileError is the share of a payoff's deviation by which the fit of a local vol may move its mean. A vol that is off
// by some share moves a price by about that share of the deviation. It covers what flat surfaces showed by trial.
const smileError = 5e-5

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
