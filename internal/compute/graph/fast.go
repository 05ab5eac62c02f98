package graph

import (
	"math"

	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

// Fast applies op with rewrites that save work and may move the last bits: products fuse with sums,
// constants merge, and prices stay in log space until something needs them.
func Fast(op kernel.Op, operands ...Ref) Ref {
	x := operands[0]
	var y Ref
	if len(operands) > 1 {
		y = operands[1]
	}
	if x.IsConst() && y.IsConst() {
		return Exact(op, operands...)
	}
	if commutes(op) && x.IsConst() {
		x, y = y, x
	}
	switch op {
	case kernel.Add:
		return fastSum(x, y)
	case kernel.Sub:
		if _, scale := y.split(kernel.Mul, 1); y.IsConst() || scale != 1 {
			return Add(x, Scale(y, -1))
		}
	case kernel.Mul:
		if base, scale := x.split(kernel.Mul, 1); y.IsConst() && isModerate(scale*y.number()) {
			return Exact(op, base, Const(mergedProduct(scale, y.number())))
		}
	case kernel.Div:
		return fastRatio(x, y)
	case kernel.Min, kernel.Max:
		scaleX, exponentX, okX := x.asExponential()
		scaleY, exponentY, okY := y.asExponential()
		if okX && okY {
			return Scale(Exp(Exact(op, exponentX, Shift(exponentY, math.Log(scaleY/scaleX)))), scaleX)
		}
	case kernel.Log:
		if scale, exponent, ok := x.asExponential(); ok {
			return Shift(exponent, math.Log(scale))
		}
	case kernel.Pow:
		if power, ok := y.Value(); ok {
			return fastPower(x, power)
		}
		if x.IsConst() && x.number() > 0 {
			return Exp(Scale(y, math.Log(x.number())))
		}
	}
	return Exact(op, operands...)
}

// isModerate reports whether a constant is far enough from overflow and underflow to be merged or inverted.
func isModerate(x float64) bool { return math.Abs(x) > 1e-200 && math.Abs(x) < 1e200 }

// split writes r as op(base, constant), with the identity for a constant if it has no such form.
func (r Ref) split(op kernel.Op, identity float64) (base Ref, constant float64) {
	if r.Op() == op {
		if args, _ := r.Args(); args[1].IsConst() {
			return args[0], args[1].number()
		}
	}
	return r, identity
}

// asExponential writes r as scale·exp(exponent) with a positive scale.
func (r Ref) asExponential() (scale float64, exponent Ref, ok bool) {
	base, scale := r.split(kernel.Mul, 1)
	args, _ := base.Args()
	return scale, args[0], base.Op() == kernel.Exp && scale > 0
}

// fastSum moves constants to the end of a sum, where they meet, and fuses a product with it.
func fastSum(x, y Ref) Ref {
	baseX, shiftX := x.split(kernel.Add, 0)
	baseY, shiftY := y.split(kernel.Add, 0)
	switch {
	case y.Is(0):
		return x
	case y.IsConst() && shiftX != 0:
		return Shift(baseX, mergedSum(shiftX, y.number()))
	case shiftX != 0 || shiftY != 0:
		return Shift(Add(baseX, baseY), mergedSum(shiftX, shiftY))
	case y.Op() == kernel.Mul:
		args, _ := y.Args()
		return Exact(kernel.MulAdd, args[0], args[1], x)
	case x.Op() == kernel.Mul:
		args, _ := x.Args()
		return Exact(kernel.MulAdd, args[0], args[1], y)
	}
	return Exact(kernel.Add, x, y)
}

// Constants that cancel but for rounding are taken to cancel exactly, as a price's growth and its forward do. That saves
// an operation, and keeps the graph's shape from turning on its constants' last bits, which its derivatives need.
const (
	// roundingLeft is about what a product of some hundreds of factors loses, or its logarithm.
	roundingLeft = 1e-13
	// cancelled is the share of a term below which a sum counts as what cancelling has left.
	cancelled = 1e-6
)

func mergedSum(a, b float64) float64 {
	if size := math.Abs(a); math.Abs(a+b) <= min(roundingLeft*max(size, 1), cancelled*size) && isModerate(a) {
		return 0
	}
	return a + b
}

func mergedProduct(a, b float64) float64 {
	if product := a * b; a == 1 || b == 1 || !(math.Abs(product-1) <= roundingLeft) {
		return product
	}
	return 1
}

// fastRatio avoids the division by a constant, and between two exponentials.
func fastRatio(x, y Ref) Ref {
	if y.IsConst() && isModerate(y.number()) {
		return Scale(x, 1/y.number())
	}
	if scaleY, exponentY, ok := y.asExponential(); ok && exponentY.IsFinite() {
		if scaleX, exponentX, ok := x.asExponential(); ok {
			return Scale(Exp(Exact(kernel.Sub, exponentX, exponentY)), scaleX/scaleY)
		}
	}
	return Exact(kernel.Div, x, y)
}

// greatestSquaredPower is the greatest whole power that is taken by repeated squaring, whose rounding error grows
// with the power.
const greatestSquaredPower = 64

// fastPower avoids the Pow kernel, which is not vectorised.
func fastPower(x Ref, power float64) Ref {
	switch {
	case power == 0.5:
		return Sqrt(x)
	case power != math.Trunc(power) && isModerate(power):
		return Exp(Scale(Log(x), power))
	case power < 0 && power >= -greatestSquaredPower:
		return Div(Const(1), fastPower(x, -power))
	case power > 2 && power <= greatestSquaredPower:
		half := fastPower(x, math.Floor(power/2))
		if int(power)%2 == 1 {
			return Mul(Mul(half, half), x)
		}
		return Mul(half, half)
	}
	return Exact(kernel.Pow, x, Const(power))
}

// Grow is price·factor·exp(logReturn). The factors stay outside the exponential, so a bump of spot
// or rate shares it, and one is taken only for the dates whose price is read.
func Grow(price Ref, factor float64, logReturn Ref) Ref {
	if price.IsConst() {
		return Scale(Exp(logReturn), price.number()*factor)
	}
	scale, exponent, ok := price.asExponential()
	if !ok {
		scale = 1
		exponent = Log(price)
	}
	return Scale(Exp(Add(exponent, logReturn)), scale*factor)
}

// Add is x + y.
func Add(x, y Ref) Ref { return Fast(kernel.Add, x, y) }

// Sub is x − y.
func Sub(x, y Ref) Ref { return Fast(kernel.Sub, x, y) }

// Mul is x·y.
func Mul(x, y Ref) Ref { return Fast(kernel.Mul, x, y) }

// Div is x/y.
func Div(x, y Ref) Ref { return Fast(kernel.Div, x, y) }

// Scale is c·x.
func Scale(x Ref, c float64) Ref { return Mul(x, Const(c)) }

// Shift is x + c.
func Shift(x Ref, c float64) Ref { return Add(x, Const(c)) }

// Exp is e to the x.
func Exp(x Ref) Ref { return Exact(kernel.Exp, x) }

// Log is the natural logarithm.
func Log(x Ref) Ref { return Fast(kernel.Log, x) }

// Sqrt is the square root.
func Sqrt(x Ref) Ref { return Exact(kernel.Sqrt, x) }

// NormCDF is the standard normal distribution function.
func NormCDF(x Ref) Ref { return Exact(kernel.NormCDF, x) }
