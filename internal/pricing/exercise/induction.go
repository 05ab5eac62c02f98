package exercise

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
)

// ErrNotFinite reports a payment that is NaN or infinite on a training path.
var ErrNotFinite = errors.New("a payment is NaN or infinite")

// outcome is what following the policy from the next date on brings each path, with some count of rights.
type outcome struct {
	value column // discounted to now
	// stopped is each martingale, summed over the times at which the rights are used or lapse.
	stopped []column
}

// induction works back from the last date.
type induction struct {
	*history
	policy   *Policy
	outcomes []outcome // by rights left, from 0
	fitter   fitter
	hedge    *hedge // or nil
	// These span all paths.
	inRegime, eligible, chosen, amount []float64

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
	h, err := newHistory(s, scatter, threads)
	if err != nil {
		return nil, err
	}
	policy, needed, err := h.workBack(ctx, h.size(pricingPaths, 0))
	if needed > 0 {
		if more := h.size(pricingPaths, needed); more > h.paths {
			policy, _, err = h.workBack(ctx, more)
		}
	}
	return policy, err
}

// workBack fits a policy on so many paths, and says how many it needs if those were too few.
func (h *history) workBack(ctx context.Context, paths int) (policy *Policy, needed float64, err error) {
	m := h.model
	h.hold(paths)
	defer h.arena.release()
	dates, exercise := m.Contract.Dates, m.Contract.Exercise
	in := induction{history: h, policy: &Policy{Dates: make([]Decision, len(dates)), Paths: h.paths}, outcomes: make([]outcome, exercise.Rights+1)}
	in.fitter = fitter{sample: newSample(m.Setup.Kernels, &h.arena), threads: h.threads}
	vector := func() []float64 { return h.arena.take(h.padded()) }
	in.inRegime, in.eligible, in.chosen, in.amount = vector(), vector(), vector(), vector()
	if h.canHedge() {
		in.hedge = &hedge{vector(), vector(), vector()}
	}
	for r := range in.outcomes {
		zeros := func() column {
			if r == 0 { // which stay so
				return column{0}
			}
			return vector()
		}
		in.outcomes[r].value = zeros()
		for range h.records[len(dates)-1].martingales {
			in.outcomes[r].stopped = append(in.outcomes[r].stopped, zeros())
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
			return nil, 0, err
		}
		if in.hedge != nil && (dates[d].Exercisable || d == len(dates)-1) {
			in.stepHedgeBack(d)
		}
		if dates[d].Exercisable {
			if chances--; d < len(dates)-1 {
				err = in.decide(ctx, d, max(exercise.Rights-chances, 1))
			}
		}
		if err != nil {
			return nil, 0, err
		}
		in.passEvents(d)
	}
	in.policy.Starved = in.decided && (in.mostMembers < enoughPaths || in.monotonous)
	return in.policy, in.pathsNeeded(), nil
}

func (in *induction) compute(op kernel.Op, dst []float64, operands ...column) {
	compute(in.model.Setup.Kernels, op, dst, operands...)
}

// passEvents steps back over a date's payments and stops.
func (in *induction) passEvents(d int) {
	r, last := &in.records[d], d == len(in.records)-1
	cash, stop := in.column(d, r.cash), r.stop
	if last {
		stop = graph.Bool(true)
	}
	for rights := 1; rights < len(in.outcomes); rights++ {
		o := in.outcomes[rights]
		if !stop.Is(0) {
			in.compute(kernel.Select, o.value, in.column(d, stop), column{0}, o.value)
			for j, martingale := range r.martingales {
				in.compute(kernel.Mul, in.amount, in.column(d, martingale), column{float64(rights)})
				in.compute(kernel.Select, o.stopped[j], in.column(d, stop), in.amount, o.stopped[j])
			}
		}
		if !r.cash.Is(0) {
			in.compute(kernel.MulAdd, o.value, cash, column{in.model.Discount(d)}, o.value)
		}
	}
	if last && !cash.isConst() {
		unusual := 0
		for i := 0; i < in.paths && unusual < enoughPaths; i++ {
			if cash[i] != cash[0] {
				unusual++
			}
		}
		in.monotonous = unusual < enoughPaths
	}
	in.canLose = in.canLose || slices.ContainsFunc(cash, func(x float64) bool { return x < 0 })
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
	members := 0
	for regime := range 1 << len(r.flags) {
		in.chooseMembers(d, regime, decision.Paying)
		members += in.fitter.members
		for rights := exercise.Rights; rights >= fewestRights; rights-- {
			rule, advantage, err := in.fitRule(ctx, d, rights)
			if err != nil {
				return err
			}
			if rule != nil {
				rule.Rights, rule.Regime = rights, regime
				decision.Rules = append(decision.Rules, *rule)
				in.exercise(d, rights, advantage)
			}
		}
	}
	if in.model.Grid.Point[d] > 0 {
		in.decided, in.mostMembers = true, max(in.mostMembers, members)
	}
	return nil
}

// chooseMembers gives the fitter the paths that can exercise, and whose flags spell the regime.
func (in *induction) chooseMembers(d, regime int, payingOnly bool) {
	r, least := &in.records[d], math.Inf(-1)
	if payingOnly {
		least = 0
	}
	in.compute(kernel.Copy, in.inRegime, in.column(d, r.running))
	for bit, flag := range r.flags {
		in.compute(kernel.Equal, in.chosen, in.column(d, flag), column{float64(regime >> bit & 1)})
		in.compute(kernel.Mul, in.inRegime, in.inRegime, in.chosen)
	}
	in.compute(kernel.Less, in.eligible, column{least}, in.column(d, r.value))
	in.compute(kernel.Mul, in.eligible, in.eligible, in.inRegime)
	clear(in.eligible[in.paths:])
	in.fitter.choose(in.eligible)
}

// exercise uses a right on the members whose advantage is positive.
func (in *induction) exercise(d, rights int, advantage []float64) {
	r, with, without := &in.records[d], in.outcomes[rights], in.outcomes[rights-1]
	in.compute(kernel.Less, advantage, column{0}, advantage)
	in.model.Setup.Kernels.Unpack(in.chosen, advantage, in.eligible)
	in.compute(kernel.MulAdd, in.amount, in.column(d, r.value), column{in.model.Discount(d)}, without.value)
	in.compute(kernel.Select, with.value, in.chosen, in.amount, with.value)
	for j, martingale := range r.martingales {
		in.compute(kernel.Add, in.amount, in.column(d, martingale), without.stopped[j])
		in.compute(kernel.Select, with.stopped[j], in.chosen, in.amount, with.stopped[j])
	}
}
