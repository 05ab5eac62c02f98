package regression

import (
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
	"github.com/mcdsl/mcdsl/internal/numeric"
)

// Column is one value on every path, up to a whole block, or one number that serves them all.
type Column []float64

// IsConst reports whether one number serves all paths.
func (c Column) IsConst() bool { return len(c) == 1 }

// At is the value on a path.
func (c Column) At(path int) float64 {
	if c.IsConst() {
		return c[0]
	}
	return c[path]
}

// Padded is the length of a column of so many paths.
func Padded(paths int) int { return numeric.CeilDiv(paths, vm.Block) * vm.Block }

// Apply computes op on columns. The result may overwrite an operand.
func Apply(kernels *kernel.Set, op kernel.Op, dst []float64, operands ...Column) {
	var starts [3]*float64
	var numbers [3]float64
	scalars := 0 // Bit k is set if operand k is one number.
	for k, operand := range operands {
		starts[k] = &operand[0]
		if operand.IsConst() {
			scalars |= 1 << k
			numbers[k] = operand[0]
		}
	}
	if scalars == 1<<len(operands)-1 {
		kernels.Fill(dst, new(op.Eval(numbers[0], numbers[1], numbers[2])))
		return
	}
	kernels.Func(op, scalars)(&dst[0], starts[0], starts[1], starts[2], len(dst))
}
