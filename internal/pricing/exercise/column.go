package exercise

import "github.com/mcdsl/mcdsl/internal/compute/kernel"

// column is one value on every training path, up to a whole block, or one number that serves them all.
type column []float64

func (c column) isConst() bool { return len(c) == 1 }

// compute applies op to columns.
func compute(set *kernel.Set, op kernel.Op, dst []float64, operands ...column) {
	var starts [3]*float64
	var numbers [3]float64
	scalars := 0
	for k, operand := range operands {
		if starts[k] = &operand[0]; operand.isConst() {
			scalars, numbers[k] = scalars|1<<k, operand[0]
		}
	}
	if scalars == 1<<len(operands)-1 {
		set.Fill(dst, new(op.Eval(numbers[0], numbers[1], numbers[2])))
		return
	}
	set.Func(op, scalars)(&dst[0], starts[0], starts[1], starts[2], len(dst))
}
