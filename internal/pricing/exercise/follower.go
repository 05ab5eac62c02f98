package exercise

import (
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/regressors"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
)

// Follower builds the decisions of a policy's turns into paths. It finds a path's situation from the offers that were
// really taken, so another decider may overrule it on any date.
type Follower struct {
	policy   *Policy
	selector *regressors.Selector
	// Charges, unless it is nil, receives what the second opinions say that each turn's decisions lose.
	Charges []graph.Ref
}

// NewFollower is for a policy that was fitted, or is being fitted, on a selector's regressors.
func NewFollower(policy *Policy, selector *regressors.Selector) *Follower {
	return &Follower{policy: policy, selector: selector}
}

// Decide is a [model.Decider].
func (f *Follower) Decide(p *model.Path, d, offer int) graph.Ref {
	turn, _ := f.policy.TurnOn(d)
	in := f.Situations(p, turn)
	if p.PolicyState.Wants == nil {
		p.PolicyState.Wants = f.wants(p, turn, in)
	}
	return p.PolicyState.Wants[offer]
}

// Situations flags the paths in each of a turn's. Turns must be asked for in order.
func (f *Follower) Situations(p *model.Path, turn int) []graph.Ref {
	s := &p.PolicyState
	if s.In == nil {
		s.In = []graph.Ref{graph.Bool(true)}
	}
	for s.Turn < turn {
		*s = model.PolicyState{Turn: s.Turn + 1, In: f.after(p, s.Turn, s.In)}
	}
	return s.In
}

// after moves the flags past a turn. A path with nothing left to decide may be anywhere, so it moves as if it had passed.
func (f *Follower) after(p *model.Path, turn int, in []graph.Ref) []graph.Ref {
	t := &f.policy.Turns[turn]
	next := make([]graph.Ref, len(f.policy.Turns[turn+1].Situations))
	for i, situation := range t.Situations {
		stays := in[i]
		for j, offer := range p.Model.Contract.Dates[t.Date].Offers {
			if to := situation.Next[1+j]; to != NoSituation {
				used := p.Of(offer.Used)
				next[to] = graph.Or(next[to], graph.And(in[i], used))
				stays = graph.And(stays, graph.Not(used))
			}
		}
		if to := situation.Next[PassAll]; to != NoSituation {
			next[to] = graph.Or(next[to], stays)
		}
	}
	return next
}

// wants is where each of a turn's offers is taken, if it comes to that offer.
func (f *Follower) wants(p *model.Path, turn int, in []graph.Ref) []graph.Ref {
	t, contract := &f.policy.Turns[turn], p.Model.Contract
	offers := contract.Dates[t.Date].Offers
	wants := make([]graph.Ref, len(offers))
	var features []graph.Ref
	for i, situation := range t.Situations {
		if situation.Rules == nil || in[i].Is(0) {
			continue
		}
		if features == nil {
			features = f.selector.OnTurn(p, t.Date).Named(t.Features)
		}
		laterGain := &features[slices.Index(t.Features, regressors.LaterGainName)]
		*laterGain = graph.Const(0)
		for j, rule := range slices.Backward(situation.Rules) {
			open := graph.Bool(true)
			if rule.Paying {
				open = graph.Above(p.Of(offers[j].Value), 0)
			}
			v := rule.verdict(features, open, contract.Rights[offers[j].Right].ByIssuer, f.Charges != nil)
			wants[j] = graph.Or(wants[j], graph.And(in[i], v.takes))
			offered := p.Of(offers[j].When)
			*laterGain = graph.Add(*laterGain, graph.Where(graph.And(offered, v.takes), v.gain))
			if f.Charges != nil {
				f.Charges[turn] = graph.Max(f.Charges[turn], graph.Where(graph.And(in[i], offered), v.charge))
			}
		}
	}
	return wants
}

// verdict is what a rule makes of an offer: where to take it, the holder's gain from that, and what a second opinion
// says that the decision loses.
type verdict struct{ takes, gain, charge graph.Ref }

func (r OfferRule) verdict(features []graph.Ref, open graph.Ref, byIssuer, charged bool) (v verdict) {
	for _, regime := range r.Regimes {
		applies := open
		for bit, place := range r.Flags {
			flag := features[place]
			if regime.Bits>>bit&1 == 0 {
				flag = graph.Not(flag)
			}
			applies = graph.And(applies, flag)
		}
		gain := regime.Gain.at(features)
		takes := graph.Less(graph.Const(0), gain)
		if byIssuer {
			takes = graph.Less(gain, graph.Const(0))
		}
		v.takes = graph.Or(v.takes, graph.And(applies, takes))
		v.gain = graph.Add(v.gain, graph.Where(applies, gain))
		if charged {
			v.charge = graph.Add(v.charge, graph.Where(applies, regime.doubt.charge(features, gain)))
		}
	}
	return v
}
