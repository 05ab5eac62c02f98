package vm

import (
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

// role is a node's part in a chain. The zero value is for a node that has a kernel to itself.
type role struct {
	inner bool // The node is computed inside its one reader.
	// If outer is set, the node computes the operand at this position too.
	outer    bool
	position uint8
}

// furthest is how many nodes apart two links may be. A greater distance finds more chains, but the operands of the
// earlier link keep their registers in between.
const furthest = 16

// findChains joins operations to their one reader, where a kernel does both, and counts the joins. Those left alone
// may then wait for a reader in the next stage, so that a running total takes two dates at a time.
func (c *compiler) findChains(order []int32) (joins int) {
	c.roles = make([]role, c.cone.Len())
	for wait := range 2 {
		for _, i := range order {
			for position, operand := range c.cone.Operands(int(i)) {
				if !c.mayJoin(operand, int(i), wait) {
					continue
				}
				if _, exists := c.chainThrough(int(i), position).chain.ID(); exists {
					c.roles[operand].inner = true
					c.roles[i] = role{outer: true, position: uint8(position)}
					joins++
				}
			}
		}
	}
	return joins
}

// mayJoin reports whether an operand can be put off until its reader runs, which is wait stages later.
func (c *compiler) mayJoin(operand, reader, wait int) bool {
	if operand < 0 || c.roles[reader] != (role{}) || c.uses[operand] > 1 || wait > 0 && c.roles[operand].outer {
		return false
	}
	near := reader-operand <= furthest && c.cone.At(operand).Stage()+wait == c.cone.At(reader).Stage()
	return near && c.guards.under[operand] == c.guards.under[reader] && c.guards.tested[operand] == 0
}

// linked is a chain with what its kernel would read.
type linked struct {
	chain    kernel.Chain
	operands [kernel.MostOperands]graph.Ref
	reads    int
}

// chainTo is the chain that ends in a node, which may be that node alone.
func (c *compiler) chainTo(i int) (l linked) {
	if own := c.roles[i]; own.outer {
		return c.chainThrough(i, int(own.position))
	}
	r := c.cone.At(i)
	args, count := r.Args()
	l.chain[0] = kernel.Link{Op: r.Op(), Scalars: scalarsOf(args[:count])}
	l.reads = copy(l.operands[:], args[:count])
	return l
}

// chainThrough adds a node to the chain that ends in its operand at a position. It is empty if there is no room.
func (c *compiler) chainThrough(i, position int) linked {
	l := c.chainTo(c.cone.Operands(i)[position])
	r := c.cone.At(i)
	args, count := r.Args()
	if l.chain.Len() == kernel.MostLinks || l.reads+count-1 > kernel.MostOperands {
		return linked{}
	}
	// Min and Max may not swap, as that can change the sign of a zero.
	if op := r.Op(); position == 1 && (op == kernel.Add || op == kernel.Mul || op == kernel.MulAdd) {
		args[0], args[1] = args[1], args[0]
		position = 0
	}
	l.chain[l.chain.Len()] = kernel.Link{Op: r.Op(), Scalars: scalarsOf(args[:count]), At: uint8(position)}
	l.reads += copy(l.operands[l.reads:], args[:position])
	l.reads += copy(l.operands[l.reads:], args[position+1:count])
	return l
}

// callChain reads the operands of the chain that ends in a node, and adds their offsets to the program's. That of the result
// is left to the caller.
func (c *compiler) callChain(i int) instruction {
	l := c.chainTo(i)
	var offsets kernel.Offsets
	for k, operand := range l.operands[:l.reads] {
		offsets[1+k] = c.read(operand)
	}
	c.program.chains = append(c.program.chains, offsets)
	id, _ := l.chain.ID()
	return instruction{action: computeChain, x: int32(len(c.program.chains) - 1), y: int32(id)}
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
