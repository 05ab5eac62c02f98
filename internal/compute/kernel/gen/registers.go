package main

import "slices"

// loop is a kernel's instructions, in order and with their registers. avo's own allocator is not used,
// because it would hand AVX2 code the sixteen registers that only AVX-512 has.
type loop struct {
	layout   layout
	held     []*instruction // These keep their registers throughout: the carried rows, and any hoisted broadcasts.
	code     []*instruction
	width    int // This is the number of lanes in a register.
	rowWidth int // This is the number in a carried row, or else in a register.
}

// element is where a copy works, from the start of the loop's turn.
func (l loop) element(index int) int {
	return index/l.layout.across*l.rowWidth + index%l.layout.across*l.width
}

// copiesPerTurn is as many as make a granule in the widest registers.
const copiesPerTurn = 8

// plan overlaps the copies as closely as the registers allow, so AVX2, which has few, leaves constants in memory.
// Pairs that trail each other ran faster than fours, which only pay where all can go in step.
func plan(f *flow, set instructionSet) loop {
	l := loop{
		layout: layout{copies: copiesPerTurn, across: 1, fold: !set.wide(), arm: set.arm},
		width:  set.width, rowWidth: max(f.lanes, set.width),
	}
	if rows := len(f.carriedRows()); rows > 0 {
		l.layout.across = min(f.lanes/set.width, copiesPerTurn/rows)
	}
	longest := len(f.steps)
	for _, try := range []struct{ group, longestLag int }{{4, 0}, {2, longest}, {1, longest}} {
		for lag := range try.longestLag + 1 {
			l.layout.group = try.group
			l.layout.lag = lag
			l.held, l.code = schedule(f, l.layout)
			if allocate(l.held, l.code, set) {
				return l
			}
		}
	}
	panic(f.name + " needs more registers than " + set.name + " has")
}

// allocate gives each result one of a set's registers, and reports whether they were enough. What is held keeps
// the first ones. Any other result takes the register freed last, which is that of an operand if it ends one.
func allocate(held, code []*instruction, set instructionSet) bool {
	lastUse := map[*instruction]*instruction{}
	for _, in := range code {
		for _, operand := range in.operands {
			lastUse[operand] = in
		}
	}
	var free []int
	for r := range set.spare() {
		if r < len(held) {
			held[r].register = r
		} else {
			free = append(free, r)
		}
	}
	for _, in := range code {
		var afterwards []int
		for k, operand := range slices.Backward(in.operands) {
			ownsRegister := operand.home == nil && !operand.inMemory
			switch {
			case !ownsRegister || lastUse[operand] != in || slices.Contains(in.operands[:k], operand):
			case set.arm && in.step.fused() && operand != in.operands[2]:
				// On ARM a multiply-add can overwrite only its addend.
				afterwards = append(afterwards, operand.register)
			default:
				free = append(free, operand.register)
			}
		}
		switch last := len(free) - 1; {
		case in.home != nil:
			in.register = in.home.register
		case in.step.op == opStore:
		case last < 0:
			return false
		default:
			in.register = free[last]
			free = free[:last]
		}
		free = append(free, afterwards...)
	}
	return true
}
