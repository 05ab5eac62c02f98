// Package smoothstep is an outside payoff function: a digital whose edge is eased over a range of prices.
package smoothstep

import "github.com/mcdsl/mcdsl/registry"

// Function is what to pass to AddFunction. Specs can then write smoothstep(S, 95, 105).
func Function() registry.Function {
	return registry.Function{
		Name: "smoothstep", Arity: 3,
		Doc: "0 below the second argument, 1 above the third, and a cubic between",
		Apply: func(args []registry.Vec) registry.Vec {
			x := args[0].Sub(args[1]).Div(args[2].Sub(args[1]))
			x = x.Max(registry.Const(0)).Min(registry.Const(1))
			return x.Mul(x).Mul(x.Scale(-2).Shift(3))
		},
	}
}
