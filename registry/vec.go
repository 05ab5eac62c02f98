package registry

import (
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

// Vec stands for one number on every path. Its methods compute nothing: they record operations, which
// the engine fuses, shares, drops if unused, and runs on its vector kernels. The zero Vec is the constant 0.
// A Vec other than a constant belongs to the call that received or made it, and must not be kept.
type Vec graph.Ref

// Const is the same number on every path.
func Const(x float64) Vec { return Vec(graph.Const(x)) }

// Constant returns v's value, if that is the same on every path.
func (v Vec) Constant() (float64, bool) { return graph.Ref(v).Value() }

func (v Vec) unary(op kernel.Op) Vec         { return Vec(graph.Fast(op, graph.Ref(v))) }
func (v Vec) binary(op kernel.Op, w Vec) Vec { return Vec(graph.Fast(op, graph.Ref(v), graph.Ref(w))) }

// Add is v + w.
func (v Vec) Add(w Vec) Vec { return v.binary(kernel.Add, w) }

// Sub is v − w.
func (v Vec) Sub(w Vec) Vec { return v.binary(kernel.Sub, w) }

// Mul is v·w.
func (v Vec) Mul(w Vec) Vec { return v.binary(kernel.Mul, w) }

// Div is v/w.
func (v Vec) Div(w Vec) Vec { return v.binary(kernel.Div, w) }

// Scale is c·v.
func (v Vec) Scale(c float64) Vec { return v.Mul(Const(c)) }

// Shift is v + c.
func (v Vec) Shift(c float64) Vec { return v.Add(Const(c)) }

// Min is the lesser of v and w, and NaN if either is.
func (v Vec) Min(w Vec) Vec { return v.binary(kernel.Min, w) }

// Max is the greater of v and w, and NaN if either is.
func (v Vec) Max(w Vec) Vec { return v.binary(kernel.Max, w) }

// Less is 1 where v < w, and 0 elsewhere.
func (v Vec) Less(w Vec) Vec { return v.binary(kernel.Less, w) }

// Select is yes where v is not 0, and no elsewhere. A NaN in the value not taken does no harm. A block in
// which v is 0 on every path skips the work that only yes needs, so make yes the rare case.
func (v Vec) Select(yes, no Vec) Vec {
	return Vec(graph.Select(graph.Ref(v), graph.Ref(yes), graph.Ref(no)))
}

// Abs is |v|.
func (v Vec) Abs() Vec { return v.unary(kernel.Abs) }

// Floor is the greatest whole number that is at most v.
func (v Vec) Floor() Vec { return v.unary(kernel.Floor) }

// Sqrt is √v.
func (v Vec) Sqrt() Vec { return v.unary(kernel.Sqrt) }

// Exp is e to the v.
func (v Vec) Exp() Vec { return v.unary(kernel.Exp) }

// Log is the natural logarithm.
func (v Vec) Log() Vec { return v.unary(kernel.Log) }

// NormCDF is the standard normal distribution function. It turns a normal draw into a uniform one.
func (v Vec) NormCDF() Vec { return v.unary(kernel.NormCDF) }

// NormInv is the inverse of NormCDF, for v held to [2⁻⁵³, 1 − 2⁻⁵³].
func (v Vec) NormInv() Vec { return v.unary(kernel.NormInv) }

// Grow is v·factor·exp(logReturn), for a price v. Successive calls add up their log returns, so the
// exponential is taken only on the dates when the price is read.
func (v Vec) Grow(factor float64, logReturn Vec) Vec {
	return Vec(graph.Grow(graph.Ref(v), factor, graph.Ref(logReturn)))
}
