package vm

import (
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

// pairCall is an instruction that does two operations.
type pairCall struct {
	kernel   kernel.PairFunc
	operands [5]int32
}

// role is a node's part in a pair.
type role uint8

const (
	alone  role = iota
	first       // computed inside its one reader
	second      // plus the position of the operand that is computed inside it
)

// furthest is how many nodes apart a pair may be, since the first's operands keep their registers in between.
const furthest = 16

// findPairs joins operations to their one reader, where a kernel does both. Those left over may then wait
// for a reader in the next stage, so that a running total takes two dates at a time.
func (c *compiler) findPairs(order []int32, guards guards) (count int) {
	c.roles = make([]role, c.cone.Len())
	for wait := range 2 {
		for _, i := range order {
			r := c.cone.At(int(i))
			for position, j := range c.cone.Operands(int(i)) {
				if c.roles[i] != alone || j < 0 || c.uses[j] > 1 || c.roles[j] != alone || int(i)-j > furthest ||
					c.cone.At(j).Stage()+wait != r.Stage() || guards.under[j] != guards.under[i] || guards.tested[j] > 0 {
					continue
				}
				if both, _, _ := c.pair(r, position); both != nil {
					c.roles[j], c.roles[i], count = first, second+role(position), count+1
				}
			}
		}
	}
	return count
}

// pair returns the kernel, if any, for a node together with one of its operands, and what that kernel reads.
func (c *compiler) pair(r graph.Ref, position int) (both kernel.PairFunc, operands [5]graph.Ref, reads int) {
	outer, count := r.Args()
	// Min and Max may not swap, as that can change the sign of a zero.
	if op := r.Op(); position == 1 && (op == kernel.Add || op == kernel.Mul || op == kernel.MulAdd) {
		outer[0], outer[1], position = outer[1], outer[0], 0
	}
	inner, innerCount := outer[position].Args()
	reads = copy(operands[:], inner[:innerCount])
	reads += copy(operands[reads:], outer[:position])
	reads += copy(operands[reads:], outer[position+1:count])
	return c.set.Pair(kernel.Pair{
		First: outer[position].Op(), FirstScalars: scalarsOf(inner[:innerCount]),
		Second: r.Op(), SecondScalars: scalarsOf(outer[:count]), At: uint8(position),
	}), operands, reads
}

// callPair reads the operands of the pair that ends in r, and returns its place among the program's.
func (c *compiler) callPair(r graph.Ref, position int) int32 {
	both, operands, reads := c.pair(r, position)
	call := pairCall{kernel: both}
	for k, operand := range operands[:reads] {
		call.operands[k] = c.read(operand)
	}
	c.pairs = append(c.pairs, call)
	return int32(len(c.pairs) - 1)
}

func scalarsOf(operands []graph.Ref) (mask uint8) {
	for k, operand := range operands {
		if operand.IsConst() {
			mask |= 1 << k
		}
	}
	return mask
}
