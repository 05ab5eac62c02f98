package main

// issue prints an instruction whose first lane works on the given element.
func (a *neonAssembler) issue(in *instruction, element int) {
	var x []int
	for _, operand := range in.operands {
		x = append(x, operand.register)
	}
	out, spare := in.register, neon.spare()
	switch s := in.step; s.op {
	case opLoad:
		a.out.access(loadVector, out, s.pointer, 8*element)
	case opStore:
		a.out.access(storeVector, x[0], s.pointer, 8*element)
	case opGather:
		word := 8 * (element + int(s.imm))
		if s.cell == inFirstQuarter {
			a.out.line("MOVHU %d(R%d), R%d", word+firstQuarterAt, ptrY, addressRegister)
		} else {
			a.out.line("MOVWU %d(R%d), R%d", word, ptrY, addressRegister)
		}
		a.out.line("ADD R%d<<3, R%d, R%[1]d", addressRegister, ptrZ)
		a.out.access(loadVector, out, addressRegister, 8*s.further)
	case opFMA:
		a.fused(fmla, in)
	case opFNMA:
		a.fused(fmls, in)
	// NEON's own minimum and maximum treat NaN and the sign of 0 otherwise than the other sets do.
	case opMin:
		a.choose(fcmgt, x[1], x[0], x[0], x[1], out)
	case opMax:
		a.choose(fcmgt, x[0], x[1], x[0], x[1], out)
	case opPick:
		a.pick(s.imm, x, out)
	case opMul32:
		a.out.do(xtn, spare, x[0])
		a.out.do(xtn, out, x[1])
		a.out.do(umull, out, spare, out)
	case opShiftLeft:
		a.out.shiftLeft(out, x[0], s.imm)
	case opShiftRight:
		a.out.shiftRight(out, x[0], s.imm)
	case opRotateLeft:
		rotated := out
		if out == x[0] {
			rotated = spare
		}
		a.out.shiftRight(rotated, x[0], 64-s.imm)
		a.out.insertLeft(rotated, x[0], s.imm)
		a.out.move(out, rotated)
	default:
		a.out.do(neonPlain[s.op], append([]int{out}, x...)...)
	}
}

// fused prints a multiply-add, which always overwrites its addend. So the addend is first copied to the result's
// register, or loaded there if it is a constant.
func (a *neonAssembler) fused(op neonOp, in *instruction) {
	x, y, addend := in.operands[0].register, in.operands[1].register, in.operands[2]
	sum := in.register
	inPlace := !addend.inMemory && addend.register == sum
	if !inPlace && (sum == x || sum == y) {
		sum = neon.spare()
	}
	if addend.inMemory {
		a.loadConstant(sum, addend.step.imm)
	} else {
		a.out.move(sum, addend.register)
	}
	a.out.do(op, sum, x, y)
	a.out.move(in.register, sum)
}

// pick prints an opPick by the three comparisons that NEON has.
func (a *neonAssembler) pick(predicate uint64, operands []int, out int) {
	x, y, yes, no := operands[0], operands[1], operands[2], operands[3]
	switch {
	case predicate == ifLess:
		a.choose(fcmgt, y, x, yes, no, out)
	case predicate == ifLessEqual:
		a.choose(fcmge, y, x, yes, no, out)
	case predicate == ifEqual:
		a.choose(fcmeq, x, y, yes, no, out)
	case predicate == ifNotEqual || predicate == ifUnordered && x == y:
		a.choose(fcmeq, x, y, no, yes, out)
	default:
		panic("NEON can ask only of one number whether it is unordered")
	}
}

// choose sets out to yes where a comparison of x with y holds, and to no elsewhere. It picks the form of selection that
// overwrites the operand whose register the result took.
func (a *neonAssembler) choose(compare neonOp, x, y, yes, no, out int) {
	mask := neon.spare()
	switch out {
	case no:
		a.out.do(compare, mask, x, y)
		a.out.do(bit, out, yes, mask)
	case yes:
		a.out.do(compare, mask, x, y)
		a.out.do(bif, out, no, mask)
	default:
		a.out.do(compare, out, x, y)
		a.out.do(bsl, out, yes, no)
	}
}
