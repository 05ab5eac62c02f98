package main

import (
	"cmp"
	"slices"
)

// layout is how many copies of a flow one turn of the loop has, and how they overlap.
type layout struct {
	copies int
	group  int // So many copies go in step, and share their constants.
	lag    int // Each group trails the one before by so many steps.
	across int // So many registers of each carried row are held at a time.
	// fold reads constants from memory where an instruction can, which saves registers.
	fold bool
	// arm folds only the addend of a multiply-add, which it would otherwise have to copy.
	arm bool
	// hoist loads the broadcasts that are not folded once, before the loop.
	hoist bool
}

// instruction is one step of one copy.
type instruction struct {
	step     step
	copy     int
	operands []*instruction
	// home is the carried row whose register the result must take.
	home     *instruction
	register int
	inMemory bool // It is a constant that its one reader takes straight from the pool.
}

// foldConstant puts a constant operand in memory, which the processor allows for the last one.
func (in *instruction) foldConstant() {
	last := len(in.operands) - 1
	switch in.step.op {
	case opAdd, opMul, opAnd, opOr, opXor, opIntAdd:
		if in.operands[0].step.op == opConst {
			slices.Reverse(in.operands)
		}
	case opSub, opIntSub, opDiv, opMin, opMax, opFMA, opFNMA:
	default:
		return
	}
	if constant := in.operands[last]; constant.step.op == opConst {
		in.operands[last] = &instruction{step: constant.step, inMemory: true}
	}
}

// timed is an instruction with its place in the pipeline.
type timed struct {
	instruction *instruction
	time        int
}

// schedule orders the copies' steps as a software pipeline (Lam, 1988). Going in step hides latency, and
// trailing spreads the use of the divider, the multipliers and the registers over the whole loop. A broadcast
// comes just before its first reader, unless it is hoisted.
func schedule(f *flow, l layout) (held, code []*instruction) {
	held, work := unroll(f, l)
	slices.SortStableFunc(work, func(a, b timed) int { return cmp.Compare(a.time, b.time) })
	for _, w := range work {
		for k, operand := range w.instruction.operands {
			switch {
			case !operand.step.broadcast() || operand.inMemory:
			case l.hoist:
				w.instruction.operands[k], held = hoist(operand, held)
			case !slices.Contains(code, operand):
				code = append(code, operand)
			}
		}
		code = append(code, w.instruction)
	}
	return held, code
}

// hoist returns the held instruction that equals a broadcast, which is added to those held if there is none.
func hoist(broadcast *instruction, held []*instruction) (*instruction, []*instruction) {
	s := broadcast.step
	for _, in := range held {
		if in.step.op == s.op && in.step.imm == s.imm && in.step.pointer == s.pointer {
			return in, held
		}
	}
	broadcast.home = broadcast
	return broadcast, append(held, broadcast)
}

// unroll makes the instructions of every copy. It returns the registers of the carried rows, and all the work
// but the broadcasts.
func unroll(f *flow, l layout) (rows []*instruction, work []timed) {
	// A copy's carried rows must be updated before the next copy reads them, so all the steps up to the last carry
	// take one time, and stay together.
	lastCarry := 0
	for v, s := range f.steps {
		if s.op == opCarry {
			lastCarry = v
		}
	}
	made := make([][]*instruction, l.copies) // made[u][v] gives value v in copy u.
	for u := range l.copies {
		made[u] = make([]*instruction, len(f.steps))
		for v, s := range f.steps {
			in := &instruction{step: s, copy: u}
			for _, arg := range s.args {
				in.operands = append(in.operands, made[u][arg])
			}
			if l.fold && (!l.arm || s.fused()) {
				in.foldConstant()
			}
			made[u][v] = in
			switch {
			case s.broadcast():
				if u%l.group > 0 {
					made[u][v] = made[u-1][v]
				}
			case s.op == opCarried && u < l.across:
				in.home = in
				rows = append(rows, in)
			case s.op == opCarried:
				made[u][v] = made[u-l.across][f.next(value(v))]
			case s.op == opCarry:
				in.operands[1].home = in.operands[0].home
			default:
				work = append(work, timed{instruction: in, time: max(v, lastCarry) + u/l.group*l.lag})
			}
		}
	}
	return rows, work
}
