package training

import (
	"context"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/regression"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/regressors"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
)

// enoughPaths is how many must be able to exercise on some date, and to differ in their last payment, for training to
// have seen the contract. With fewer, it pays for a second training on scattered spots. It was set by trial.
const enoughPaths = 200

// outcome is what following the policy from the next date on brings each path, with some count of rights.
type outcome struct {
	// value is discounted to now.
	value column
	// stopped is each martingale, summed over the times at which the rights are used or lapse.
	stopped []column
	// regret is the most that the policy is thought to lose by one decision on each right, summed over the rights.
	regret column
}

// induction works back from the last date. On each date it first fits the decision, by regressing the outcome with a
// right less the outcome without it, then applies that decision to the outcomes, and then adds the date's events.
type induction struct {
	model   *model.Model
	script  *script
	history *history
	sample  *regression.Sample
	fitter  *regression.Fitter
	hedge   *hedge // This is nil unless the script can hedge.

	policy   *exercise.Policy
	outcomes []outcome // By rights left, from 0.
	later    laterDates

	// inRegime flags the paths that are offered the right in the regime in hand, and eligible the sample's members.
	inRegime, eligible column
	// nearSample has the members near a rule's boundary, which near flags. charge is the rule's regret on each path.
	nearSample   *regression.Sample
	near, charge column
	// These are scratch space.
	flags, amount column
}

// laterDates is what the induction has learnt of the dates that it has passed.
type laterDates struct {
	canLose bool // Some payment is negative.
	canStop bool // An event can end the contract early.
	decided bool // There is a decision after today.
	// mostMembers is the most paths that could exercise on one of those dates.
	mostMembers int
	// rarelyVaries is set if the last payment is uncertain, but hardly any path shows that.
	rarelyVaries bool
}

func newInduction(s *script, paths, threads int) *induction {
	m, h := s.model, newHistory(s, paths, threads)
	in := &induction{
		model: m, script: s, history: h,
		sample: regression.NewSample(m.Setup.Kernels), fitter: regression.NewFitter(m.Setup.Kernels, m.Setup.Programs, threads),
		policy:   &exercise.Policy{Dates: make([]exercise.Decision, len(s.records)), Paths: paths},
		inRegime: h.vector(), eligible: h.vector(), flags: h.vector(), amount: h.vector(),
		nearSample: regression.NewSample(m.Setup.Kernels), near: h.vector(), charge: h.vector(),
	}
	if s.canHedge() {
		in.hedge = &hedge{level: h.vector(), gain: h.vector(), state: h.vector()}
	}
	// The contract ends with its last right, so with none left the outcome stays 0.
	in.outcomes = []outcome{{value: column{0}, regret: column{0}, stopped: slices.Repeat([]column{{0}}, s.martingales())}}
	for range m.Contract.Exercise.Rights {
		o := outcome{value: h.vector(), regret: h.vector()}
		for range s.martingales() {
			o.stopped = append(o.stopped, h.vector())
		}
		in.outcomes = append(in.outcomes, o)
	}
	return in
}

func (in *induction) apply(op kernel.Op, dst []float64, operands ...column) {
	regression.Apply(in.model.Setup.Kernels, op, dst, operands...)
}

// workBack fits the policy.
func (in *induction) workBack(ctx context.Context) error {
	dates := in.model.Contract.Dates
	last := len(dates) - 1
	earlierChances := exercise.Chances(in.model)
	for d := last; d >= 0 && earlierChances > 0; d-- {
		if err := in.history.reach(ctx, d); err != nil {
			return err
		}
		if in.hedge != nil && (dates[d].Exercisable || d == last) {
			in.stepHedgeBack(d)
		}
		if dates[d].Exercisable {
			earlierChances--
		}
		if dates[d].Exercisable && d < last {
			fewestRights := max(in.model.Contract.Exercise.Rights-earlierChances, 1)
			if err := in.decide(ctx, d, fewestRights); err != nil {
				return err
			}
		}
		in.passEvents(d)
	}
	in.policy.TooFewPaths = in.later.decided && (in.later.mostMembers < enoughPaths || in.later.rarelyVaries)
	in.sumUpRegret()
	return nil
}

// passEvents steps the outcomes back over a date's payments and stops.
func (in *induction) passEvents(d int) {
	h, r := in.history, &in.script.records[d]
	last := d == len(in.script.records)-1
	cash, ends := h.column(d, r.due.Cash), h.column(d, r.due.Stop)
	if last {
		ends = column{1}
	}
	for rights := 1; rights < len(in.outcomes); rights++ {
		o := in.outcomes[rights]
		if last || !r.due.Stop.Is(0) {
			in.apply(kernel.Select, o.value, ends, column{0}, o.value)
			in.apply(kernel.Select, o.regret, ends, column{0}, o.regret)
			for j, martingale := range r.martingales {
				in.apply(kernel.Mul, in.amount, h.column(d, martingale), column{float64(rights)})
				in.apply(kernel.Select, o.stopped[j], ends, in.amount, o.stopped[j])
			}
		}
		if !r.due.Cash.Is(0) {
			in.apply(kernel.MulAdd, o.value, cash, h.column(d, r.due.Discount), o.value)
		}
	}
	if last && !cash.IsConst() && !exercisePaysThePayoff(in.model) {
		in.later.rarelyVaries = rarelyVaries(cash[:h.paths])
	}
	in.later.canLose = in.later.canLose || slices.ContainsFunc(cash, func(x float64) bool { return x < 0 })
	in.later.canStop = in.later.canStop || !last && !r.due.Stop.Is(0)
}

// exercisePaysThePayoff reports whether a holder can take the last payment early. Paths that can do so have then seen
// what it is, however few are left at the end, and a scatter would only blur a boundary that lies near the spot.
func exercisePaysThePayoff(m *model.Model) bool {
	last := m.Contract.Dates[len(m.Contract.Dates)-1]
	payoff := m.Contract.Payoff.Amount
	nothingElseVaries := last.Payments == nil && (payoff == last.Value || payoff.IsConst())
	return !m.Contract.Exercise.ByIssuer && last.Exercisable && nothingElseVaries
}

// rarelyVaries reports whether too few values differ from the first.
func rarelyVaries(values []float64) bool {
	unusual := 0
	for _, value := range values {
		if value != values[0] {
			unusual++
		}
		if unusual == enoughPaths {
			return false
		}
	}
	return true
}

// decide fits one date's rules, for each regime and each count of rights that can be left by then.
func (in *induction) decide(ctx context.Context, d, fewestRights int) error {
	f, right, decision := &in.script.records[d].features, in.model.Contract.Exercise, &in.policy.Dates[d]
	shape := regression.Shape{Variables: f.Polynomial, Degree: max(right.Degree, 1)}
	if err := checkBasis(shape, right); err != nil {
		return err
	}
	decision.Paying = !right.ByIssuer && !in.later.canLose
	decision.AboveEuropean = in.waitsAboveEuropean(d, f)
	members := 0
	for regime := range 1 << len(f.Flags) {
		in.chooseMembers(d, regime, decision.Paying)
		members += in.sample.Members()
		for rights := right.Rights; rights >= fewestRights; rights-- {
			rule, advantage, err := in.fitRule(ctx, d, rights)
			if err != nil {
				return err
			}
			if rule != nil {
				rule.Rights, rule.Regime = rights, regime
				decision.Rules = append(decision.Rules, *rule)
				in.exercise(d, rights, advantage)
			}
			regret := in.outcomes[rights].regret
			in.apply(kernel.Max, regret, regret, in.charge)
		}
	}
	if in.model.Grid.Point[d] > 0 {
		in.later.decided = true
		in.later.mostMembers = max(in.later.mostMembers, members)
	}
	return nil
}

// waitsAboveEuropean reports whether waiting on the date in hand is worth at least a European among some features.
func (in *induction) waitsAboveEuropean(d int, f *regressors.Set) bool {
	return in.policy.Dates[d].Paying && !in.later.canStop && in.model.Contract.Exercise.Rights == 1 && f.European >= 0
}

// chooseMembers gives the sample the paths that can exercise, and whose flags spell the regime.
func (in *induction) chooseMembers(d, regime int, payingOnly bool) {
	h, r := in.history, &in.script.records[d]
	in.apply(kernel.Copy, in.inRegime, h.column(d, r.offered))
	for bit, flag := range r.features.Flags {
		in.apply(kernel.Equal, in.flags, h.column(d, flag), column{float64(regime >> bit & 1)})
		in.apply(kernel.Mul, in.inRegime, in.inRegime, in.flags)
	}
	leastValue := math.Inf(-1)
	if payingOnly {
		leastValue = 0
	}
	in.apply(kernel.Less, in.eligible, column{leastValue}, h.column(d, r.due.Value))
	in.apply(kernel.Mul, in.eligible, in.eligible, in.inRegime)
	clear(in.eligible[h.paths:])
	in.sample.Choose(in.eligible)
}

// exercise uses a right on the members whose advantage is positive. It overwrites the advantage.
func (in *induction) exercise(d, rights int, advantage []float64) {
	h, r := in.history, &in.script.records[d]
	with, without := in.outcomes[rights], in.outcomes[rights-1]
	exercised := in.flags
	if in.sample.Members() == 0 {
		return
	}
	in.apply(kernel.Less, advantage, column{0}, advantage)
	in.sample.Scatter(exercised, advantage)
	in.apply(kernel.MulAdd, in.amount, h.column(d, r.due.Value), h.column(d, r.due.Discount), without.value)
	in.apply(kernel.Select, with.value, exercised, in.amount, with.value)
	in.apply(kernel.Add, in.amount, without.regret, in.charge)
	in.apply(kernel.Select, with.regret, exercised, in.amount, with.regret)
	for j, martingale := range r.martingales {
		in.apply(kernel.Add, in.amount, h.column(d, martingale), without.stopped[j])
		in.apply(kernel.Select, with.stopped[j], exercised, in.amount, with.stopped[j])
	}
}
