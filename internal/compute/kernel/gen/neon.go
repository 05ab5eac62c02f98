package main

import (
	"fmt"
	"slices"
)

// neon is the vector unit of every 64-bit ARM processor. Its registers are narrow but many, and no arithmetic reads
// memory, so a kernel keeps its constants in registers for the whole loop.
var neon = instructionSet{name: "neon", width: 2, registers: 32, arm: true}

// A kernel's pointers are in the first general registers, by their numbers, and these follow.
const (
	lengthRegister = len(pointerNames) + iota
	leftRegister   // This counts the elements that a loop has yet to do.
	passesRegister
	poolRegister
	addressRegister
)

const vectorBytes = 16

// neonAssembler prints all the kernels of the set.
type neonAssembler struct {
	out  neonText
	pool []uint64 // Each constant is as wide as a register.
}

// assembleNEON returns the set's assembly, and the Go file that declares it. NEON cannot move the lanes that a mask
// chooses, and with two lanes would gain little by it, so the set packs and scatters with the Go kernels.
func assembleNEON(c catalogue) (assembly, declarations string) {
	a := new(neonAssembler)
	a.out.text.WriteString(notice + "\n#include \"textflag.h\"\n")
	declarations = header + c.declareSet(neon.name, "go", "go")
	for _, f := range c.flows() {
		a.kernel(f)
		declarations += fmt.Sprintf("\n//go:noescape\nfunc neon%s%s\n", f.name, f.signature.parameters())
	}
	a.mix()
	declarations += "\n//go:noescape\nfunc neonMix" + mixParameters + "\n"

	a.out.text.WriteString("\n")
	for i, bits := range a.pool {
		for lane := range neon.width {
			fmt.Fprintf(&a.out.text, "DATA constants<>+%d(SB)/8, $0x%016x\n", vectorBytes*i+8*lane, bits)
		}
	}
	fmt.Fprintf(&a.out.text, "GLOBL constants<>(SB), RODATA|NOPTR, $%d\n", vectorBytes*len(a.pool))
	return a.out.text.String(), declarations
}

// begin opens a function whose parameters take so many words.
func (a *neonAssembler) begin(name, parameters string, words int) {
	fmt.Fprintf(&a.out.text, "\n// func neon%s%s\nTEXT ·neon%[1]s(SB), NOSPLIT, $0-%[3]d\n", name, parameters, 8*words)
}

// kernel prints a flow. One with a shortcut first scans x, and takes the shortcut if all of x allows it.
func (a *neonAssembler) kernel(f *flow) {
	a.begin(f.name, f.signature.parameters(), f.signature.words())
	a.loadPointers(f)
	a.out.line("MOVD n+%d(FP), R%d", 8*(f.signature.words()-1), lengthRegister)
	if f.has(opConst) {
		a.out.line("MOVD $constants<>(SB), R%d", poolRegister)
	}
	if f.shortcut != nil {
		a.leaveUnlessWithin(f.shortcut.usual, "unusual")
		a.run(f.shortcut, "usual")
		a.out.label("unusual")
	}
	a.run(f, "loop")
}

func (a *neonAssembler) loadPointers(f *flow) {
	const memory, offsets = addressRegister, leftRegister
	if f.signature == byOffsets {
		a.out.line("MOVD memory+0(FP), R%d", memory)
		a.out.line("MOVD offsets+8(FP), R%d", offsets)
	}
	for p, used := range f.pointers() {
		switch {
		case !used:
		case f.signature == byOffsets:
			a.out.line("MOVW %d(R%d), R%d", 4*p, offsets, p)
			a.out.line("ADD R%d<<3, R%d, R%[1]d", p, memory)
		default:
			a.out.line("MOVD %s+%d(FP), R%d", pointerNames[p], 8*p, p)
		}
	}
}

func (a *neonAssembler) loadConstant(register int, bits uint64) {
	if !slices.Contains(a.pool, bits) {
		a.pool = append(a.pool, bits)
	}
	a.out.access(loadVector, register, poolRegister, vectorBytes*slices.Index(a.pool, bits))
}

// countDown ends a loop that takes so much from a counter on each turn.
func (a *neonAssembler) countDown(counter, by int, label string) {
	a.out.line("SUBS $%d, R%d", by, counter)
	a.out.line("BGT %s", label)
}

// leaveUnlessWithin is the test that the x86 sets make, on halves of words, as NEON too has no maximum of whole ones.
func (a *neonAssembler) leaveUnlessWithin(d *domain, label string) {
	const copies = 4
	const from, limit, key = copies, copies + 1, copies + 2
	start, last := d.keys()
	a.loadConstant(from, start)
	a.loadConstant(limit, last)
	for u := range copies {
		a.out.move(u, limit)
	}
	a.out.line("MOVD R%d, R%d", ptrX, addressRegister)
	a.out.line("MOVD R%d, R%d", lengthRegister, leftRegister)
	a.out.label("scan")
	for u := range copiesPerTurn {
		a.out.access(loadVector, key, addressRegister, vectorBytes*u)
		if d.bySize {
			a.out.do(neonPlain[opIntAdd], key, key, key)
		} else {
			a.out.do(neonPlain[opIntSub], key, key, from)
		}
		a.out.do(umax, u%copies, u%copies, key)
	}
	a.out.line("ADD $%d, R%d", vectorBytes*copiesPerTurn, addressRegister)
	a.countDown(leftRegister, neon.width*copiesPerTurn, "scan")
	const most = 0
	for u := 1; u < copies; u++ {
		a.out.do(umax, most, most, u)
	}
	a.out.do(neonPlain[opXor], most, most, limit)
	a.out.do(umaxv, most, most)
	a.out.do(fmov, addressRegister, most)
	a.out.line("CBNZW R%d, %s", addressRegister, label)
}

// run prints the loop of a flow, and returns from the kernel. Carried rows take several passes, each over its own lanes.
func (a *neonAssembler) run(f *flow, name string) {
	l := plan(f, neon)
	rows, broadcasts := l.split()
	a.loadBroadcasts(broadcasts)
	if len(rows) == 0 {
		a.pass(f, l, name)
		a.out.line("RET")
		return
	}
	moveRows := func(access neonAccess) {
		for _, row := range rows {
			word := int(row.step.imm)*l.rowWidth + l.element(row.copy)
			a.out.access(access, row.register, row.step.pointer, 8*word)
		}
	}
	a.out.line("MOVD $%d, R%d", l.rowWidth/(l.layout.across*l.width), passesRegister)
	a.out.label("pass")
	moveRows(loadVector)
	a.pass(f, l, name)
	moveRows(storeVector)
	streamed := f.streamed()
	for p, used := range f.pointersOf(opLoad, opStore, opCarried) {
		if streamed[p] {
			a.out.line("SUB R%d<<3, R%d", lengthRegister, p)
		}
		if used {
			a.out.line("ADD $%d, R%d", vectorBytes*l.layout.across, p)
		}
	}
	a.countDown(passesRegister, 1, "pass")
	a.out.line("RET")
}

// loadBroadcasts fills the registers that a loop holds its constants and scalars in.
func (a *neonAssembler) loadBroadcasts(broadcasts []*instruction) {
	for _, held := range broadcasts {
		if s := held.step; s.op == opConst {
			a.loadConstant(held.register, s.imm)
		} else {
			a.out.access(loadDouble, held.register, s.pointer, 8*int(s.imm))
			a.out.do(dup, held.register, held.register)
		}
	}
}

// pass prints one loop over the elements, which leaves the pointers to them at their ends.
func (a *neonAssembler) pass(f *flow, l loop, name string) {
	a.out.line("MOVD R%d, R%d", lengthRegister, leftRegister)
	a.out.label(name)
	for _, in := range l.code {
		a.issue(in, l.element(in.copy))
	}
	perTurn := l.element(l.layout.copies)
	for p, streamed := range f.streamed() {
		if streamed {
			a.out.line("ADD $%d, R%d", 8*perTurn, p)
		}
	}
	a.countDown(leftRegister, perTurn, name)
}

// streamed reports which pointers are to arrays with a word for each element.
func (f *flow) streamed() [len(pointerNames)]bool {
	streamed := f.pointersOf(opLoad, opStore)
	streamed[ptrY] = streamed[ptrY] || f.pointersOf(opGather)[ptrY]
	return streamed
}

// mix prints Mix. One load gets two weights, since a multiply-add can take its factor from either lane.
func (a *neonAssembler) mix() {
	const memory, weights, sources, targets, count, left, weight, source, sourcesLeft, vector = 0, 1, 2, 3, 4, 5, 6, 7, 8, 9
	parameters := []string{"memory", "weights", "sources", "targets", "count", "n"}
	a.begin("Mix", mixParameters, len(parameters))
	for p, name := range parameters {
		a.out.line("MOVD %s+%d(FP), R%d", name, 8*p, p)
	}
	t := neon.tile()
	a.out.label("tile")
	for r := range tileRows * t.across {
		a.out.do(movi, r)
	}
	a.out.line("MOVD R%d, R%d", weights, weight)
	a.out.line("MOVD R%d, R%d", sources, source)
	a.out.line("MOVD R%d, R%d", count, sourcesLeft)

	a.out.label("source")
	a.out.line("MOVW.P 4(R%d), R%d", source, vector)
	a.out.line("ADD R%d<<3, R%d, R%[1]d", vector, memory)
	for column := range t.across {
		a.out.access(loadVector, t.source(column), vector, vectorBytes*column)
	}
	for row := range tileRows {
		by, lane := t.weight(row/neon.width), row%neon.width
		if lane == 0 {
			a.out.access(loadVector, by, weight, 8*row)
		}
		for column := range t.across {
			a.out.do(fmlaByLane[lane], t.sum(row, column), t.source(column), by)
		}
	}
	a.out.line("ADD $%d, R%d", 8*tileRows, weight)
	a.countDown(sourcesLeft, 1, "source")

	for row := range tileRows {
		a.out.line("MOVW %d(R%d), R%d", 4*row, targets, vector)
		a.out.line("ADD R%d<<3, R%d, R%[1]d", vector, memory)
		for column := range t.across {
			a.out.access(storeVector, t.sum(row, column), vector, vectorBytes*column)
		}
	}
	a.out.line("ADD $%d, R%d", vectorBytes*t.across, memory)
	a.countDown(left, neon.width*t.across, "tile")
	a.out.line("RET")
}
