package training

import (
	"context"

	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/numeric"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise"
)

// A rule's regret is sized by a second opinion. The members nearest its boundary get a fit of their own, on the
// inferred features. The same basis on a narrower band follows the true boundary more closely, and its noise is
// partly its own. Where the two disagree, the rule is charged what the second fit says that it loses. A right can be
// lost only once, so each path keeps its largest charge for as long as the policy holds that right. The estimate feels
// both a basis that is too poor and paths that are too few, but not a part of the state that no feature shows.

const (
	// nearShare is the share of the members that get the second fit. A narrower band finds more of the error of the
	// basis, but adds more noise of its own. It was set by trial against dual bounds.
	nearShare = 1.0 / 3
	// quantileMembers is how many members are enough to place the edge of that band.
	quantileMembers = 1024
)

// chargeRegret leaves in in.charge what each path is thought to lose by a rule's decision.
func (in *induction) chargeRegret(ctx context.Context, fit *ruleFit) error {
	clear(in.charge)
	members, near := fit.sample, in.nearSample
	if float64(members.Members())*nearShare < fewestMembers {
		return nil
	}
	flagNearest(in.model.Setup.Kernels, members, in.near, fit.advantage)
	near.Choose(in.near)
	if near.Members() < fewestMembers {
		return nil
	}

	second, err := in.beginFit(near, &in.script.records[fit.date].inferred, fit.date, fit.rights)
	if err != nil {
		return err
	}
	if _, err := in.regress(ctx, second); err != nil {
		return err
	}
	// The loss is the second advantage where the rule waits, and its negative where the rule exercises, if positive.
	members.Scatter(in.amount, fit.advantage)
	exercises, loss := near.Gather(in.amount), near.Blank()
	in.apply(kernel.Less, exercises, column{0}, exercises)
	in.apply(kernel.Sub, loss, column{0}, second.advantage)
	in.apply(kernel.Select, loss, exercises, loss, second.advantage)
	in.apply(kernel.Max, loss, loss, column{0})
	in.apply(kernel.Mul, loss, loss, column{exercise.RegretFactor(second.design.Shape)})
	near.ClearPadding(loss)
	if numeric.IsFinite(near.Sum(loss)) {
		near.Scatter(in.charge, loss)
	}
	return nil
}

// sumUpRegret notes the mean of the charges on the policy.
func (in *induction) sumUpRegret() {
	o, paths := in.outcomes[len(in.outcomes)-1], in.history.paths
	clear(o.regret[paths:])
	in.policy.Regret = in.sample.Sum(o.regret) / float64(paths)
	if in.script.scattered {
		in.policy.ScatteredValue = in.sample.SumAbs(o.value) / float64(paths)
	}
}
