// Package dual measures how far the best exercise policy can beat a fitted one, by nested simulation. dual.go serves a
// single right, and histories.go any others.
package dual

import (
	"context"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/compute/parallel"
	"github.com/mcdsl/mcdsl/internal/compute/random"
	"github.com/mcdsl/mcdsl/internal/compute/stats"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/regressors"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
)

// Gap is how far the best policy can beat a fitted one, for whoever decides.
type Gap struct {
	Mean, StdErr float64
}

// These size the nested simulation. Outer paths narrow the gap's error, and inner ones the gap itself. All were set by
// trial.
const (
	dualWork               = 2e11 // This many additions are some seconds' work.
	fewestOuter, mostOuter = 128, 8192
	// The inner blocks of each estimate lie between the fewest and the most, which is less with a European control.
	fewestInner, mostInner, mostControlledInner = 2, 32, 4
	// The inner blocks give way to keep this many outer paths.
	wantedOuter = 4 * fewestOuter
)

// Each date has these outputs, in this order. Amounts are discounted to now.
const (
	gainOutput         = iota // What the date pays under the policy, less the control if the contract ends.
	goesOnOutput              // The contract goes on under the policy.
	stopOutput                // The contract ends whatever is decided.
	valueOutput               // What exercise pays.
	controlOutput             // The European value, or 0.
	maybeOptimalOutput        // Exercise is not known to be worse than waiting.
	outputsPerDate
)

// nestedRun estimates the duality gap of Andersen and Broadie, "Primal-dual simulation algorithm for pricing
// multidimensional American options" (2004). On each date of an outer path, inner paths branch off and follow the
// policy, to value waiting. Dates where exercise is surely bad are skipped, as in Broadie and Cao (2008).
type nestedRun struct {
	model       *model.Model
	program     *vm.Program
	side        float64
	innerBlocks int
	inner       []*innerRun // One for each thread.
}

// innerRun is one thread's memory.
type innerRun struct {
	machine *vm.Machine
	alive   [vm.Block]float64
	sum     kernel.Partial
}

// Measure measures a policy for rights that are all on one side. Effort scales the work, and is 1 for a default run.
func Measure(ctx context.Context, m *model.Model, policy *exercise.Policy, effort float64, threads int) (Gap, error) {
	if needsHistories(m) {
		return gapOverHistories(ctx, m, policy, effort, threads)
	}
	selector := regressors.NewSelector(m)
	program, err := m.Setup.Program(dualOutputs(selector, policy))
	if err != nil {
		return Gap{}, err
	}
	outer, innerBlocks := dualBudget(effort, exercise.Chances(m), program.Cost(), selector.European != nil)
	n := nestedRun{model: m, program: program, side: exercise.Side(m), innerBlocks: innerBlocks, inner: make([]*innerRun, threads)}
	var gaps stats.Moments
	for block := 0; block*vm.Block < outer; block++ {
		paths, err := n.outerBlock(ctx, block, min(outer-block*vm.Block, vm.Block))
		if err != nil {
			return Gap{}, err
		}
		for _, path := range paths {
			gaps.Add(path.regret)
		}
	}
	return Gap{Mean: gaps.Mean[0], StdErr: gaps.StdErr(0)}, nil
}

// dualOutputs settles each date on its own, since an outer path goes on after the policy has exercised.
func dualOutputs(selector *regressors.Selector, policy *exercise.Policy) (outputs []vm.Output) {
	m := selector.Model
	p, decide := m.Plain(), policy.Decider(m)
	for d := range m.Contract.Dates {
		entry, point := p.SettleDate(d, decide), m.Grid.Point[d]
		due := entry.Due
		stop, maybeOptimal := due.Stop, entry.Offered
		value := due.Present(due.Value)
		european := selector.EuropeanAfter(d)
		decision := policy.Dates[d]
		switch {
		case d == len(m.Contract.Dates)-1:
			stop = graph.Bool(true)
		case decision.AboveEuropean && european != nil:
			maybeOptimal = graph.And(maybeOptimal, graph.Less(graph.Max(european.Value(point, p.Prices(d)), graph.Const(0)), value))
		case decision.Paying:
			maybeOptimal = graph.And(maybeOptimal, graph.Less(graph.Const(0), value))
		}
		var control graph.Ref
		if selector.European != nil {
			control = selector.European.Value(point, p.Prices(d))
		}
		values := [outputsPerDate]graph.Ref{
			gainOutput:         graph.Sub(entry.Total, graph.Where(entry.Ends, control)),
			goesOnOutput:       graph.Not(entry.Ends),
			stopOutput:         stop,
			valueOutput:        value,
			controlOutput:      control,
			maybeOptimalOutput: graph.Or(maybeOptimal, entry.Exercised),
		}
		for _, value := range values {
			outputs = append(outputs, vm.Output{Value: value, Stage: point})
		}
	}
	return outputs
}

// dualBudget divides a counted amount of work. Noise in the inner means only ever widens the gap, so they come
// first, unless the European control has already removed it.
func dualBudget(effort float64, chances, pathCost int, controlled bool) (outer, innerBlocks int) {
	// An outer path needs an estimate at each chance, whose inner paths run half the program on average.
	affordable := effort * dualWork / (float64(max(chances, 1)) * float64(pathCost) / 2 * vm.Block)
	most := float64(mostInner)
	if controlled {
		most = mostControlledInner
	}
	innerBlocks = int(min(max(affordable/wantedOuter, fewestInner), most))
	outer = int(min(max(affordable/float64(innerBlocks), fewestOuter), mostOuter, max(effort*mostOuter, fewestOuter)))
	return outer, innerBlocks
}

// outerPath keeps the largest regret of a path. With the policy's own value as the martingale, exercising on a date
// gains its advantage there if the policy waits, less what the policy's earlier exercises gained.
type outerPath struct {
	regret, gained float64
	stopped        bool
}

func (p *outerPath) stop() {
	p.stopped = true
	p.regret = max(p.regret, -p.gained)
}

func (p *outerPath) decide(advantage float64, waits bool) {
	if waits {
		p.regret = max(p.regret, advantage-p.gained)
		return
	}
	p.regret = max(p.regret, -p.gained)
	p.gained += advantage
}

// outerBlock follows so many outer paths to their ends.
func (n *nestedRun) outerBlock(ctx context.Context, block, count int) ([]outerPath, error) {
	seed := n.model.Setup.Terms.Simulation.Seed
	outer := n.program.NewMachine()
	outer.Seed(random.Root(seed, random.DualOuter).Child(block))
	paths := slices.Repeat([]outerPath{{regret: math.Inf(-1)}}, count)
	var seen [outputsPerDate][vm.Block]float64
	var err error
	outer.Run(func(output int, values []float64) bool {
		copy(seen[output%outputsPerDate][:], values)
		if output%outputsPerDate < outputsPerDate-1 {
			return true
		}
		key := random.Root(seed, random.DualInner).Child(block).Child(output)
		err = parallel.For(ctx, len(n.inner), count, func(thread, place int) error {
			switch path := &paths[place]; {
			case path.stopped:
			case seen[stopOutput][place] != 0:
				path.stop()
			case seen[maybeOptimalOutput][place] != 0:
				waiting := seen[controlOutput][place] + n.wait(thread, outer, place, output, key.Child(place))
				path.decide(n.side*(seen[valueOutput][place]-waiting), seen[goesOnOutput][place] != 0)
			}
			return nil
		})
		return err == nil
	})
	return paths, err
}

// wait estimates the gains from following the policy after the output at which the outer machine stands.
func (n *nestedRun) wait(thread int, outer *vm.Machine, place, after int, key random.Key) float64 {
	if n.inner[thread] == nil {
		n.inner[thread] = &innerRun{machine: n.program.NewMachine()}
	}
	run, kernels := n.inner[thread], n.model.Setup.Kernels
	var masked, zero [vm.Block]float64
	var survivors kernel.Partial
	visit := func(output int, values []float64) bool {
		switch output % outputsPerDate {
		case gainOutput:
			kernels.Apply(kernel.Select, masked[:], run.alive[:], values, zero[:])
			kernels.Sum(&run.sum, masked[:])
		case goesOnOutput:
			kernels.Apply(kernel.Mul, run.alive[:], run.alive[:], values)
			kernels.Sum(&survivors, run.alive[:])
			return survivors.Total() > 0
		}
		return true
	}
	run.machine.Seed(key)
	for range n.innerBlocks {
		for i := range run.alive {
			run.alive[i] = 1
		}
		run.machine.Branch(outer, place)
		run.machine.Resume(after, visit)
	}
	return run.sum.Total() / float64(n.innerBlocks*vm.Block)
}
