package explain

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/stats"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	"github.com/mcdsl/mcdsl/internal/pricing/estimator"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise"
	"github.com/mcdsl/mcdsl/registry"
	"github.com/mcdsl/mcdsl/result"
)

// MaxRepeats bounds the seeds of a comparison.
const MaxRepeats = 100_000

// These keep a comparison short. Both are ratios of variances, well beyond the noise of a default run.
const (
	// helpfulRatio is what a reducer must gain alone for its pairs to be tried.
	helpfulRatio = 1.25
	// pairRatio is what a pair must gain over the better of its two to be shown.
	pairRatio = 1.2
)

// exactError is the relative error at or below which only rounding is left.
const exactError = 2e-12

// Compare prices a spec with no reducer, each that applies, the pairs that beat both their members, the spec's
// own, and auto. With repeats above 1, each runs on so many seeds. All use the same number of paths, and one
// exercise policy, whose training is left out of their times. It also returns the run with the spec's own reducers.
func Compare(ctx context.Context, plan *engine.Plan, repeats int) (table *result.Comparison, own *engine.Run, err error) {
	defer engine.Guard(plan.Checked.Terms, &err)
	policy, err := plan.Train(ctx)
	if err != nil {
		return nil, nil, err
	}
	c := comparer{plan: plan, policy: policy, repeats: repeats}
	c.table = result.Comparison{
		Name: plan.Checked.Terms.Name, Seed: plan.Simulation.Seed, Refused: []result.Refusal{}, CrossChecks: crossChecks(plan.Model),
	}
	if _, err := c.add(ctx, engine.Reducers{}); err != nil {
		return nil, nil, err
	}
	if plan.Model.Given == nil && plan.Model.Last() > 0 {
		if err := c.survey(ctx); err != nil {
			return nil, nil, err
		}
	}
	own, err = c.add(ctx, plan.Reducers)
	if err == nil && !plan.Reducers.Auto {
		_, err = c.add(ctx, engine.Reducers{Auto: true})
	}
	if err != nil {
		return nil, nil, err
	}
	warnings := plan.Warnings
	if plan.Simulation.Tolerance > 0 {
		const unused = "compare runs every estimator on %d paths, so tolerance has no effect"
		warnings = warnings.With(fmt.Sprintf(unused, plan.NominalPaths()))
	}
	c.table.Warnings = warnings.With(own.Priced.Warnings...)
	own.Priced.Warnings = c.table.Warnings
	return &c.table, own, nil
}

// comparer fills a comparison's table.
type comparer struct {
	plan    *engine.Plan
	policy  *exercise.Policy
	repeats int
	table   result.Comparison
}

// single is a reducer that lowered the variance on its own.
type single struct {
	choice estimator.Choice
	ratio  float64
}

// survey tries each reducer alone and with each item of its lists, then the pairs of those that helped.
func (c *comparer) survey(ctx context.Context) error {
	var helpful []single
	for _, choice := range c.plan.Checked.Available {
		row, err := c.addNamed(ctx, choice)
		if refusal, refused := refusalIn(err); refused {
			c.table.Refused = append(c.table.Refused, result.Refusal{Reducer: choice.Plugin.Name, Reason: refusal})
			continue
		}
		if err != nil {
			return err
		}
		if row != nil && row.VarianceRatio > helpfulRatio {
			helpful = append(helpful, single{choice, row.VarianceRatio})
		}
		for _, variant := range c.variants(choice.Plugin) {
			if _, err := c.offer(ctx, variant); err != nil {
				return err
			}
		}
	}
	return c.pairs(ctx, helpful)
}

func (c *comparer) pairs(ctx context.Context, helpful []single) error {
	for i, a := range helpful {
		for _, b := range helpful[i+1:] {
			row, err := c.offer(ctx, a.choice, b.choice)
			if err != nil {
				return err
			}
			if row != nil && !row.Exact && row.VarianceRatio < pairRatio*max(a.ratio, b.ratio) {
				c.table.Estimators = c.table.Estimators[:len(c.table.Estimators)-1]
			}
		}
	}
	return nil
}

// variants is a reducer with each single item that one of its lists can have.
func (c *comparer) variants(plugin registry.ReducerPlugin) (variants []estimator.Choice) {
	for _, option := range plugin.Options {
		if option.Kind != registry.List {
			continue
		}
		for _, word := range option.Choices {
			variants = append(variants, c.plan.Checked.Reducer(plugin, map[string]string{option.Name: word}))
		}
	}
	return variants
}

// refusalIn finds the reason, if an error says that reducers cannot serve the spec.
func refusalIn(err error) (reason string, refused bool) {
	if refusal, ok := errors.AsType[*estimator.Refusal](err); ok {
		return refusal.Reason, true
	}
	if fault, ok := errors.AsType[*source.Error](err); ok {
		return fault.Message, true
	}
	return "", false
}

// offer is addNamed, but passes over reducers that are refused.
func (c *comparer) offer(ctx context.Context, choices ...estimator.Choice) (*result.Estimator, error) {
	row, err := c.addNamed(ctx, choices...)
	if _, refused := refusalIn(err); refused {
		return nil, nil
	}
	return row, err
}

// addNamed is add for some reducers. It returns their row if it is new.
func (c *comparer) addNamed(ctx context.Context, choices ...estimator.Choice) (*result.Estimator, error) {
	before := len(c.table.Estimators)
	if _, err := c.add(ctx, engine.Reducers{Named: choices}); err != nil || len(c.table.Estimators) == before {
		return nil, err
	}
	return &c.table.Estimators[before], nil
}

// add prices with some reducers, and adds a row unless the table has that one.
func (c *comparer) add(ctx context.Context, reducers engine.Reducers) (*engine.Run, error) {
	c.plan.Options.Report(result.Progress{Phase: fmt.Sprintf("estimator %d", len(c.table.Estimators)+1)})
	run, err := c.price(ctx, reducers, c.table.Seed)
	if err != nil {
		return nil, err
	}
	r := &run.Priced.Result
	isSame := func(row result.Estimator) bool { return row.Method == r.Method && row.Auto == reducers.Auto }
	if slices.ContainsFunc(c.table.Estimators, isSame) {
		return run, nil
	}
	row := c.rowOf(r)
	row.Auto = reducers.Auto
	if c.repeats > 1 {
		row.Repeats, err = c.repeat(ctx, r, reducers)
	}
	c.table.Estimators = append(c.table.Estimators, row)
	return run, err
}

func (c *comparer) price(ctx context.Context, reducers engine.Reducers, seed uint64) (*engine.Run, error) {
	fitted, err := c.plan.Variant(reducers, seed).Fit(ctx, engine.Estimates{Policy: c.policy})
	if err != nil {
		return nil, err
	}
	return fitted.Run(ctx, nil)
}

// rowOf sets a result against the first row, which has no reducer.
func (c *comparer) rowOf(r *result.Result) result.Estimator {
	const shortestTime = 1e-9 // This stands in where the clock is too coarse to see the run.
	row := result.Estimator{
		Method: r.Method, Reducers: r.Reducers, Price: r.Price, StdErr: r.StdErr, Paths: r.Paths, Seconds: r.Seconds,
	}
	row.Exact = r.StdErr <= exactError*math.Abs(r.Price) && r.Price != 0
	plain := row
	if len(c.table.Estimators) > 0 {
		plain = c.table.Estimators[0]
	}
	if !row.Exact && row.StdErr > 0 {
		ratio := (plain.StdErr / row.StdErr) * (plain.StdErr / row.StdErr)
		row.VarianceRatio = ratio * float64(plain.Paths) / float64(row.Paths)
		row.Gain = ratio * plain.Seconds / max(row.Seconds, shortestTime)
	}
	return row
}

// repeat prices again on the seeds that follow the first result's.
func (c *comparer) repeat(ctx context.Context, first *result.Result, reducers engine.Reducers) (*result.Repeats, error) {
	var seen stats.Moments
	seen.Add(first.Price, first.StdErr*first.StdErr)
	prices := []float64{first.Price}
	for later := 1; later < c.repeats; later++ {
		run, err := c.price(ctx, reducers, first.Seed+uint64(later))
		if err != nil {
			return nil, err
		}
		seen.Add(run.Priced.Price, run.Priced.StdErr*run.Priced.StdErr)
		prices = append(prices, run.Priced.Price)
	}
	return &result.Repeats{Spread: seen.StdErr(0) * math.Sqrt(seen.N), Claimed: math.Sqrt(seen.Mean[1]), Prices: prices}, nil
}
