package exercise

import (
	"context"

	"github.com/mcdsl/mcdsl/internal/compute/parallel"
	"github.com/mcdsl/mcdsl/internal/compute/random"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
)

// trainingPaths is so many paths of a program, on the random numbers that are kept for training.
type trainingPaths struct {
	model   *model.Model
	program *vm.Program
	length  int
}

// run simulates the paths, which are the same each time, and hands over each output a block at a time. A block ends
// early once keep returns false.
func (p trainingPaths) run(ctx context.Context, threads int, keep func(output, firstPath int, values []float64) bool) error {
	machines := make([]*vm.Machine, threads)
	key := random.Root(p.model.Setup.Terms.Simulation.Seed, random.Training)
	return parallel.For(ctx, threads, p.length/vm.Block, func(thread, block int) error {
		if machines[thread] == nil {
			machines[thread] = p.program.NewMachine()
		}
		machine, firstPath := machines[thread], block*vm.Block
		machine.Columns = func(point int, dst []float64) { p.model.Given.Fill(firstPath, point, dst) }
		machine.Seed(key.Child(block).Child(0))
		machine.Run(func(output int, values []float64) bool { return keep(output, firstPath, values) })
		return nil
	})
}
