package main

import "slices"

// allocation gives each value of a flow its registers. avo's own allocator is not used, because it
// would hand AVX2 code the sixteen registers that only AVX-512 has.
type allocation struct {
	unroll int
	order  []value
	held   [][]int // one register for a broadcast value, else one for each unrolled copy
}

// allocate unrolls as far as the registers allow.
func allocate(f *flow, set isa) allocation {
	most := 8
	if len(f.carriedRows()) > 0 {
		most = lanes / set.width
	}
	for unroll := most; unroll > 0; unroll /= 2 {
		if plan, ok := tryAllocate(f, set.registers-1, unroll); ok { // the last register is the spare
			return plan
		}
	}
	panic(f.name + " needs more registers than " + set.name + " has")
}

func (s step) broadcast() bool { return s.op == opConst || s.op == opScalar }

// schedule delays each broadcast until its first use.
func schedule(f *flow) (order []value) {
	for v, s := range f.steps {
		for _, arg := range s.args {
			if !slices.Contains(order, arg) {
				order = append(order, arg)
			}
		}
		if !s.broadcast() {
			order = append(order, value(v))
		}
	}
	return order
}

func tryAllocate(f *flow, registers, unroll int) (allocation, bool) {
	plan := allocation{unroll, schedule(f), make([][]int, len(f.steps))}
	lastUse := map[value]value{}
	for _, v := range plan.order {
		for _, arg := range f.steps[v].args {
			lastUse[arg] = v
		}
	}
	free := make([]int, registers)
	for i := range free {
		free[i] = i
	}
	for _, v := range plan.order {
		s := f.steps[v]
		need := unroll
		if s.broadcast() {
			need = 1
		} else if s.op == opStore || s.op == opCarry {
			need = 0
		}
		var released []int
		for k, arg := range s.args {
			switch {
			case lastUse[arg] != v || f.steps[arg].op == opCarried || slices.Contains(s.args[:k], arg):
			case plan.held[v] == nil && len(plan.held[arg]) == need:
				plan.held[v] = plan.held[arg]
			default:
				released = append(released, plan.held[arg]...)
			}
		}
		if plan.held[v] == nil {
			if len(free) < need {
				return plan, false
			}
			plan.held[v], free = slices.Clone(free[:need]), free[need:]
		}
		free = append(free, released...)
	}
	return plan, true
}
