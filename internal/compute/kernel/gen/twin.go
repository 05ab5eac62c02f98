package main

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// twin prints a kernel as a Go function that gives the same bits as the assembly.
type twin struct {
	flow *flow
	out  *strings.Builder
}

// Conversions to float64 forbid the compiler to fuse a product with a later sum.
var (
	floatForms = map[opcode]string{
		opAdd: "%s + %s", opSub: "%s - %s", opMul: "float64(%s * %s)", opDiv: "%s / %s", opSqrt: "math.Sqrt(%s)",
		opFMA: "math.FMA(%s, %s, %s)", opFNMA: "math.FMA(-%s, %s, %s)", opFloor: "math.Floor(%s)", opCeil: "math.Ceil(%s)",
		opMin: "pick(%[1]s < %[2]s, %[1]s, %[2]s)", opMax: "pick(%[1]s > %[2]s, %[1]s, %[2]s)",
		opLefts: "%[1]s", opRights: "%[2]s",
	}
	wordForms = map[opcode]string{
		opAnd: "%s & %s", opOr: "%s | %s", opXor: "%s ^ %s", opIntAdd: "%s + %s", opIntSub: "%s - %s",
		opMul32:     "uint64(uint32(%s)) * uint64(uint32(%s))",
		opShiftLeft: "%s << %v", opShiftRight: "%s >> %v", opRotateLeft: "bits.RotateLeft64(%s, %v)",
	}
	cellForms = map[cellBits]string{
		inLowHalf: "cellNumber(*at(y, i))", inFirstQuarter: "int(math.Float64bits(*at(y, i))>>48)",
	}
	pickForms = map[uint64]string{
		ifEqual: "pick(%s == %s, %s, %s)", ifLess: "pick(%s < %s, %s, %s)", ifLessEqual: "pick(%s <= %s, %s, %s)",
		ifNotEqual: "pick(%s != %s, %s, %s)", ifUnordered: "pick(%s != %s, %s, %s)",
	}
)

func (t twin) printf(format string, args ...string) { t.out.WriteString(fill(format, args) + "\n") }

func fill(format string, args []string) string {
	boxed := make([]any, len(args))
	for i, a := range args {
		boxed[i] = a
	}
	return fmt.Sprintf(format, boxed...)
}

// isWord reports whether a value lives in an integer variable.
func (t twin) isWord(v value) bool {
	if t.flow.steps[v].op == opCarried {
		return t.isWord(t.flow.next(v))
	}
	_, word := wordForms[t.flow.steps[v].op]
	return word
}

// as is an expression for a value as a word, or else as a float.
func (t twin) as(word bool, v value) string {
	s := t.flow.steps[v]
	name := fmt.Sprint("v", int(v))
	number := math.Float64frombits(s.imm)
	switch {
	case s.op == opConst && word:
		return fmt.Sprintf("%#x", s.imm)
	case s.op == opConst && !math.IsNaN(number) && !math.IsInf(number, 0):
		return "(" + strconv.FormatFloat(number, 'g', -1, 64) + ")"
	case s.op == opConst:
		return fmt.Sprintf("math.Float64frombits(%#x)", s.imm)
	case t.isWord(v) == word:
		return name
	case word:
		return "math.Float64bits(" + name + ")"
	}
	return "math.Float64frombits(" + name + ")"
}

func (t twin) print() {
	t.printf("\nfunc go%s%s {", t.flow.name, t.flow.signature.parameters())
	for p, used := range t.flow.pointers() {
		if used && t.flow.signature == byOffsets {
			t.printf("%s := atOffset(memory, offsets, %s)", pointerNames[p], fmt.Sprint(p))
		}
	}
	for p, used := range t.flow.pointersOf(opLoad, opStore) {
		if used {
			t.printf("%[1]ss := unsafe.Slice(%[1]s, n)", pointerNames[p])
		}
	}
	for v, s := range t.flow.steps {
		if s.op == opScalar {
			t.printf("%s := *at(%s, %s)", t.as(false, value(v)), pointerNames[s.pointer], fmt.Sprint(s.imm))
		}
	}
	if rows := t.flow.carriedRows(); len(rows) > 0 {
		t.loopByLane(rows)
	} else {
		t.printf("for i := range n {")
		t.body()
		t.printf("}")
	}
	t.printf("}")
}

// loopByLane takes all the elements of one lane at a time, so that its carried rows stay in variables.
func (t twin) loopByLane(rows []value) {
	home := func(v value) string {
		row := t.flow.steps[v]
		return fmt.Sprintf("*at(%s, %d+lane)", pointerNames[row.pointer], int(row.imm)*t.flow.lanes)
	}
	t.printf("for lane := range %s {", fmt.Sprint(t.flow.lanes))
	for _, v := range rows {
		if t.isWord(v) {
			t.printf("%s := math.Float64bits(%s)", t.as(true, v), home(v))
		} else {
			t.printf("%s := %s", t.as(false, v), home(v))
		}
	}
	t.printf("for i := lane; i < n; i += %s {", fmt.Sprint(t.flow.lanes))
	t.body()
	t.printf("}")
	for _, v := range rows {
		t.printf("%s = %s", home(v), t.as(false, v))
	}
	t.printf("}")
}

// body prints the steps for element i.
func (t twin) body() {
	for index, s := range t.flow.steps {
		v := value(index)
		word := t.isWord(v)
		var args []string
		for _, arg := range s.args {
			args = append(args, t.as(word, arg))
		}
		form := floatForms[s.op] + wordForms[s.op]
		switch s.op {
		case opConst, opScalar, opCarried:
			continue
		case opStore:
			t.printf("%ss[i] = %s", pointerNames[s.pointer], args[0])
			continue
		case opCarry:
			word = t.isWord(s.args[0])
			t.printf("%s = %s", t.as(word, s.args[0]), t.as(word, s.args[1]))
			continue
		case opLoad:
			form = pointerNames[s.pointer] + "s[i]"
		case opGather:
			if s.imm == 1 && !t.flow.has(opRights) {
				continue
			}
			form = fmt.Sprintf("*at(z, %s+%d)", cellForms[s.cell], s.further+int(s.imm))
		case opPick:
			form = pickForms[s.imm]
		case opShiftLeft, opShiftRight, opRotateLeft:
			args = append(args, fmt.Sprint(s.imm))
		}
		if s.rare {
			form = strings.Replace(form, "pick", "rarely", 1)
		}
		t.printf("%s := %s", t.as(word, v), fill(form, args))
	}
}
