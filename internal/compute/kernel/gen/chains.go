package main

import (
	"fmt"
	"slices"
	"strings"
)

// chains are the operations that often follow each other, and get one kernel so that the values between them stay in
// registers. Letters give the operands: a vector, a scalar, or T for the value of the link before. The first two or more
// links of a chain get a kernel too, since the compiler grows a chain one link at a time.
var chains = []string{
	// scaling and summing
	"ExpV MulTS", "ExpV MulAddTSV", "LogV MulAddTSV", "DivVV MulTS",
	"MulVV MulTS", "MulVV MulTV MulAddTSV", "MulVV SubTV", "MulVV MulAddTSV AddTV",
	"MulVS MulAddVST", "MulAddVSS MulAddVST",
	"MulAddVSV MulTS", "MulAddVSV AddTV", "MulAddVSV MulAddVST MulAddVST", "MulAddVSV MulAddTSV",
	// polynomials and ratios
	"MulAddVSS MulAddTVS SqrtT", "MulAddVSS MulAddTVS MulAddTVV", "MulAddVSS SubTV", "MulAddVSS DivVT SubVT MulTS",
	// diffusions
	"SqrtV MulTS", "SqrtV MulTV MulAddTSV AddTV", "SqrtV MulTV MulAddTSV MulAddVST AddTV", "MulVV SqrtT MulTS MulAddVVT MulAddTVV AbsT", "SubVV SqrtT",
	"MulVS MulAddVVT", "MulAddVVV AbsT", "ExpFineV MulAddTVV",
	// derivatives, which are masked where a slope may not be a number
	"DivVV SelectVTS MulAddTSV", "MulVV SelectVTS MulAddTSV", "MulVS SelectVTV", "MulVV MulAddVST", "MulVV MulAddVVT",
	// payoffs and conditions
	"MulAddVSS MaxTS", "MaxVV MaxTV", "MinVV MinTV",
	"SelectVVV SelectVVT", "SelectVSV SelectVST",
	"LessVV MulTV", "LessVS MulTV", "LessSV MulTV", "LessEqualVS MulTV", "LessEqualSV MulTV",
}

// allChains has the links of each chain that gets a kernel.
func allChains() (all [][]form) {
	seen := map[string]bool{}
	for _, chain := range chains {
		names := strings.Fields(chain)
		var links []form
		for k, name := range names {
			links = append(links, formOf(name))
			if start := strings.Join(names[:k+1], " "); k > 0 && !seen[start] {
				seen[start] = true
				all = append(all, slices.Clone(links))
			}
		}
	}
	return all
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
	f := &flow{wide: wide, usual: usual}
	if len(forms) > 1 {
		f.signature = byOffsets
	}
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

// chainTable declares the chains to package kernel.
func chainTable() string {
	var table strings.Builder
	table.WriteString("\nvar chains = [...]Chain{\n")
	for _, links := range allChains() {
		table.WriteString("{")
		for _, link := range links {
			fmt.Fprintf(&table, "{%s, %d, %d},", link.operation.name, link.scalars(), max(strings.Index(link.letters, "T"), 0))
		}
		table.WriteString("},\n")
	}
	return table.String() + "}\n"
}
