// Package markov finds the best exercise policy by dynamic programming, where a contract is on one lognormal price and
// carries so little else that it is a Markov chain. chain.go and states.go lay the chain out, tune.go works back through
// it on a lattice, and crossing.go turns the decisions on its nodes into regions of the price.
package markov

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/numeric"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/lattice"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/regression"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/touch"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
)

// ErrNoChain reports a contract that is no chain, or has a NaN on some node. Regression then takes over, and says
// what is wrong if a path ever gets there.
var ErrNoChain = errors.New("the lattice cannot value the contract")

// tie is the relative advantage below which exercise is no better than waiting. It lies above the lattice's error for a
// value that is linear in the price.
const tie = 1e-9

// Tune finds the best policy of a chain by dynamic programming, with no training paths. For an American right it also
// values coarser grids, from which the loss to the grid is extrapolated.
func Tune(ctx context.Context, m *model.Model) (*exercise.Policy, error) {
	c := newChain(m)
	if c == nil {
		return nil, ErrNoChain
	}
	policy := &exercise.Policy{Dates: make([]exercise.Decision, len(m.Contract.Dates)), Regressors: []string{m.Market.Assets[0].Name}, Tuned: true}
	t := newTuner(c)
	for _, stride := range exercise.GridStrides {
		into := policy
		if stride > 1 {
			into = nil
		}
		waiting, err := t.workBack(ctx, stride, into)
		if err != nil {
			return nil, err
		}
		policy.Waiting = append(policy.Waiting, waiting)
		if m.Contract.AmericanDates == 0 {
			break
		}
	}
	return policy, nil
}

// tuner works back through a chain. All its values are discounted to now, and lie on the lattice's nodes.
type tuner struct {
	chain   *chain
	kernels *kernel.Set
	side    float64
	rights  int

	onNodes, between *evaluator
	prices           column
	// One pool holds what waiting is worth on the date in hand, while the other receives that of the date before.
	pools   [2]regression.Pool
	scratch regression.Pool

	// These describe the pass in hand.
	policy  *exercise.Policy // It receives the rules, unless it is nil.
	offered []bool           // By date.
	// Some later payment is negative, or some later event can end the contract.
	canLose, canStop bool
	// fewestRights is, by date, how many rights are sure to be left.
	fewestRights []int
}

// worth has a value for each count of rights, from 0.
type worth []column

func newTuner(c *chain) *tuner {
	m, nodes := c.model, c.lattice.Nodes()
	t := &tuner{
		chain: c, kernels: m.Setup.Kernels, side: exercise.Side(m), rights: m.Contract.Exercise.Rights,
		onNodes: newEvaluator(m.Setup.Kernels, nodes), between: newEvaluator(m.Setup.Kernels, subdivisions),
		prices: make(column, nodes), pools: [2]regression.Pool{{Length: nodes}, {Length: nodes}}, scratch: regression.Pool{Length: nodes},
	}
	left := t.rights
	for _, date := range m.Contract.Dates {
		t.fewestRights = append(t.fewestRights, max(left, 1))
		if date.Exercisable {
			left--
		}
	}
	return t
}

func (t *tuner) apply(op kernel.Op, dst []float64, operands ...column) {
	regression.Apply(t.kernels, op, dst, operands...)
}

// workBack values the contract if no right is used today, on every stride-th date of an American grid.
func (t *tuner) workBack(ctx context.Context, stride int, policy *exercise.Policy) (float64, error) {
	c := t.chain
	t.policy, t.offered = policy, exercise.OfferedEvery(c.model.Contract, stride)
	var waiting []worth // By the state in which the next stage begins.
	for k := len(c.stages) - 1; k >= 0; k-- {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		t.pools[k%2].Reclaim()
		waiting = t.passStage(&c.stages[k], waiting, &t.pools[k%2])
	}
	// A NaN on any node that matters has spread to the middle by now.
	value := waiting[0][t.rights][c.lattice.Middle()]
	if t.onNodes.failed || !numeric.IsFinite(value) {
		return 0, ErrNoChain
	}
	return value, nil
}

// passStage returns, for each of a stage's states, its worth on the date before.
func (t *tuner) passStage(s *stage, waiting []worth, into *regression.Pool) []worth {
	l := t.chain.lattice
	l.Prices(t.prices, s.centre())
	steps := make([]*lattice.Step, len(s.legs))
	for k, leg := range s.legs {
		steps[k] = l.Step(leg, s.watch())
	}
	before := make([]worth, len(s.states))
	for state := range s.states {
		t.scratch.Reclaim()
		byOutcome := make([]worth, s.watch().Outcomes())
		for outcome := range byOutcome {
			byOutcome[outcome] = t.passDate(s, state, outcome, waiting)
		}
		for d := s.date - 1; d >= s.first; d-- {
			if t.chain.model.Contract.Dates[d].Touch != nil {
				t.passTouch(s, d, state, byOutcome)
			}
		}
		before[state] = worth{{0}}
		for rights := 1; rights <= t.rights; rights++ {
			var values [][]float64
			for _, w := range byOutcome {
				values = append(values, w[rights])
			}
			for _, step := range slices.Backward(steps) {
				earlier := into.Lend()
				step.Back(earlier, values...)
				values = [][]float64{earlier}
			}
			before[state] = append(before[state], values[0])
		}
	}
	return before
}

// passDate is the worth of reaching a stage's date: its cash, and unless it stops, the better of exercise and waiting.
func (t *tuner) passDate(s *stage, state, outcome int, waiting []worth) worth {
	t.onNodes.begin(s, state, outcome, t.prices)
	w := worth{{0}}
	for rights := 1; rights <= t.rights; rights++ {
		kept := t.scratch.Lend()
		if waiting == nil {
			clear(kept)
		} else {
			for _, exit := range s.exits[state*s.watch().Outcomes()+outcome] {
				copy(kept[exit.from:exit.to], waiting[exit.state][rights][exit.from:])
			}
		}
		w = append(w, kept)
	}
	if waiting != nil && t.offered[s.date] {
		t.decide(s, state, outcome, w)
	}
	for d := s.date; d >= s.first; d-- {
		t.passEvents(t.chain.model.Due(d), w)
	}
	return w
}

// passEvents steps a worth back over a date's payments and stops.
func (t *tuner) passEvents(due model.Due, w worth) {
	e := t.onNodes
	for _, values := range w[1:] {
		if !due.Stop.Is(0) {
			t.apply(kernel.Select, values, e.evaluate(due.Stop), column{0}, values)
		}
		if !due.Cash.Is(0) {
			t.apply(kernel.MulAdd, values, e.evaluate(due.Cash), e.evaluate(due.Discount), values)
		}
	}
	t.canLose = t.canLose || slices.ContainsFunc(e.evaluate(due.Cash), func(x float64) bool { return x < 0 })
	t.canStop = t.canStop || !due.Stop.Is(0)
}

// decide turns the worth of waiting into that of the better choice, and notes where that is exercise.
func (t *tuner) decide(s *stage, state, outcome int, w worth) {
	m, e := t.chain.model, t.onNodes
	due, today := m.Due(s.date), m.Grid.Point[s.date] == 0
	better := kernel.Max
	if t.side < 0 {
		better = kernel.Min
	}
	value, used := t.scratch.Lend(), t.scratch.Lend()
	t.apply(kernel.Mul, value, e.evaluate(due.Value), e.evaluate(due.Discount))
	t.apply(kernel.Sub, used, value, value)
	e.failed = e.failed || slices.ContainsFunc(used, math.IsNaN) // The better choice could hide it.

	// The rules do not need these, but they spare the dual bound most of its work.
	if t.policy != nil {
		decision := &t.policy.Dates[s.date]
		decision.Paying = t.side > 0 && !t.canLose
		decision.AboveEuropean = decision.Paying && !t.canStop && t.rights == 1
	}
	for rights := t.rights; rights >= t.fewestRights[s.date]; rights-- {
		if t.policy != nil {
			t.addRule(choice{stage: s, state: state, outcome: outcome, value: value, with: w[rights], without: w[rights-1]}, rights)
		}
		if !today {
			t.apply(kernel.Add, used, value, w[rights-1])
			t.apply(better, w[rights], w[rights], used)
		}
	}
}

// passTouch decides whether to exercise when the price touches a level on its way to the stage's date. The decision
// must not know how the step ends, so it compares the value with the mean over half a step from the level.
func (t *tuner) passTouch(s *stage, d, state int, byOutcome []worth) {
	m, l, e := t.chain.model, t.chain.lattice, t.onNodes
	due, level := m.Due(d), m.Contract.Dates[d].Touch.Level
	justReached := s.watch().Outcome(level*(1+touch.Margin), level*(1-touch.Margin))
	e.begin(s, state, justReached, t.prices)
	if e.evaluate(due.When)[0] == 0 {
		return
	}
	value := e.evaluate(due.Value)[0] * e.evaluate(due.Discount)[0]
	half := s.legs[0]
	half.From, half.Variance = math.Sqrt(half.From*half.To), half.Variance/2
	means := t.scratch.Lend()
	l.Step(half, lattice.Watch{}).Back(means, byOutcome[justReached][1])
	if t.advantage(value, l.At(means, half.From, level), 0) <= 0 {
		return
	}
	if t.policy != nil {
		decision := &t.policy.Dates[d]
		decision.Rules = append(decision.Rules, exercise.Rule{Rights: 1, Cell: t.chain.cell(s, state), Always: true})
	}
	for outcome, w := range byOutcome {
		e.begin(s, state, outcome, t.prices)
		t.apply(kernel.Select, w[1], e.evaluate(due.When), column{value}, w[1])
	}
}

// advantage is positive where whoever decides gains by more than a tie from using a right.
func (t *tuner) advantage(value, with, without float64) float64 {
	return float64(t.side*(value+without-with)) - float64(tie*math.Abs(with))
}
