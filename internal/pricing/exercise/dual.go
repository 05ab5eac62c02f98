package exercise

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
	"github.com/mcdsl/mcdsl/internal/pricing/model"
)

// Gap is how far the best policy can beat a fitted one, for whoever decides.
type Gap struct {
	Mean, StdErr float64
	Outer, Inner int // paths
}

// Each date has these outputs, in this order. Amounts are discounted to now.
const (
	gainOutput     = iota // what the date pays under the policy, less the control if the contract ends
	goesOnOutput          // the policy does not end the contract
	stopOutput            // an event does
	valueOutput           // of exercise
	controlOutput         // the European value, or 0
	temptingOutput        // exercise is not known to be worse than waiting
	outputsPerDate
)

// dual estimates the duality gap of Andersen and Broadie, "Primal-dual simulation algorithm for pricing
// multidimensional American options" (2004), skipping the dates where exercise is surely bad as in Broadie
// and Cao (2008).
type dual struct {
	model       *model.Model
	program     *vm.Program
	side        float64 // 1 for a holder, −1 for an issuer
	innerBlocks int
	threads     int
	inner       []*innerRun
}

type innerRun struct {
	machine *vm.Machine
	alive   [vm.Block]float64
	sum     kernel.Partial
}

// DualGap measures a policy for one right. Effort scales the work, and is 1 for a default run.
func DualGap(ctx context.Context, m *model.Model, policy *Policy, effort float64, threads int) (Gap, error) {
	du := dual{model: m, side: 1, threads: threads, inner: make([]*innerRun, threads)}
	if m.Contract.Exercise.ByIssuer {
		du.side = -1
	}
	european := m.European()
	var err error
	if du.program, err = vm.Compile(m.Setup.Kernels, du.outputs(policy, european)); err != nil {
		return Gap{}, err
	}
	outer := du.budget(effort, european != nil)
	var gaps stats.Moments
	for block := 0; block*vm.Block < outer; block++ {
		lanes := min(outer-block*vm.Block, vm.Block)
		worst, err := du.outerBlock(ctx, block, lanes)
		if err != nil {
			return Gap{}, err
		}
		for _, gap := range worst {
			gaps.Add(gap)
		}
	}
	return Gap{gaps.Mean[0], gaps.StdErr(0), outer, du.innerBlocks * vm.Block}, nil
}

func (du *dual) outputs(policy *Policy, european *model.European) (outputs []vm.Output) {
	m := du.model
	p, decide, s := m.Plain(), policy.Decider(m), newDesign(m)
	for d, date := range m.Contract.Dates {
		stop, value := p.Of(date.Stop), graph.Scale(p.Of(date.Value), m.Discount(d))
		var uses, control, tempting graph.Ref
		if european != nil {
			control = european.Value(m.Grid.Point[d], p.Prices(d))
		}
		if d == len(m.Contract.Dates)-1 {
			stop = graph.Bool(true)
		} else if date.Exercisable {
			uses, tempting = graph.And(graph.Not(stop), decide(p, d, 1)), graph.Bool(true)
		}
		if policy.Dates[d].AboveEuropean {
			features := s.features(p, d)
			tempting = graph.Less(features.values[features.european], value)
		} else if policy.Dates[d].Paying {
			tempting = graph.Less(graph.Ref{}, value)
		}
		ends := graph.Or(stop, uses)
		gain := graph.Add(graph.Scale(p.Of(m.Compiled.Cash[d]), m.Discount(d)), graph.Sub(graph.Where(uses, value), graph.Where(ends, control)))
		for _, output := range [outputsPerDate]graph.Ref{gain, graph.Not(ends), stop, value, control, graph.Or(tempting, uses)} {
			outputs = append(outputs, vm.Output{Value: output, Stage: m.Grid.Point[d]})
		}
	}
	return outputs
}

// budget divides a counted amount of work. Noise in the inner means only ever widens the gap, so they come
// first, unless the European control has already removed it.
func (du *dual) budget(effort float64, controlled bool) (outer int) {
	const work, fewestOuter, mostOuter = 2e11, 128, 8192
	chances := 0.0
	for _, date := range du.model.Contract.Dates {
		if date.Exercisable {
			chances++
		}
	}
	innerBlocks := effort * work / (max(chances, 1) * float64(du.program.Cost()) / 2 * vm.Block)
	if du.innerBlocks = 32; controlled {
		du.innerBlocks = 4
	}
	du.innerBlocks = int(min(max(innerBlocks/(4*fewestOuter), 2), float64(du.innerBlocks)))
	return int(min(max(innerBlocks/float64(du.innerBlocks), fewestOuter), mostOuter, max(effort*mostOuter, fewestOuter)))
}

// outerBlock returns each path's largest regret. With the policy's own value as the martingale, exercising
// on a date gains value − waiting there if the policy waits, less what its earlier exercises gained.
func (du *dual) outerBlock(ctx context.Context, block, lanes int) ([]float64, error) {
	seed := du.model.Setup.Terms.Simulation.Seed
	outer := du.program.NewMachine()
	outer.Seed(random.Root(seed, random.DualOuter).Child(block))
	worst, gained, stopped := slices.Repeat([]float64{math.Inf(-1)}, lanes), make([]float64, lanes), make([]bool, lanes)
	var seen [outputsPerDate][vm.Block]float64
	var err error
	outer.Run(func(output int, values []float64) bool {
		if copy(seen[output%outputsPerDate][:], values); output%outputsPerDate < outputsPerDate-1 {
			return true
		}
		key := random.Root(seed, random.DualInner).Child(block).Child(output)
		err = parallel.For(ctx, du.threads, lanes, func(thread, lane int) error {
			switch {
			case stopped[lane]:
			case seen[stopOutput][lane] != 0:
				stopped[lane], worst[lane] = true, max(worst[lane], -gained[lane])
			case seen[temptingOutput][lane] != 0:
				waiting := seen[controlOutput][lane] + du.wait(thread, outer, lane, output, key.Child(lane))
				advantage := du.side * (seen[valueOutput][lane] - waiting)
				if seen[goesOnOutput][lane] != 0 {
					worst[lane] = max(worst[lane], advantage-gained[lane])
				} else {
					worst[lane] = max(worst[lane], -gained[lane])
					gained[lane] += advantage
				}
			}
			return nil
		})
		return err == nil
	})
	return worst, err
}

// wait estimates the gains from following the policy after the date at which the outer machine stands.
func (du *dual) wait(thread int, outer *vm.Machine, lane, after int, key random.Key) (total float64) {
	if du.inner[thread] == nil {
		du.inner[thread] = &innerRun{machine: du.program.NewMachine()}
	}
	run, set := du.inner[thread], du.model.Setup.Kernels
	var masked [vm.Block]float64
	var zero [vm.Block]float64
	var count kernel.Partial
	visit := func(output int, values []float64) bool {
		switch output % outputsPerDate {
		case gainOutput:
			set.Apply(kernel.Select, masked[:], run.alive[:], values, zero[:])
			set.Sum(&run.sum, masked[:])
		case goesOnOutput:
			set.Apply(kernel.Mul, run.alive[:], run.alive[:], values)
			set.Sum(&count, run.alive[:])
			return count.Total() > 0
		}
		return true
	}
	run.machine.Seed(key)
	for range du.innerBlocks {
		for i := range run.alive {
			run.alive[i] = 1
		}
		run.machine.Branch(outer, lane)
		run.machine.Resume(after, visit)
	}
	return run.sum.Total() / float64(du.innerBlocks*vm.Block)
}
