package engine

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/registry"
)

// Under a tolerance, the steps are cut, and any fit by simulation is refined, until their biases are within it too.
const (
	// mostPartsAtOnce keeps a noisy bias from asking for far more steps than are needed.
	mostPartsAtOnce = 8
	// mostParts bounds the time that a run can take, as a multiple of that on the first grid.
	mostParts = 64
	// mostRefinement does the same for a fit, whose work grows at least fourfold each time.
	mostRefinement = 3
)

// needsRefining reports whether the run misses its tolerance in a way that can be mended.
func (r *Run) needsRefining() bool {
	return r.finerParts() > 0 || r.refinement() > r.Fitted.Estimates.Refinement
}

// refinement is that which the fit needs for the run to meet its tolerance. A fit costs less than the paths that
// would show its error clearly, so one standard error of doubt is enough.
func (r *Run) refinement() int {
	tolerance, own, fit := r.Fitted.Plan.Simulation.Tolerance, r.Fitted.Estimates.Refinement, r.biases.fit
	if tolerance == 0 || fit.Value-fit.StdErr <= tolerance {
		return own
	}
	halvings := max(math.Round(math.Log2(fit.Value/tolerance)), 1)
	return int(min(float64(own)+halvings, mostRefinement))
}

// finerParts is how many parts the plan's steps should be cut into for the run to meet its tolerance. It is 0 if
// they are short enough, or cannot be changed.
func (r *Run) finerParts() int {
	plan, parts := r.Fitted.Plan, max(r.Fitted.Estimates.Parts, 1)
	tolerance := plan.Simulation.Tolerance
	if tolerance == 0 || plan.Simulation.Steps > 0 || r.biases.steps.Clear() <= tolerance {
		return 0
	}
	wanted := parts * int(min(math.Ceil(r.biases.steps.Value/tolerance), mostPartsAtOnce))
	// The finer path must leave room for the coarser ones that size its bias.
	const room = 2
	fits := graph.MaxNodes / (room * r.nodes) * parts
	finer := min(wanted, mostParts, fits, terms.MaxSteps/plan.Model.Last(), terms.MaxDraws/(plan.Model.Last()*plan.Model.Grid.Drivers))
	if finer <= parts {
		return 0
	}
	return finer
}

// refine runs again on shorter steps or a finer fit, under the same exercise policy. If that is interrupted before it
// has an estimate, the one in hand stands.
func (r *Run) refine(ctx context.Context, remote Remote, elapsed time.Duration) (*Run, error) {
	plan := *r.Fitted.Plan
	plan.elapsed = elapsed
	own := r.Fitted.Estimates
	fitted, err := plan.Fit(ctx, Estimates{Policy: own.Policy, Parts: max(r.finerParts(), own.Parts), Refinement: r.refinement()})
	var finer *Run
	if err == nil {
		finer, err = fitted.Run(ctx, remote)
	}
	if finer == nil && ctx.Err() != nil {
		r.Priced.Partial, r.Priced.Seconds = true, elapsed.Seconds()
		return r, err
	}
	return finer, err
}

// refined is the plan's model, with the steps and the fit that some estimates call for.
func (p *Plan) refined(estimates Estimates) (m *model.Model, err error) {
	m = p.Model
	if estimates.Refinement > 0 {
		m, err = m.Refitted(registry.Fitting{Refinement: estimates.Refinement})
	}
	if estimates.Parts > 1 && err == nil {
		m, err = m.Subdivided(estimates.Parts)
	}
	return m, err
}

// warnOfMissedTolerance says so if more bias is left than the tolerance, and names its cause where that is clear.
func (r *Run) warnOfMissedTolerance() {
	const (
		// The result's bias includes the noise of its own estimate, which may come to about the tolerance.
		tolerancesInAll = 2
		ofCause         = "%s a bias of about %.3g, above the tolerance of %g"
		inAll           = "a bias of up to %.3g may remain, which is above the tolerance of %g"
	)
	tolerance := r.Fitted.Plan.Simulation.Tolerance
	if tolerance == 0 {
		return
	}
	var missed []string
	if steps := r.biases.steps; steps.Clear() > tolerance {
		missed = append(missed, fmt.Sprintf(ofCause, "the time steps leave", steps.Value, tolerance))
	}
	if fit := r.biases.fit; fit.Clear() > tolerance {
		missed = append(missed, fmt.Sprintf(ofCause, "the fit by simulation leaves", fit.Value, tolerance))
	}
	if missed == nil && r.Priced.Bias > tolerancesInAll*tolerance {
		missed = append(missed, fmt.Sprintf(inAll, r.Priced.Bias, tolerance))
	}
	r.Priced.Warnings = Warnings(r.Priced.Warnings).With(missed...)
}
