package engine

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/random"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise"
	"github.com/mcdsl/mcdsl/internal/pricing/sampling"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/result"
)

// Outputs get a plan and a run of their own, after the price's. They may observe dates and assets that the price does
// not, which would move its random numbers. And its reducers are fitted to its payoff alone: a drift towards where
// that pays can hide the paths on which an output lies, and a smoothed path lacks the last price. So the outputs'
// paths are plain.

// ForOutputs is the plan that measures the product's outputs, or nil if it has none.
func (p *Plan) ForOutputs() (*Plan, error) {
	if len(p.Checked.Terms.Product.Outputs) == 0 {
		return nil, nil
	}
	checked := *p.Checked
	checked.Terms = p.Checked.Terms.ForOutputs()
	checked.Reducers = Reducers{}
	checked.controls = nil
	return checked.Plan(Options{Threads: p.Options.Threads, Fits: p.Model.Setup.Fits.Known(), kept: p.Options.kept})
}

// addOutputs runs their plan. If the context ends first, the run is left without them, and marked partial.
func (r *Run) addOutputs(ctx context.Context, plan *Plan, remote Remote) (err error) {
	began := time.Now()
	defer Guard(plan.Checked.Terms, &err)
	priced := r.Priced
	progress := func(done float64) { r.Fitted.Plan.Options.Report(progressOf("outputs", done, &priced.Result)) }
	progress(0)
	fitted, err := r.fitOutputs(ctx, plan)
	if err == nil {
		err = fitted.measureOutputs(ctx, remote, &priced.Result, progress)
	}
	if hasTouches(r.Fitted.Plan) && !hasTouches(plan) {
		priced.Warnings = Warnings(priced.Warnings).With("the outputs read an asset that the price does not, so their " +
			"paths exercise only on the grid's dates, and not at the instant when a level is touched")
	}
	priced.Partial = err != nil
	priced.Seconds += (plan.elapsed + time.Since(began)).Seconds()
	return err
}

func hasTouches(p *Plan) bool {
	return slices.ContainsFunc(p.Model.Contract.Dates, func(date terms.Date) bool { return date.Touch != nil })
}

// fitOutputs trains the exercise policy again, since a policy belongs to one contract's dates and graph. Today's
// decision is taken over from the price, whose run may have settled it.
func (r *Run) fitOutputs(ctx context.Context, plan *Plan) (*Fitted, error) {
	policy, err := plan.Train(ctx)
	if err != nil {
		return nil, err
	}
	if today, decided := r.Fitted.decisionToday(); decided {
		policy.Dates[plan.firstExerciseDate()].Rules = today.Rules
	}
	own := r.Fitted.Estimates
	return plan.Fit(ctx, Estimates{Policy: policy, Parts: own.Parts, Refinement: own.Refinement, OfOutputs: true})
}

func (p *Plan) firstExerciseDate() int {
	return slices.IndexFunc(p.Model.Contract.Dates, func(date terms.Date) bool { return date.Exercisable })
}

// decisionToday is the policy's, if a right is offered today and the decision is the same on every path.
func (f *Fitted) decisionToday() (today exercise.Decision, decided bool) {
	d := f.Plan.firstExerciseDate()
	if d < 0 || f.Plan.Model.Grid.Point[d] > 0 {
		return today, false
	}
	today = f.Estimates.Policy.Dates[d]
	return today, !slices.ContainsFunc(today.Rules, func(rule exercise.Rule) bool { return !rule.Always })
}

// outputs compiles the measure of the outputs, and also returns their nodes.
func (f *Fitted) outputs() (*sampling.Measure, []graph.Ref, error) {
	outcome := f.Estimator.NewSample(graph.New())[0]
	values := outcome.Path.Outputs(outcome.Ledger)
	measure, err := f.Estimator.Compile(sampling.Outputs{Tracked: values})
	return measure, values, err
}

// measureOutputs adds them to a result, from at least as many paths as its price had.
func (f *Fitted) measureOutputs(ctx context.Context, remote Remote, r *result.Result, progress func(float64)) error {
	measure, values, err := f.outputs()
	if err != nil {
		return err
	}
	paths := max(r.Paths, f.Plan.NominalPaths())
	if given := f.Plan.Model.Given; given != nil {
		paths = given.Count
	}
	runner := measure.NewRunner(f.machines(remote), sampling.Task{Kind: sampling.ProductOutputs})
	tally := new(sampling.Tally)
	err = runner.Run(ctx, measure.Batch(random.Pricing, paths), tally, progress)
	if bad, ok := errors.AsType[sampling.NotFiniteError](err); ok {
		return f.blameOutput(ctx, measure, bad.Batch)
	}
	if err != nil {
		return err
	}
	warnings := Warnings(r.Warnings).With(f.Plan.Warnings...)
	r.Outputs = map[string]result.Estimate{}
	for k, output := range f.Plan.Checked.Terms.Product.Outputs {
		r.Outputs[output.Name] = tally.Estimate(k)
		switch {
		case values[k].IsConst():
		case tally.Samples.Squares(k) == 0:
			const same = "the output %s was the same on every path, so its error cannot show an outcome too rare to have come up"
			warnings = warnings.With(fmt.Sprintf(same, output.Name))
		case tally.RestsOnFew(k):
			const few = "most of the variance of the output %s comes from very few paths, so its error is unsure; try more paths"
			warnings = warnings.With(fmt.Sprintf(few, output.Name))
		}
	}
	r.Warnings = warnings
	return nil
}

// blameOutput runs a batch in which an output was not finite again, to find which.
func (f *Fitted) blameOutput(ctx context.Context, measure *sampling.Measure, b sampling.Batch) error {
	outputs := f.Plan.Checked.Terms.Product.Outputs
	culprit := 0
	hasNoSquare := func(x float64) bool { return math.IsNaN(x) || math.IsInf(x*x*float64(b.Samples()), 0) }
	err := measure.Visit(ctx, b, func(_, output int, values []float64) bool {
		isBad := slices.ContainsFunc(values, hasNoSquare)
		if isBad {
			culprit = output
		}
		return !isBad
	})
	if err != nil {
		return err
	}
	fault := outputs[culprit].Expr.Node.Pos.Errorf(
		"on some paths the output %s is NaN, infinite, or too large to square", outputs[culprit].Name)
	return source.Mended(fault, "check it for a division by 0, or the log or root of a negative number")
}
