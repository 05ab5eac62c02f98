package training

import (
	"context"
	"fmt"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/regression"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/regressors"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// situationData is what the training paths show of one situation on one turn.
type situationData struct {
	date    int
	turnSet *regressors.TurnSet
	// features are the turnSet's values, and in flags the paths that are in the situation.
	features []column
	in       column
	// offered and values are by offer. An offer that is to get no rule is made on no path.
	offered, values []column
	// outcomes is what each choice brings from this date on, discounted to now.
	outcomes []column
	// controls have mean 0, whatever is known on the date.
	controls []column
}

// offerFitter fits the rules of one situation after another.
type offerFitter struct {
	model  *model.Model
	policy *exercise.Policy
	paths  int
	fitter *regression.Fitter
	// sample has the members of a regime, and near those of them that are close to its boundary.
	sample, near *regression.Sample

	// choice is the one that the rules just fitted make on each path, and passed is what passing the offer in hand brings.
	choice, passed column
	// target is what taking it brings over that, and laterGain what the offers after it are thought to gain.
	target, laterGain column
	// These flag the paths that can take it, those of them in a regime, and those of the near sample.
	open, isMember, isNear column
	// These are scratch space.
	gain, takes column

	// mostOpen is, by right, the most paths that could take it on one date, if that depends on the path.
	mostOpen map[int]int
}

// fitterColumns is about how many columns an offerFitter and its samples work on, besides two for each feature.
const fitterColumns = 48

func newOfferFitter(m *model.Model, policy *exercise.Policy, threads int) *offerFitter {
	kernels := m.Setup.Kernels
	vector := func() column { return make(column, regression.Padded(policy.Paths)) }
	return &offerFitter{
		model: m, policy: policy, paths: policy.Paths, fitter: regression.NewFitter(kernels, m.Setup.Programs, threads),
		sample: regression.NewSample(kernels), near: regression.NewSample(kernels),
		choice: vector(), passed: vector(), target: vector(), laterGain: vector(),
		open: vector(), isMember: vector(), isNear: vector(), gain: vector(), takes: vector(),
		mostOpen: map[int]int{},
	}
}

func (f *offerFitter) apply(op kernel.Op, dst []float64, operands ...column) {
	regression.Apply(f.model.Setup.Kernels, op, dst, operands...)
}

// decide fits a situation's rules, from the last offer to the first. It leaves their choices in f.choice, and what those
// bring in f.passed.
func (f *offerFitter) decide(ctx context.Context, e *situationData) ([]exercise.OfferRule, error) {
	clear(f.choice)
	clear(f.laterGain)
	f.apply(kernel.Copy, f.passed, e.outcomes[exercise.PassAll])
	rules := make([]exercise.OfferRule, len(e.offered))
	e.features[e.turnSet.LaterGain] = column{0}
	hasRule := false
	for offer := len(rules) - 1; offer >= 0; offer-- {
		if e.offered[offer].IsConst() && e.offered[offer][0] == 0 {
			continue
		}
		var err error
		rules[offer], err = f.fitOffer(ctx, e, offer)
		if err != nil {
			return nil, err
		}
		if rules[offer].Regimes != nil {
			hasRule = true
			e.features[e.turnSet.LaterGain] = f.laterGain
		}
	}
	if !hasRule {
		return nil, nil
	}
	return rules, nil
}

func (f *offerFitter) rightOf(e *situationData, offer int) *terms.Exercise {
	return f.model.Contract.Rights[f.model.Contract.Dates[e.date].Offers[offer].Right]
}

// fitOffer fits the rule of one offer in each regime, and applies it.
func (f *offerFitter) fitOffer(ctx context.Context, e *situationData, offer int) (rule exercise.OfferRule, err error) {
	right := f.rightOf(e, offer)
	// A holder who cannot lose by going on gains nothing from giving up a right for nothing.
	isLoss := func(x float64) bool { return x < 0 }
	rule.Paying = !right.ByIssuer && !right.CarriesOn && !slices.ContainsFunc(f.passed[:f.paths], isLoss)
	count := f.findOpen(e, offer, rule.Paying)
	if count == 0 {
		return rule, nil
	}
	for _, place := range e.turnSet.Flags {
		f.apply(kernel.Mul, f.takes, f.open, e.features[place])
		set := int(f.sample.Sum(f.takes))
		if len(rule.Flags) < regressors.MostFlags && right.Regressors == nil && min(set, count-set) >= fewestMembers {
			rule.Flags = append(rule.Flags, place)
		}
	}
	f.apply(kernel.Sub, f.target, e.outcomes[1+offer], f.passed)
	for bits := range 1 << len(rule.Flags) {
		copy(f.isMember, f.open)
		for bit, place := range rule.Flags {
			f.apply(kernel.Equal, f.takes, e.features[place], column{float64(bits >> bit & 1)})
			f.apply(kernel.Mul, f.isMember, f.isMember, f.takes)
		}
		f.sample.Choose(f.isMember)
		if members := f.sample.Members(); members == 0 || members < pathsPerTerm && f.model.Given == nil {
			continue
		}
		regime, gain, err := f.fitRegime(ctx, e, offer)
		if err != nil {
			return rule, err
		}
		regime.Bits = bits
		rule.Regimes = append(rule.Regimes, regime)
		f.take(e, offer, gain)
	}
	return rule, nil
}

// findOpen flags the paths that can take an offer, and counts them.
func (f *offerFitter) findOpen(e *situationData, offer int, payingOnly bool) int {
	f.apply(kernel.Mul, f.open, e.in, e.offered[offer])
	if payingOnly {
		// A value that is NaN stays in, so that the fit finds it.
		f.apply(kernel.LessEqual, f.takes, e.values[offer], column{0})
		f.apply(kernel.Select, f.open, f.takes, column{0}, f.open)
	}
	clear(f.open[f.paths:])
	count := int(f.sample.Sum(f.open))
	if count > 0 || !e.offered[offer].IsConst() || !e.values[offer].IsConst() {
		right := f.model.Contract.Dates[e.date].Offers[offer].Right
		f.mostOpen[right] = max(f.mostOpen[right], count)
	}
	return count
}

// take uses an offer on the members whose gain is on the side of whoever decides.
func (f *offerFitter) take(e *situationData, offer int, gain []float64) {
	f.sample.Scatter(f.gain, gain)
	if f.rightOf(e, offer).ByIssuer {
		f.apply(kernel.Less, f.takes, f.gain, column{0})
	} else {
		f.apply(kernel.Less, f.takes, column{0}, f.gain)
	}
	f.apply(kernel.Select, f.choice, f.takes, column{float64(1 + offer)}, f.choice)
	f.apply(kernel.Select, f.passed, f.takes, e.outcomes[1+offer], f.passed)
	f.apply(kernel.MulAdd, f.laterGain, f.takes, f.gain, f.laterGain)
}

// warnOfRareOffers names the rights that training hardly saw.
func (f *offerFitter) warnOfRareOffers() {
	for right := range f.model.Contract.Rights {
		if most, varies := f.mostOpen[right]; varies && most < enoughPaths && f.model.Given == nil {
			const rare = "hardly any training path could use right %d, " +
				"so its worth may be missing from the price and its bias; try more paths"
			f.policy.Warnings = append(f.policy.Warnings, fmt.Sprintf(rare, right+1))
		}
	}
}
