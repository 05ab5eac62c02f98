package main

import (
	"fmt"
	"strings"
)

// Go's assembler for arm64 lacks most vector instructions, so all of them are written as words, each with its usual
// spelling in a comment. A test has LLVM assemble every such comment, and compares the words.

// neonOp is a vector instruction on registers. Its word has 0 for each of them.
type neonOp struct {
	spelling string // This takes the numbers of the registers, with the destination first.
	word     uint32
}

const (
	threeDoubles = " v%d.2d, v%d.2d, v%d.2d"
	threeOfBits  = " v%d.16b, v%d.16b, v%d.16b"
	twoDoubles   = " v%d.2d, v%d.2d"
)

// neonPlain has the steps that are one instruction.
var neonPlain = map[opcode]neonOp{
	opAdd:    {"fadd" + threeDoubles, 0x4e60d400},
	opSub:    {"fsub" + threeDoubles, 0x4ee0d400},
	opMul:    {"fmul" + threeDoubles, 0x6e60dc00},
	opDiv:    {"fdiv" + threeDoubles, 0x6e60fc00},
	opSqrt:   {"fsqrt" + twoDoubles, 0x6ee1f800},
	opFloor:  {"frintm" + twoDoubles, 0x4e619800},
	opCeil:   {"frintp" + twoDoubles, 0x4ee18800},
	opAnd:    {"and" + threeOfBits, 0x4e201c00},
	opOr:     {"orr" + threeOfBits, 0x4ea01c00},
	opXor:    {"eor" + threeOfBits, 0x6e201c00},
	opIntAdd: {"add" + threeDoubles, 0x4ee08400},
	opIntSub: {"sub" + threeDoubles, 0x6ee08400},
	opLefts:  {"zip1" + threeDoubles, 0x4ec03800},
	opRights: {"zip2" + threeDoubles, 0x4ec07800},
}

// The other instructions go by their own names.
var (
	fmla = neonOp{"fmla" + threeDoubles, 0x4e60cc00} // This adds a product to its destination.
	fmls = neonOp{"fmls" + threeDoubles, 0x4ee0cc00} // This subtracts one.
	// These two are fmla by one lane of the last operand.
	fmlaByLane = [2]neonOp{{"fmla v%d.2d, v%d.2d, v%d.d[0]", 0x4fc01000}, {"fmla v%d.2d, v%d.2d, v%d.d[1]", 0x4fc01800}}

	fcmeq = neonOp{"fcmeq" + threeDoubles, 0x4e60e400}
	fcmge = neonOp{"fcmge" + threeDoubles, 0x6e60e400}
	fcmgt = neonOp{"fcmgt" + threeDoubles, 0x6ee0e400}
	bsl   = neonOp{"bsl" + threeOfBits, 0x6e601c00} // The destination is a mask, which chooses between the operands.
	bit   = neonOp{"bit" + threeOfBits, 0x6ea01c00} // The destination takes the first operand where the second is set.
	bif   = neonOp{"bif" + threeOfBits, 0x6ee01c00} // It takes it where the second is clear.

	xtn   = neonOp{"xtn v%d.2s, v%d.2d", 0x0ea12800} // This keeps the low half of each word.
	umull = neonOp{"umull v%d.2d, v%d.2s, v%d.2s", 0x2ea0c000}
	umax  = neonOp{"umax v%d.4s, v%d.4s, v%d.4s", 0x6ea06400}
	umaxv = neonOp{"umaxv s%d, v%d.4s", 0x6eb0a800}
	fmov  = neonOp{"fmov w%d, s%d", 0x1e260000}
	dup   = neonOp{"dup v%d.2d, v%d.d[0]", 0x4e080400}
	movi  = neonOp{"movi v%d.2d, #0", 0x6f00e400}
)

// neonAccess is a load or a store at an offset from a general register.
type neonAccess struct {
	spelling string
	word     uint32
	size     int // The offset must be a multiple of so many bytes.
}

var (
	loadVector  = neonAccess{"ldr q%d, [x%d, #%d]", 0x3dc00000, 16}
	storeVector = neonAccess{"str q%d, [x%d, #%d]", 0x3d800000, 16}
	loadDouble  = neonAccess{"ldr d%d, [x%d, #%d]", 0xfd400000, 8}
)

// neonText is a file of assembly.
type neonText struct{ text strings.Builder }

// line prints an instruction that Go's assembler knows.
func (t *neonText) line(format string, args ...any) { fmt.Fprintf(&t.text, "\t"+format+"\n", args...) }

func (t *neonText) label(name string) { fmt.Fprintf(&t.text, "\n%s:\n", name) }

func (t *neonText) word(word uint32, spelling string) { t.line("WORD $0x%08x // %s", word, spelling) }

// do prints an instruction on up to three registers.
func (t *neonText) do(op neonOp, registers ...int) {
	fields := [...]int{0, 5, 16}
	var numbers []any
	for k, register := range registers {
		op.word |= uint32(register) << fields[k]
		numbers = append(numbers, register)
	}
	t.word(op.word, fmt.Sprintf(op.spelling, numbers...))
}

func (t *neonText) move(to, from int) {
	if to != from {
		t.do(neonPlain[opOr], to, from, from)
	}
}

func (t *neonText) access(a neonAccess, register, base, offset int) {
	const offsets = 1 << 12
	if offset < 0 || offset%a.size != 0 || offset/a.size >= offsets {
		panic(fmt.Sprintf("an offset of %d cannot be encoded", offset))
	}
	t.word(a.word|uint32(offset/a.size<<10|base<<5|register), fmt.Sprintf(a.spelling, register, base, offset))
}

func (t *neonText) shiftLeft(to, from int, by uint64) {
	t.do(neonOp{fmt.Sprint("shl", twoDoubles, ", #", by), 0x4f005400 | uint32(64+by)<<16}, to, from)
}

func (t *neonText) shiftRight(to, from int, by uint64) {
	t.do(neonOp{fmt.Sprint("ushr", twoDoubles, ", #", by), 0x6f000400 | uint32(128-by)<<16}, to, from)
}

// insertLeft is shiftLeft that keeps the destination's low bits.
func (t *neonText) insertLeft(to, from int, by uint64) {
	t.do(neonOp{fmt.Sprint("sli", twoDoubles, ", #", by), 0x6f005400 | uint32(64+by)<<16}, to, from)
}
