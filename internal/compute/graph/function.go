package graph

import "github.com/mcdsl/mcdsl/internal/compute/kernel"

// Function is part of a graph, to be built again on other arguments, in any graph.
type Function struct {
	cone  *Cone
	param []int32 // param[i] is the argument that replaces node i, counting from 1, or 0 for none.
	exact []bool  // exact[i] is set if node i must be built with no rewrite that could move its last bit.
}

// Abstract makes a function of params, which must cover every leaf that the results depend on.
func Abstract(results, params []Ref) *Function {
	cone := ConeOf(results, params...)
	f := &Function{cone: cone, param: make([]int32, cone.Len()), exact: make([]bool, cone.Len())}
	for k, param := range params {
		if i := cone.Index(param); i >= 0 {
			f.param[i] = int32(k + 1)
		}
	}
	// Where a last bit can change the outcome, the user gets just the arithmetic that they wrote.
	for i := cone.Len() - 1; i >= 0; i-- {
		if f.param[i] == 0 && (f.exact[i] || feelsLastBit(cone.At(i).Op())) {
			for _, operand := range cone.Operands(i) {
				if operand >= 0 {
					f.exact[operand] = true
				}
			}
		}
	}
	return f
}

// Jumps reports whether op is discontinuous.
func Jumps(op kernel.Op) bool {
	return op.Compares() || op == kernel.Floor || op == kernel.Ceil || op == kernel.Mod || op == kernel.Slope
}

// feelsLastBit reports whether an operand's last bit can change much: at a jump, or by making a root's operand negative.
func feelsLastBit(op kernel.Op) bool { return Jumps(op) || op == kernel.Sqrt || op == kernel.Pow }

// Cone is the nodes between the parameters and the results.
func (f *Function) Cone() *Cone { return f.cone }

// Uses lists the parameters that the results depend on.
func (f *Function) Uses() (params []int) {
	for _, k := range f.param {
		if k > 0 {
			params = append(params, int(k-1))
		}
	}
	return params
}

// Instance is a function's nodes as built on one set of arguments.
type Instance struct {
	cone  *Cone
	built []Ref
}

// Of is what a node of the function became.
func (in Instance) Of(r Ref) Ref {
	if r.IsConst() {
		return r
	}
	return in.built[in.cone.Index(r)]
}

// Build builds the function on the arguments that argument gives for the parameters in use.
func (f *Function) Build(argument func(param int) Ref) Instance {
	return f.BuildInOrder(func(param int, _ Instance) Ref { return argument(param) })
}

// BuildInOrder is Build for arguments that depend on the function's own nodes. The instance that argument is given
// has those that were made before the parameter.
func (f *Function) BuildInOrder(argument func(param int, earlier Instance) Ref) Instance {
	in := Instance{cone: f.cone, built: make([]Ref, f.cone.Len())}
	for i := range in.built {
		if k := f.param[i]; k > 0 {
			in.built[i] = argument(int(k-1), in)
			continue
		}
		in.built[i] = f.Rebuild(i, in.Of)
	}
	return in
}

// Rebuild builds the cone's i-th node, an operation, on what its operands have become.
func (f *Function) Rebuild(i int, became func(operand Ref) Ref) Ref {
	r := f.cone.At(i)
	args, count := r.Args()
	for k := range count {
		args[k] = became(args[k])
	}
	if f.exact[i] || r.Op().ReadsTable() {
		return r.Reapply(args[:count]...)
	}
	return Fast(r.Op(), args[:count]...)
}

// IsParam reports whether the cone's i-th node is a parameter.
func (f *Function) IsParam(i int) bool { return f.param[i] > 0 }
