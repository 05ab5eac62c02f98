package main

import (
	"cmp"
	"slices"
)

// layout is how many copies of a flow one turn of the loop has, and how they overlap.
type layout struct {
	copies int
	group  int // copies that go in step, and share their constants
	lag    int // steps by which each group trails the one before
	across int // registers of each carried row that are held at a time
	// fold reads constants from memory where an instruction can, which saves registers.
	fold bool
}

// instruction is one step of one copy.
type instruction struct {
	step
	copy     int
	operands []*instruction
	// home is the carried row whose register the result must take.
	home     *instruction
	register int
	inMemory bool // a constant that its one reader takes straight from the pool
}

// foldConstant puts a constant operand in memory, which the processor allows for the last one.
func (in *instruction) foldConstant() {
	last := len(in.operands) - 1
	switch in.op {
	case opAdd, opMul, opAnd, opOr, opXor, opIntAdd:
		if in.operands[0].op == opConst {
			slices.Reverse(in.operands)
		}
	case opSub, opIntSub, opDiv, opMin, opMax, opFMA, opFNMA:
	default:
		return
	}
	if constant := in.operands[last]; constant.op == opConst {
		in.operands[last] = &instruction{step: constant.step, inMemory: true}
	}
}

// schedule orders the copies' steps as a software pipeline (Lam, 1988). Going in step hides latency, and
// trailing spreads the use of the divider, the multipliers and the registers over the whole loop.
func schedule(f *flow, l layout) (rows, code []*instruction) {
	type timed struct {
		*instruction
		time int
	}
	lastCarry := 0
	for v, s := range f.steps {
		if s.op == opCarry {
			lastCarry = v
		}
	}
	var all []timed
	made := make([][]*instruction, l.copies)
	for u := range l.copies {
		made[u] = make([]*instruction, len(f.steps))
		for v, s := range f.steps {
			in := &instruction{step: s, copy: u}
			for _, arg := range s.args {
				in.operands = append(in.operands, made[u][arg])
			}
			if l.fold {
				in.foldConstant()
			}
			switch made[u][v] = in; {
			case s.broadcast() && u%l.group > 0:
				made[u][v] = made[u-1][v]
			case s.broadcast():
			case s.op == opCarried && u < l.across:
				in.home, rows = in, append(rows, in)
			case s.op == opCarried:
				made[u][v] = made[u-l.across][f.next(value(v))]
			case s.op == opCarry:
				in.operands[1].home = in.operands[0].home
			default: // a copy's carried rows are updated before the next copy reads them
				all = append(all, timed{in, max(v, lastCarry) + u/l.group*l.lag})
			}
		}
	}
	slices.SortStableFunc(all, func(a, b timed) int { return cmp.Compare(a.time, b.time) })
	for _, in := range all {
		for _, operand := range in.operands {
			if operand.broadcast() && !operand.inMemory && !slices.Contains(code, operand) {
				code = append(code, operand)
			}
		}
		code = append(code, in.instruction)
	}
	return rows, code
}
