package vm

import (
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

// pairCall is an instruction that does two operations.
type pairCall struct {
	kernel   kernel.PairFunc
	operands [5]int32
	// Only Disassemble reads these: the first operation, and which operand of the second it gives.
	first kernel.Op
	at    uint8
}

// role is a node's part in a pair.
type role uint8

const (
	alone  role = iota
	first       // The node is computed inside its one reader.
	second      // The node computes one of its operands too, whose position is added to this.
)

// furthest is how many nodes apart a pair may be. A greater distance finds more pairs, but the first's operands
// keep their registers in between.
const furthest = 16

// findPairs joins operations to their one reader, where a kernel does both, and counts the pairs. Those left over
// may then wait for a reader in the next stage, so that a running total takes two dates at a time.
func (c *compiler) findPairs(order []int32) (count int) {
	c.roles = make([]role, c.cone.Len())
	for wait := range 2 {
		for _, i := range order {
			for position, operand := range c.cone.Operands(int(i)) {
				if !c.mayJoin(operand, int(i), wait) {
					continue
				}
				pair, _, _ := pairAt(c.cone.At(int(i)), position)
				if c.program.set.Pair(pair) != nil {
					c.roles[operand] = first
					c.roles[i] = second + role(position)
					count++
				}
			}
		}
	}
	return count
}

// mayJoin reports whether an operand can be put off until its reader runs, which is wait stages later.
func (c *compiler) mayJoin(operand, reader, wait int) bool {
	if operand < 0 || c.roles[operand] != alone || c.roles[reader] != alone || c.uses[operand] > 1 {
		return false
	}
	near := reader-operand <= furthest && c.cone.At(operand).Stage()+wait == c.cone.At(reader).Stage()
	return near && c.guards.under[operand] == c.guards.under[reader] && c.guards.tested[operand] == 0
}

// pairAt describes a node together with its operand at a position, and lists what a kernel for both would read.
func pairAt(r graph.Ref, position int) (pair kernel.Pair, operands [5]graph.Ref, reads int) {
	outer, count := r.Args()
	// Min and Max may not swap, as that can change the sign of a zero.
	if op := r.Op(); position == 1 && (op == kernel.Add || op == kernel.Mul || op == kernel.MulAdd) {
		outer[0], outer[1] = outer[1], outer[0]
		position = 0
	}
	inner, innerCount := outer[position].Args()
	reads = copy(operands[:], inner[:innerCount])
	reads += copy(operands[reads:], outer[:position])
	reads += copy(operands[reads:], outer[position+1:count])
	pair = kernel.Pair{
		First: outer[position].Op(), FirstScalars: scalarsOf(inner[:innerCount]),
		Second: r.Op(), SecondScalars: scalarsOf(outer[:count]), At: uint8(position),
	}
	return pair, operands, reads
}

// callPair reads the operands of the pair that ends in r, and adds it to the program's.
func (c *compiler) callPair(r graph.Ref, position int) instruction {
	pair, operands, reads := pairAt(r, position)
	call := pairCall{kernel: c.program.set.Pair(pair), first: pair.First, at: pair.At}
	for k, operand := range operands[:reads] {
		call.operands[k] = c.read(operand)
	}
	c.program.pairs = append(c.program.pairs, call)
	return instruction{action: computePair, op: pair.Second, x: int32(len(c.program.pairs) - 1)}
}

// scalarsOf has bit k set if operand k is one number.
func scalarsOf(operands []graph.Ref) (mask uint8) {
	for k, operand := range operands {
		if operand.IsConst() {
			mask |= 1 << k
		}
	}
	return mask
}
