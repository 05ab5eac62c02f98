package graph

import (
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

// Choice picks, on each path, the last of some values whose flag is set.
type Choice struct {
	Flags []Ref
	// Needed is what is computed whatever is chosen.
	Needed *Cone
}

// deepestChoice is how far into a formula a choice looks. The work of planning can triple with each level.
const deepestChoice = 6

// Of is that value, or else the first. Where the values are one formula on different operands, it can be
// quicker to choose the operands and apply the formula once; deferred reports that.
func (c Choice) Of(values []Ref) (chosen Ref, deferred bool) {
	p := c.plan(values, deepestChoice)
	return c.build(p), p.operands != nil
}

// choicePlan is how to choose among some values: as they are, or by their operands.
type choicePlan struct {
	values   []Ref
	operands []choicePlan
	// each is the cost of computing every value, and cost that of getting the chosen one by this plan.
	each, cost int
}

// plan finds the cheaper of the two ways, counting one addition for each selection.
func (c Choice) plan(values []Ref, depth int) choicePlan {
	p := choicePlan{values: values}
	if !slices.ContainsFunc(values, func(v Ref) bool { return v != values[0] }) {
		return p
	}
	p.cost = len(values)
	if depth == 0 || slices.ContainsFunc(values, func(v Ref) bool { return !sameOperation(v, values[0]) }) {
		return p
	}
	op := values[0].Op()
	if op == kernel.Mix { // Its operand has no value to choose.
		return p
	}
	for _, v := range values {
		if !c.Needed.Has(v) {
			p.each += op.Cost()
		}
	}
	if p.each == 0 {
		return p
	}
	operands := make([]choicePlan, op.Arity())
	byOperands := op.Cost()
	for k := range operands {
		operands[k] = c.plan(operandOfEach(values, k), depth-1)
		p.each += operands[k].each
		byOperands += operands[k].cost
	}
	p.cost += p.each
	if byOperands < p.cost {
		p.operands = operands
		p.cost = byOperands
	}
	return p
}

func operandOfEach(values []Ref, k int) []Ref {
	operands := make([]Ref, len(values))
	for i, v := range values {
		args, _ := v.Args()
		operands[i] = args[k]
	}
	return operands
}

func (c Choice) build(p choicePlan) Ref {
	if p.operands != nil {
		operands := make([]Ref, len(p.operands))
		for k, operand := range p.operands {
			operands[k] = c.build(operand)
		}
		return p.values[0].Reapply(operands...)
	}
	chosen := p.values[0]
	for i := 1; i < len(p.values); i++ {
		chosen = Select(c.Flags[i], p.values[i], chosen)
	}
	return chosen
}
