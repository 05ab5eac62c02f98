// Package simulate runs the paths on which an exercise policy is trained and tested. The price uses none of them.
package simulate

import (
	"context"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/parallel"
	"github.com/mcdsl/mcdsl/internal/compute/random"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
)

// Training simulates so many paths of a program, which are the same each time, and hands over each output a block at a
// time. A block ends early once keep returns false.
func Training(ctx context.Context, m *model.Model, program *vm.Program, paths, threads int, keep Keeper) error {
	root := random.Root(m.Setup.Terms.Simulation.Seed, random.Training)
	keyOf := func(block int) random.Key { return root.Child(block).Child(0) }
	return run(ctx, m, program, paths/vm.Block, threads, keyOf, keep)
}

// Keeper takes one output's values on the block that begins at a path, and reports whether it wants the next output.
type Keeper func(output, firstPath int, values []float64) bool

// Fresh returns some values on paths that neither trained the policy nor priced it.
func Fresh(ctx context.Context, m *model.Model, values []graph.Ref, blocks, threads int) ([][]float64, error) {
	const unusedBlock = -1 // No training block has this index.
	program, err := m.Setup.Program(vm.Outputs(values...))
	if err != nil {
		return nil, err
	}
	columns := make([][]float64, len(values))
	for i := range columns {
		columns[i] = make([]float64, blocks*vm.Block)
	}
	root := random.Root(m.Setup.Terms.Simulation.Seed, random.Training).Child(unusedBlock)
	return columns, run(ctx, m, program, blocks, threads, root.Child, func(output, firstPath int, values []float64) bool {
		copy(columns[output][firstPath:], values)
		return true
	})
}

func run(
	ctx context.Context, m *model.Model, program *vm.Program, blocks, threads int, keyOf func(block int) random.Key, keep Keeper,
) error {
	machines := make([]*vm.Machine, threads)
	return parallel.For(ctx, threads, blocks, func(thread, block int) error {
		if machines[thread] == nil {
			machines[thread] = program.NewMachine()
		}
		machine, firstPath := machines[thread], block*vm.Block
		machine.Columns = func(point int, dst []float64) { m.Given.Fill(firstPath, point, dst) }
		machine.Seed(keyOf(block))
		machine.Run(func(output int, values []float64) bool { return keep(output, firstPath, values) })
		return nil
	})
}
