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

// split sorts out what a loop holds.
func (l loop) split() (rows, broadcasts []*instruction) {
	for _, in := range l.held {
		if in.step.broadcast() {
			broadcasts = append(broadcasts, in)
		} else {
			rows = append(rows, in)
		}
	}
	return rows, broadcasts
}

// element is where a copy works, from the start of the loop's turn.
func (l loop) element(index int) int {
	return index/l.layout.across*l.rowWidth + index%l.layout.across*l.width
}

// copiesPerTurn is as many as make a granule in the widest registers.
const copiesPerTurn = 8

// layouts lists the ways to lay out a set's loops, quickest first, as timed on x86. Those that come later need fewer
// registers. Each lag is the longest to try.
func (set instructionSet) layouts(steps int) []layout {
	switch {
	case set.arm:
		return []layout{
			{group: 4, fold: true, hoist: true},
			{group: 2, lag: steps, fold: true, hoist: true},
			{group: 1, lag: steps, fold: true, hoist: true},
		}
	case set.wide():
		return []layout{{group: 4}, {group: 2, lag: steps}, {group: 1, lag: steps}}
	}
	// AVX2 loads only two vectors a cycle, so it reads a constant as seldom as its few registers allow.
	return []layout{
		{group: 2, lag: steps, hoist: true},
		{group: 4, lag: steps},
		{group: 2, lag: steps, fold: true},
		{group: 1, lag: steps, fold: true},
	}
}

// plan takes the first layout that fits the registers, and overlaps its copies as closely as they allow.
func plan(f *flow, set instructionSet) loop {
	l := loop{width: set.width, rowWidth: max(f.lanes, set.width)}
	across := 1
	if rows := len(f.carriedRows()); rows > 0 {
		across = min(f.lanes/set.width, copiesPerTurn/rows)
	}
	for _, try := range set.layouts(len(f.steps)) {
		l.layout = try
		l.layout.copies, l.layout.across, l.layout.arm = copiesPerTurn, across, set.arm
		for lag := range try.lag + 1 {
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
	if len(held) > set.spare() {
		return false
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
