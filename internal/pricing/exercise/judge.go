package exercise

import (
	"context"
	"fmt"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/regression"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// evidence is what the training paths show of one situation on one turn.
type evidence struct {
	date    int
	outlook *outlook
	// features are the outlook's values, and in flags the paths that are in the situation.
	features []column
	in       column
	// offered and values are by offer. An offer that is to get no rule is made on no path.
	offered, values []column
	// outcomes is what each choice brings from this date on, discounted to now.
	outcomes []column
	// controls have mean 0, whatever is known on the date.
	controls []column
}

// judge fits the rules of one situation after another.
type judge struct {
	model  *model.Model
	policy *Policy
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

// judgeColumns is about how many columns a judge and its samples work on, besides two for each feature.
const judgeColumns = 48

func newJudge(m *model.Model, policy *Policy, threads int) *judge {
	kernels := m.Setup.Kernels
	vector := func() column { return make(column, regression.Padded(policy.Paths)) }
	return &judge{
		model: m, policy: policy, paths: policy.Paths, fitter: regression.NewFitter(kernels, m.Setup.Programs, threads),
		sample: regression.NewSample(kernels), near: regression.NewSample(kernels),
		choice: vector(), passed: vector(), target: vector(), laterGain: vector(),
		open: vector(), isMember: vector(), isNear: vector(), gain: vector(), takes: vector(),
		mostOpen: map[int]int{},
	}
}

func (j *judge) apply(op kernel.Op, dst []float64, operands ...column) {
	regression.Apply(j.model.Setup.Kernels, op, dst, operands...)
}

// decide fits a situation's rules, from the last offer to the first. It leaves their choices in j.choice, and what those
// bring in j.passed.
func (j *judge) decide(ctx context.Context, e *evidence) ([]OfferRule, error) {
	clear(j.choice)
	clear(j.laterGain)
	j.apply(kernel.Copy, j.passed, e.outcomes[passAll])
	rules := make([]OfferRule, len(e.offered))
	e.features[e.outlook.laterGain] = column{0}
	hasRule := false
	for offer := len(rules) - 1; offer >= 0; offer-- {
		if e.offered[offer].IsConst() && e.offered[offer][0] == 0 {
			continue
		}
		var err error
		rules[offer], err = j.fitOffer(ctx, e, offer)
		if err != nil {
			return nil, err
		}
		if rules[offer].Regimes != nil {
			hasRule = true
			e.features[e.outlook.laterGain] = j.laterGain
		}
	}
	if !hasRule {
		return nil, nil
	}
	return rules, nil
}

func (j *judge) rightOf(e *evidence, offer int) *terms.Exercise {
	return j.model.Contract.Rights[j.model.Contract.Dates[e.date].Offers[offer].Right]
}

// fitOffer fits the rule of one offer in each regime, and applies it.
func (j *judge) fitOffer(ctx context.Context, e *evidence, offer int) (rule OfferRule, err error) {
	right := j.rightOf(e, offer)
	// A holder who cannot lose by going on gains nothing from giving up a right for nothing.
	isLoss := func(x float64) bool { return x < 0 }
	rule.Paying = !right.ByIssuer && !right.CarriesOn && !slices.ContainsFunc(j.passed[:j.paths], isLoss)
	count := j.findOpen(e, offer, rule.Paying)
	if count == 0 {
		return rule, nil
	}
	for _, place := range e.outlook.flags {
		j.apply(kernel.Mul, j.takes, j.open, e.features[place])
		set := int(j.sample.Sum(j.takes))
		if len(rule.Flags) < mostFlags && right.Regressors == nil && min(set, count-set) >= fewestMembers {
			rule.Flags = append(rule.Flags, place)
		}
	}
	j.apply(kernel.Sub, j.target, e.outcomes[1+offer], j.passed)
	for bits := range 1 << len(rule.Flags) {
		copy(j.isMember, j.open)
		for bit, place := range rule.Flags {
			j.apply(kernel.Equal, j.takes, e.features[place], column{float64(bits >> bit & 1)})
			j.apply(kernel.Mul, j.isMember, j.isMember, j.takes)
		}
		j.sample.Choose(j.isMember)
		if members := j.sample.Members(); members == 0 || members < pathsPerTerm && j.model.Given == nil {
			continue
		}
		regime, gain, err := j.fitRegime(ctx, e, offer)
		if err != nil {
			return rule, err
		}
		regime.Bits = bits
		rule.Regimes = append(rule.Regimes, regime)
		j.take(e, offer, gain)
	}
	return rule, nil
}

// findOpen flags the paths that can take an offer, and counts them.
func (j *judge) findOpen(e *evidence, offer int, payingOnly bool) int {
	j.apply(kernel.Mul, j.open, e.in, e.offered[offer])
	if payingOnly {
		// A value that is NaN stays in, so that the fit finds it.
		j.apply(kernel.LessEqual, j.takes, e.values[offer], column{0})
		j.apply(kernel.Select, j.open, j.takes, column{0}, j.open)
	}
	clear(j.open[j.paths:])
	count := int(j.sample.Sum(j.open))
	if count > 0 || !e.offered[offer].IsConst() || !e.values[offer].IsConst() {
		right := j.model.Contract.Dates[e.date].Offers[offer].Right
		j.mostOpen[right] = max(j.mostOpen[right], count)
	}
	return count
}

// take uses an offer on the members whose gain is on the side of whoever decides.
func (j *judge) take(e *evidence, offer int, gain []float64) {
	j.sample.Scatter(j.gain, gain)
	if j.rightOf(e, offer).ByIssuer {
		j.apply(kernel.Less, j.takes, j.gain, column{0})
	} else {
		j.apply(kernel.Less, j.takes, column{0}, j.gain)
	}
	j.apply(kernel.Select, j.choice, j.takes, column{float64(1 + offer)}, j.choice)
	j.apply(kernel.Select, j.passed, j.takes, e.outcomes[1+offer], j.passed)
	j.apply(kernel.MulAdd, j.laterGain, j.takes, j.gain, j.laterGain)
}

// warnOfRareOffers names the rights that training hardly saw.
func (j *judge) warnOfRareOffers() {
	for right := range j.model.Contract.Rights {
		if most, varies := j.mostOpen[right]; varies && most < enoughPaths && j.model.Given == nil {
			const rare = "hardly any training path could use right %d, so its worth may be missing from the price and its bias; try more paths"
			j.policy.Warnings = append(j.policy.Warnings, fmt.Sprintf(rare, right+1))
		}
	}
}
