// Package vm runs a graph on blocks of paths: one kernel call for each operation, on registers that
// hold a value for each path of the block.
package vm

import (
	"cmp"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

// Block is the number of paths that run together. Twenty registers of this size fit a level 1 cache.
const Block = 256

// maxRegisters holds a machine to 128 MB.
const maxRegisters = 1 << 16

// Output is a value to hand to the caller. Outputs come at the end of their value's stage, or of
// Stage if that is later, and in their given order within a stage.
type Output struct {
	Value graph.Ref
	Stage int
	// Kept values stay where the visitor saw them until the next block.
	Kept bool
}

// Outputs wraps values that may come as soon as they are known.
func Outputs(values ...graph.Ref) []Output {
	outputs := make([]Output, len(values))
	for i, v := range values {
		outputs[i].Value = v
	}
	return outputs
}

type action uint8

const (
	compute     action = iota
	computePair        // pair x
	draw               // normals
	fetch              // column x
	emit               // output x
	test               // note in guard x whether any lane is set
)

// instruction's operands are offsets into a machine's memory: constants, then registers.
type instruction struct {
	kernel       kernel.Func
	dst, x, y, z int32
	guard        int32 // if positive, the instruction is skipped unless that guard is set
	action       action
}

// Program is compiled code, safe to share between machines.
type Program struct {
	set       *kernel.Set
	code      []instruction
	pairs     []pairCall
	constants []float64
	registers int
	guards    int
	after     []int // for each output, where the code goes on
	cost      int
}

// Cost is the work for one lane, in additions.
func (p *Program) Cost() int { return p.cost }

type compiler struct {
	*Program
	cone     *graph.Cone
	uses     []int32
	roles    []role
	offset   []int32 // each node's register
	free     []int32
	constant map[graph.Ref]int32
}

// Compile schedules what the outputs need and gives it as few registers as it can.
func Compile(set *kernel.Set, outputs []Output) (*Program, error) {
	roots := make([]graph.Ref, len(outputs))
	for i, o := range outputs {
		roots[i] = o.Value
	}
	cone := graph.Compound(roots)
	c := compiler{
		Program: &Program{set: set, after: make([]int, len(outputs))},
		cone:    cone, uses: make([]int32, cone.Len()), offset: make([]int32, cone.Len()), constant: map[graph.Ref]int32{},
	}
	for i := range cone.Len() {
		for _, operand := range cone.Operands(i) {
			c.count(operand)
		}
	}
	for o, root := range roots {
		if c.count(cone.Index(root)); outputs[o].Kept {
			c.count(cone.Index(root))
		}
	}
	order := byStage(cone.Len(), func(i int32) int { return cone.At(int(i)).Stage() })
	stageOf := func(o int32) int { return max(outputs[o].Stage, roots[o].Stage()) }
	waiting := byStage(len(outputs), stageOf)
	guards := findGuards(cone, order, roots)
	paired := c.findPairs(order, guards)
	c.code, c.pairs = make([]instruction, 0, cone.Len()-paired+2*len(outputs)), make([]pairCall, 0, paired)
	for _, i := range order {
		for ; len(waiting) > 0 && stageOf(waiting[0]) < cone.At(int(i)).Stage(); waiting = waiting[1:] {
			c.emit(waiting[0], outputs[waiting[0]])
		}
		c.node(int(i), guards)
	}
	for _, o := range waiting {
		c.emit(o, outputs[o])
	}
	if c.registers > maxRegisters {
		return nil, graph.TooLarge{Of: "values at once", Limit: maxRegisters}
	}
	c.guards = guards.count
	return c.Program, nil
}

func byStage(n int, stage func(int32) int) []int32 {
	keys := make([]int64, n)
	for i := range keys {
		keys[i] = int64(stage(int32(i)))<<32 | int64(i)
	}
	slices.SortFunc(keys, cmp.Compare)
	order := make([]int32, n)
	for i, key := range keys {
		order[i] = int32(key)
	}
	return order
}

func (c *compiler) count(i int) {
	if i >= 0 {
		c.uses[i]++
	}
}

// take reuses the register freed last, which is the likeliest to be in the cache.
func (c *compiler) take() int32 {
	if last := len(c.free) - 1; last >= 0 {
		offset := c.free[last]
		c.free = c.free[:last]
		return offset
	}
	c.registers++
	return int32(c.registers-1) * Block
}

// read locates an operand, and frees its register after the last use. Constants lie below offset 0.
func (c *compiler) read(r graph.Ref) int32 {
	if x, ok := r.Value(); ok {
		if _, known := c.constant[r]; !known {
			c.constants = append(c.constants, x)
			c.constant[r] = -int32(len(c.constants))
		}
		return c.constant[r]
	}
	i := c.cone.Index(r)
	if c.uses[i]--; c.uses[i] == 0 {
		c.free = append(c.free, c.offset[i])
	}
	return c.offset[i]
}

func (c *compiler) node(i int, guards guards) {
	r := c.cone.At(i)
	in := instruction{guard: guards.under[i]}
	switch r.Kind() {
	case graph.Normal:
		in.action = draw
		c.cost += kernel.NormalCost
	case graph.Column:
		in.action, in.x = fetch, int32(r.Index())
		c.cost += kernel.NormalCost
	case graph.Operation:
		switch c.cost += r.Op().Cost(); c.roles[i] {
		case first:
			return
		case alone:
			args, count := r.Args()
			for k, operand := range []*int32{&in.x, &in.y, &in.z}[:count] {
				*operand = c.read(args[k])
			}
			in.kernel = c.set.Func(r.Op(), int(scalarsOf(args[:count])))
		default:
			in.action, in.x = computePair, c.callPair(r, int(c.roles[i]-second))
		}
	default:
		panic("vm: an input was never supplied")
	}
	in.dst = c.take()
	c.offset[i] = in.dst
	c.code = append(c.code, in)
	if guard := guards.tested[i]; guard > 0 {
		c.code = append(c.code, instruction{action: test, dst: in.dst, x: guard})
	}
}

func (c *compiler) emit(output int32, o Output) {
	offset := c.read(o.Value)
	if o.Value.IsConst() {
		fill := instruction{kernel: c.set.Func(kernel.Copy, 1), dst: c.take(), x: offset}
		if c.code, offset = append(c.code, fill), fill.dst; !o.Kept {
			c.free = append(c.free, fill.dst)
		}
	}
	c.code = append(c.code, instruction{action: emit, dst: offset, x: output})
	c.after[output] = len(c.code)
	c.cost += 2
}
