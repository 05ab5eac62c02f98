package main

import (
	"fmt"
	"slices"
	"strings"
)

// pairs are the operations that often follow each other, and get one kernel so that the value between them
// stays in a register. Letters give the operands: a vector, a scalar, or T for that value.
var pairs = [][2]string{
	// scaling and summing
	{"ExpV", "MulTS"}, {"ExpV", "MulAddTSV"}, {"LogV", "MulAddTSV"}, {"DivVV", "MulTS"},
	{"MulVV", "MulTS"}, {"MulVV", "MulTV"}, {"MulVV", "SubTV"}, {"MulVV", "MulAddTSV"},
	{"MulVS", "MulAddVST"}, {"MulAddVSS", "MulAddVST"},
	{"MulAddVSV", "MulTS"}, {"MulAddVSV", "AddTV"}, {"MulAddVSV", "MulAddVST"}, {"MulAddVSV", "MulAddTSV"},
	// diffusions
	{"SqrtV", "MulTS"}, {"SqrtV", "MulTV"}, {"MulVV", "SqrtT"}, {"SubVV", "SqrtT"},
	{"MulVS", "MulAddVVT"}, {"MulAddVVV", "AbsT"},
	// payoffs and conditions
	{"MulAddVSS", "MaxTS"}, {"MaxVV", "MaxTV"}, {"MinVV", "MinTV"},
	{"SelectVVV", "SelectVVT"}, {"SelectVSV", "SelectVST"},
	{"LessVV", "MulTV"}, {"LessVS", "MulTV"}, {"LessSV", "MulTV"}, {"LessEqualVS", "MulTV"}, {"LessEqualSV", "MulTV"},
}

// form is an operation with a letter for each operand.
type form struct {
	operation operation
	letters   string
}

// formOf reads a name such as MulAddTSV.
func formOf(name string) form {
	at := slices.IndexFunc(operations, func(o operation) bool { return o.name == strings.TrimRight(name, "VST") })
	return form{operation: operations[at], letters: name[len(operations[at].name):]}
}

// scalars has bit k set if operand k is a scalar.
func (o form) scalars() (mask int) {
	for k, letter := range o.letters {
		if letter == 'S' {
			mask |= 1 << k
		}
	}
	return mask
}

// chain builds the kernel that applies each form to the result of the one before. Their other operands
// take the pointers in turn.
func chain(forms []form, wide bool, usual *domain) *flow {
	f := &flow{wide: wide, usual: usual, fiveOperands: len(forms) > 1}
	var result value
	pointer := ptrX
	for _, o := range forms {
		f.name += o.operation.name + o.letters
		operands := make([]value, o.operation.arity)
		for k, letter := range o.letters {
			switch letter {
			case 'T':
				operands[k] = result
				continue
			case 'S':
				operands[k] = f.scalar(pointer, 0)
			case 'V':
				operands[k] = f.load(pointer)
			}
			pointer++
		}
		result = o.operation.body(f, operands)
	}
	f.store(ptrDst, result)
	// AVX-512 scales by 2^k as cheaply as it could test for a shortcut, so only its logarithm has one.
	first := forms[0].operation.name
	if usual == nil && usualDomains[first] != nil && (!wide || first == "Log") {
		f.shortcut = chain(forms, wide, usualDomains[first])
	}
	return f
}

// pairTable declares the pairs to package kernel.
func pairTable() string {
	table := "\nvar pairs = [...]Pair{\n"
	for _, pair := range pairs {
		first, second := formOf(pair[0]), formOf(pair[1])
		at := strings.Index(second.letters, "T")
		table += fmt.Sprintf("{%s, %s, %d, %d, %d},\n",
			first.operation.name, second.operation.name, first.scalars(), second.scalars(), at)
	}
	return table + "}\n"
}
