package main

import "slices"

// loop is a kernel's instructions, in order and with their registers. avo's own allocator is not used,
// because it would hand AVX2 code the sixteen registers that only AVX-512 has.
type loop struct {
	layout
	rows, code []*instruction
}

// plan overlaps the copies as closely as the registers allow, so AVX2, which has few, leaves constants in memory.
// Pairs that trail each other ran faster than fours, which only pay where all can go in step.
func plan(f *flow, set isa) loop {
	l := layout{copies: 8, across: 1, fold: set.width == 4}
	if rows := len(f.carriedRows()); rows > 0 {
		l.across = min(f.lanes/set.width, l.copies/rows)
	}
	for _, l.group = range []int{4, 2, 1} {
		for l.lag = 0; l.lag == 0 || l.group < 4 && l.lag <= len(f.steps); l.lag++ {
			if rows, code := schedule(f, l); allocate(rows, code, set.registers-1) { // the last register is the spare
				return loop{l, rows, code}
			}
		}
	}
	panic(f.name + " needs more registers than " + set.name + " has")
}

// allocate gives each result a register, that of an operand which it ends if it can.
func allocate(rows, code []*instruction, registers int) bool {
	lastUse := map[*instruction]*instruction{}
	for _, in := range code {
		for _, operand := range in.operands {
			lastUse[operand] = in
		}
	}
	var free []int
	for r := range registers {
		if r < len(rows) {
			rows[r].register = r
		} else {
			free = append(free, r)
		}
	}
	for _, in := range code {
		for k, operand := range slices.Backward(in.operands) {
			if lastUse[operand] == in && operand.home == nil && !operand.inMemory && !slices.Contains(in.operands[:k], operand) {
				free = append(free, operand.register)
			}
		}
		switch last := len(free) - 1; {
		case in.home != nil:
			in.register = in.home.register
		case in.op == opStore:
		case last < 0:
			return false
		default:
			in.register, free = free[last], free[:last]
		}
	}
	return true
}
