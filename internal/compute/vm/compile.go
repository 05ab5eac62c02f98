package vm

import (
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

// outputCost is what a visitor is taken to spend on a value, in additions: a sum and a sum of squares.
const outputCost = 2

// compiler holds what Compile knows of each node, by the node's place in the cone.
type compiler struct {
	program *Program
	cone    *graph.Cone
	guards  guards
	roles   []role
	uses    []int32 // uses counts the readers that have yet to run.
	offset  []int32 // offset locates each node's register.

	free      []int32
	constants map[graph.Ref]int32
	tables    map[*kernel.Table]int32
	located   located
	mixes     mixes
	stage     int // stage is that of the last instruction.
}

// Compile schedules what the outputs need and gives it as few registers as it can. It leaves the graph as it was.
//
// Nodes run stage by stage, and within a stage in the order in which they were made. Four passes prepare that
// order: [graph.Compound] cheapens the exponentials of random walks, findGuards finds the work that a block may
// skip, and findTiles and findChains the operations that share a kernel. One sweep then writes the code, and frees
// each register at its last use.
func Compile(set *kernel.Set, outputs []Output) (*Program, error) {
	cone, roots, outputs := compound(outputs)
	return generate(set, cone, roots, outputs)
}

// generate is Compile after [graph.Compound]. It may not look at the values of constants, which a [Cache] hides from it.
func generate(set *kernel.Set, cone *graph.Cone, roots []graph.Ref, outputs []Output) (*Program, error) {
	compilations.Add(1)
	order := byStage(cone.Len(), func(i int) int { return cone.At(i).Stage() })
	c := compiler{
		program:   &Program{set: set, after: make([]int, len(outputs))},
		cone:      cone,
		guards:    findGuards(cone, order, roots),
		uses:      countUses(cone, outputs),
		offset:    make([]int32, cone.Len()),
		constants: map[graph.Ref]int32{},
		tables:    map[*kernel.Table]int32{},
		mixes:     findTiles(cone),
	}
	joins := c.findChains(order)
	c.program.guards = c.guards.count
	c.program.chains = make([]kernel.Offsets, 0, joins)
	c.program.code = make([]instruction, 0, cone.Len()-joins+2*len(outputs))
	c.sweep(order, outputs)
	if c.program.registers > graph.MaxValues {
		return nil, graph.ErrTooManyValues
	}
	return c.program, nil
}

// compound runs [graph.Compound] on all that the outputs read, which are the roots. It returns outputs of the
// rewritten values, each with the stage at which it comes.
func compound(given []Output) (cone *graph.Cone, roots []graph.Ref, outputs []Output) {
	roots = make([]graph.Ref, 0, len(given))
	for _, o := range given {
		roots = append(roots, o.Value)
		if o.Scatter != nil {
			roots = append(roots, o.Scatter.At)
		}
	}
	cone, roots = graph.Compound(roots)
	return cone, roots, withRoots(given, roots)
}

// withRoots is some outputs with other values in the place of all that they read.
func withRoots(given []Output, roots []graph.Ref) []Output {
	outputs := make([]Output, len(given))
	next := 0
	for i, o := range given {
		o.Value = roots[next]
		o.Stage = max(o.Stage, o.Value.Stage())
		next++
		if o.Scatter != nil {
			o.Scatter = &Scatter{At: roots[next], Table: o.Scatter.Table}
			o.Stage = max(o.Stage, o.Scatter.At.Stage())
			next++
		}
		outputs[i] = o
	}
	return outputs
}

// byStage sorts the numbers below n by their stage, and otherwise keeps their order.
func byStage(n int, stage func(int) int) []int32 {
	keys := make([]int64, n)
	for i := range keys {
		keys[i] = int64(stage(i))<<32 | int64(i)
	}
	slices.Sort(keys)
	order := make([]int32, n)
	for i, key := range keys {
		order[i] = int32(key)
	}
	return order
}

// countUses counts each node's readers. A kept output has one more, which never comes to free its register.
func countUses(cone *graph.Cone, outputs []Output) []int32 {
	uses := make([]int32, cone.Len())
	count := func(i int) {
		if i >= 0 {
			uses[i]++
		}
	}
	for i := range uses {
		for _, operand := range cone.Operands(i) {
			count(operand)
		}
	}
	for _, output := range outputs {
		count(cone.Index(output.Value))
		if output.Kept {
			count(cone.Index(output.Value))
		}
		if output.Scatter != nil {
			count(cone.Index(output.Scatter.At))
		}
	}
	return uses
}

// sweep writes the code of the nodes in order, with each output after the last node of its stage. It gives up once
// there are too many registers.
func (c *compiler) sweep(order []int32, outputs []Output) {
	waiting := byStage(len(outputs), func(o int) int { return outputs[o].Stage })
	emitBefore := func(stage int) {
		for len(waiting) > 0 && outputs[waiting[0]].Stage < stage {
			c.output(waiting[0], outputs[waiting[0]])
			waiting = waiting[1:]
		}
	}
	for _, i := range order {
		emitBefore(c.cone.At(int(i)).Stage())
		c.node(int(i))
		if c.program.registers > graph.MaxValues {
			return
		}
	}
	emitBefore(math.MaxInt)
}

// write adds an instruction to the code.
func (c *compiler) write(in instruction, stage int) {
	for stage-c.stage > math.MaxUint16 {
		c.write(instruction{action: idle}, c.stage+math.MaxUint16)
	}
	in.advance = uint16(stage - c.stage)
	c.stage = stage
	c.program.code = append(c.program.code, in)
}

// take reuses the register freed last, which is the likeliest to be in the cache.
func (c *compiler) take() int32 {
	if last := len(c.free) - 1; last >= 0 {
		offset := c.free[last]
		c.free = c.free[:last]
		return offset
	}
	c.program.registers++
	return int32(c.program.registers-1) * Block
}

// read locates an operand, and frees its register after the last use.
func (c *compiler) read(r graph.Ref) int32 {
	if x, isConst := r.Value(); isConst {
		if _, known := c.constants[r]; !known {
			c.program.constants = append(c.program.constants, x)
			c.constants[r] = -int32(len(c.program.constants))
		}
		return c.constants[r]
	}
	i := c.cone.Index(r)
	c.uses[i]--
	if c.uses[i] == 0 {
		c.free = append(c.free, c.offset[i])
	}
	return c.offset[i]
}

// node writes the code of the cone's i-th node.
func (c *compiler) node(i int) {
	r := c.cone.At(i)
	c.program.cost += r.Cost()
	var in instruction
	switch {
	case r.Kind() == graph.Normal:
		in = instruction{action: draw}
	case r.Kind() == graph.Column:
		in = instruction{action: fetch, x: int32(r.Index())}
	case r.Kind() != graph.Operation:
		panic("vm: an input was never supplied")
	case r.Op() == kernel.List:
		return
	case r.Op() == kernel.Mix:
		c.mix(i)
		return
	case r.Op().ReadsTable():
		in = c.callGather(r, c.guards.under[i])
	case c.roles[i].inner:
		return
	case c.roles[i].outer:
		in = c.callChain(i)
	default:
		in = c.callKernel(r)
	}
	in.guard = c.guards.under[i]
	in.dst = c.take()
	c.offset[i] = in.dst
	if in.action == computeChain {
		c.program.chains[in.x][0] = in.dst
	}
	c.write(in, r.Stage())
	if guard := c.guards.tested[i]; guard > 0 {
		c.write(instruction{action: test, dst: in.dst, x: guard}, r.Stage())
	}
}

// callKernel reads the operands of an operation that has a kernel to itself.
func (c *compiler) callKernel(r graph.Ref) instruction {
	args, count := r.Args()
	var offsets [3]int32
	for k := range count {
		offsets[k] = c.read(args[k])
	}
	return instruction{
		action: compute, op: r.Op(), kernel: c.program.set.Func(r.Op(), int(scalarsOf(args[:count]))),
		x: offsets[0], y: offsets[1], z: offsets[2],
	}
}

// readVector is read for an instruction that takes no scalar. It spreads a constant over a register, which is free
// again after that instruction unless it is kept.
func (c *compiler) readVector(r graph.Ref, stage int, kept bool) int32 {
	offset := c.read(r)
	if !r.IsConst() {
		return offset
	}
	fill := instruction{op: kernel.Copy, kernel: c.program.set.Func(kernel.Copy, 1), dst: c.take(), x: offset}
	c.write(fill, stage)
	if !kept {
		c.free = append(c.free, fill.dst)
	}
	return fill.dst
}

// output writes the code that hands over an output.
func (c *compiler) output(index int32, o Output) {
	if o.Scatter != nil {
		c.locate(o.Scatter.At, o.Scatter.Table, o.Stage, 0)
	}
	offset := c.readVector(o.Value, o.Stage, o.Kept)
	c.write(instruction{action: emit, dst: offset, x: index}, o.Stage)
	c.program.after[index] = len(c.program.code)
	c.program.cost += outputCost
}
