package lsm

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/model"
	"github.com/mcdsl/mcdsl/internal/source"
)

// ErrNotFinite reports a payment that is NaN or infinite on a training path.
var ErrNotFinite = errors.New("a payment is NaN or infinite")

// outcome is what following the policy from the next date on brings each path, with some count of rights.
type outcome struct {
	value []float64 // discounted to now
	// stopped is each martingale, summed over the times at which the rights are used or lapse.
	stopped [][]float64
}

// induction works back from the last date.
type induction struct {
	*history
	policy   *Policy
	outcomes []outcome // by rights left, from 0
	fitter   fitter
	members  [1 << mostRegimes][]int32
	chosen   []int32

	canLose, canStop bool // on a later date

	decided     bool // on some date after today
	mostMembers int
	monotonous  bool // the last payment is uncertain, but hardly any path shows that
}

// Fit trains a policy on paths of its own, for a run of so many paths.
func Fit(ctx context.Context, m *model.Model, pricingPaths, threads int) (*Policy, error) {
	s := newDesign(m)
	policy, err := s.fit(ctx, nil, pricingPaths, threads)
	if err != nil || !policy.Starved {
		return policy, err
	}
	// Where ordinary paths seldom reach what matters, they start again from a wide scatter of spots. What
	// follows a given state does not depend on how a path got there, so the fit stays valid.
	scatter, err := m.Deviations()
	for slot, asset := range m.Market.Assets[:len(scatter)] {
		scatter[slot] = min(2*scatter[slot]/max(math.Abs(asset.Spot), 1e-300), 1.5)
	}
	if policy.Starved = false; err != nil || s.textbook || !slices.ContainsFunc(scatter, func(width float64) bool { return width > 1e-9 }) {
		return policy, err
	}
	return s.fit(ctx, scatter, pricingPaths, threads)
}

// enoughPaths is how many must be able to exercise on some date, and to differ in their last payment, for
// training to have seen the contract.
const enoughPaths = 200

func (s *design) fit(ctx context.Context, scatter []float64, pricingPaths, threads int) (*Policy, error) {
	m := s.model
	h, err := newHistory(s, scatter, pricingPaths, threads)
	if err != nil {
		return nil, err
	}
	defer func() { h.release() }()
	dates, exercise := m.Contract.Dates, m.Contract.Exercise
	in := induction{history: h, policy: &Policy{Dates: make([]Decision, len(dates)), Paths: h.paths}, outcomes: make([]outcome, exercise.Rights+1)}
	in.fitter = fitter{sample: newSample(m.Kernels, h.padded()), threads: threads}
	for r := range in.outcomes {
		in.outcomes[r].value = make([]float64, h.paths)
		for range h.records[len(dates)-1].martingales {
			in.outcomes[r].stopped = append(in.outcomes[r].stopped, make([]float64, h.paths))
		}
	}
	chances := 0
	for _, date := range dates {
		if date.Exercisable {
			chances++
		}
	}
	for d := len(dates) - 1; d >= 0 && chances > 0; d-- {
		if err := h.reach(ctx, d); err != nil {
			return nil, err
		}
		if dates[d].Exercisable {
			if chances--; d < len(dates)-1 {
				err = in.decide(ctx, d, max(exercise.Rights-chances, 1))
			}
		}
		if err != nil {
			return nil, err
		}
		in.passEvents(d)
	}
	in.policy.Starved = in.decided && (in.mostMembers < enoughPaths || in.monotonous)
	return in.policy, nil
}

// passEvents steps back over a date's payments and stops.
func (in *induction) passEvents(d int) {
	r, last := &in.records[d], d == len(in.records)-1
	cash, stop, discount := in.column(d, r.cash), in.column(d, r.stop), in.model.Discount(d)
	martingales := in.columns(d, r.martingales)
	for rights := 1; rights < len(in.outcomes); rights++ {
		o := in.outcomes[rights]
		for i := 0; i < in.paths && (last || !r.stop.Is(0)); i++ {
			if last || stop.at(i) != 0 {
				o.value[i] = 0
				for j, martingale := range martingales {
					o.stopped[j][i] = float64(rights) * martingale.at(i)
				}
			}
		}
		for i := 0; i < in.paths && !r.cash.Is(0); i++ {
			o.value[i] += discount * cash.at(i)
		}
	}
	if last && !r.cash.IsConst() {
		unusual := 0
		for i := 0; i < in.paths && unusual < enoughPaths; i++ {
			if cash.at(i) != cash.at(0) {
				unusual++
			}
		}
		in.monotonous = unusual < enoughPaths
	}
	in.canLose = in.canLose || slices.ContainsFunc(cash.values, func(x float64) bool { return x < 0 })
	in.canStop = in.canStop || !last && !r.stop.Is(0)
}

// decide fits one date's rules, for each count of rights that can be left by then.
func (in *induction) decide(ctx context.Context, d, fewestRights int) error {
	r, exercise, decision := &in.records[d], in.model.Contract.Exercise, &in.policy.Dates[d]
	if shape := (Shape{Variables: r.polynomial, Degree: max(exercise.Degree, 1)}); shape.size() > MaxTerms {
		return source.Mended(exercise.Pos.Errorf("degree %d in %d regressors makes a basis larger than the limit of %d terms", shape.Degree, shape.Variables, MaxTerms),
			"lower the degree, or name fewer regressors")
	}
	decision.Paying = !exercise.ByIssuer && !in.canLose
	decision.AboveEuropean = decision.Paying && !in.canStop && exercise.Rights == 1 && r.european >= 0
	in.sortIntoRegimes(d, decision.Paying)
	if in.model.Point[d] > 0 {
		members := 0
		for _, regime := range in.members[:1<<len(r.flags)] {
			members += len(regime)
		}
		in.decided, in.mostMembers = true, max(in.mostMembers, members)
	}
	for rights := exercise.Rights; rights >= fewestRights; rights-- {
		for regime, members := range in.members[:1<<len(r.flags)] {
			rule, uses, err := in.fitRule(ctx, d, rights, members)
			if err != nil {
				return err
			}
			if rule != nil {
				rule.Rights, rule.Regime = rights, regime
				decision.Rules = append(decision.Rules, *rule)
				in.exercise(d, rights, members, uses)
			}
		}
	}
	return nil
}

// sortIntoRegimes lists the paths that can exercise, by their flags.
func (in *induction) sortIntoRegimes(d int, payingOnly bool) {
	r, least := &in.records[d], math.Inf(-1)
	if payingOnly {
		least = 0
	}
	in.members[0] = in.column(d, r.value).above(least, in.paths, in.members[0])
	if r.running.Is(1) && len(r.flags) == 0 {
		return
	}
	running, flags, eligible := in.column(d, r.running), in.columns(d, r.flags), in.members[0]
	var counts [len(in.members)]int
	for regime := range 1 << len(flags) {
		in.members[regime] = slices.Grow(in.members[regime][:0], len(eligible))[:len(eligible)]
	}
	for _, i := range eligible { // the first regime overwrites this list, but never ahead of its reading
		regime := 0
		for bit, flag := range flags {
			regime |= int(flag.at(int(i))) << bit
		}
		in.members[regime][counts[regime]] = i
		counts[regime] += int(running.at(int(i)))
	}
	for regime := range 1 << len(flags) {
		in.members[regime] = in.members[regime][:counts[regime]]
	}
}

// exercise uses a right on the members whose advantage is positive.
func (in *induction) exercise(d, rights int, members []int32, advantage []float64) {
	r, with, without := &in.records[d], in.outcomes[rights], in.outcomes[rights-1]
	value, discount := in.column(d, r.value), in.model.Discount(d)
	in.chosen = column{advantage, -1}.above(0, len(members), in.chosen)
	for _, k := range in.chosen {
		i := int(members[k])
		with.value[i] = discount*value.at(i) + without.value[i]
	}
	for j, martingale := range in.columns(d, r.martingales) {
		with, without := with.stopped[j], without.stopped[j]
		for _, k := range in.chosen {
			i := int(members[k])
			with[i] = martingale.at(i) + without[i]
		}
	}
}
