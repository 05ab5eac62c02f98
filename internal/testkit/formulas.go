package testkit

import (
	"math"

	"gonum.org/v1/gonum/integrate/quad"
)

// World is one asset under GBM, up to a maturity.
type World struct{ Spot, Rate, Yield, Vol, Years float64 }

// Standard is the world of Base.
var Standard = World{Spot: 100, Rate: 0.05, Yield: 0.02, Vol: 0.25, Years: 1}

// Phi is the standard normal distribution function.
func Phi(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }

func (w World) deviation() float64 { return w.Vol * math.Sqrt(w.Years) }
func (w World) logDrift() float64  { return (w.Rate - w.Yield - w.Vol*w.Vol/2) * w.Years }
func (w World) discount() float64  { return math.Exp(-w.Rate * w.Years) }

func (w World) d2(strike float64) float64 {
	return (math.Log(w.Spot/max(strike, 1e-300)) + w.logDrift()) / w.deviation()
}

// Digital pays 1 above a strike.
func (w World) Digital(strike float64) float64 { return w.discount() * Phi(w.d2(strike)) }

// Call is the formula of Black and Scholes (1973), with Merton's yield.
func (w World) Call(strike float64) float64 {
	return w.Spot*math.Exp(-w.Yield*w.Years)*Phi(w.d2(strike)+w.deviation()) - strike*w.Digital(strike)
}

// Put is the same for a put.
func (w World) Put(strike float64) float64 {
	return strike*w.discount()*Phi(-w.d2(strike)) - w.Spot*math.Exp(-w.Yield*w.Years)*Phi(-w.d2(strike)-w.deviation())
}

// Expect is the discounted mean of a smooth function of the last price, by Gauss-Legendre quadrature.
func (w World) Expect(f func(price float64) float64) float64 {
	return w.discount() * quad.Fixed(func(z float64) float64 {
		return f(w.Spot*math.Exp(w.logDrift()+w.deviation()*z)) * math.Exp(-z*z/2) / math.Sqrt(2*math.Pi)
	}, -9, 10, 200, nil, 0)
}

// OnMeanOfThree prices an option on the mean of three equally spaced prices. Given the first two, it is
// the same option on the third, with another strike.
func (w World) OnMeanOfThree(strike float64, option func(World, float64) float64) float64 {
	w.Years /= 3
	from := func(spot float64) World { return World{spot, w.Rate, w.Yield, w.Vol, w.Years} }
	return w.Expect(func(first float64) float64 {
		return from(first).Expect(func(second float64) float64 { return option(from(second), 3*strike-first-second) })
	})
}

// Lattice values a right to take payoff on some equally spaced dates, on a tree of Cox, Ross and Rubinstein
// (1979). It averages two trees, whose errors at a kink largely cancel.
func (w World) Lattice(payoff func(price float64) float64, dates, stepsPerDate int) float64 {
	best := func(_ int, price, waiting float64) float64 { return max(waiting, payoff(price)) }
	return w.LatticeUnder(best, dates, stepsPerDate)
}

// LatticeUnder is Lattice for any policy: decide gives the value on a date, counted from 0, from that of waiting.
func (w World) LatticeUnder(decide func(date int, price, waiting float64) float64, dates, stepsPerDate int) float64 {
	tree := func(between int) float64 {
		steps := dates * between
		dt := w.Years / float64(steps)
		up := math.Exp(w.Vol * math.Sqrt(dt))
		discount := math.Exp(-w.Rate * dt)
		p := (math.Exp((w.Rate-w.Yield)*dt) - 1/up) / (up - 1/up)
		values := make([]float64, steps+2)
		for step := steps; step >= 0; step-- {
			price := w.Spot * math.Pow(up, float64(-step))
			for k := range step + 1 {
				values[k] = discount * (p*values[k+1] + (1-p)*values[k])
				if step%between == 0 && step > 0 {
					values[k] = decide(step/between-1, price, values[k])
				}
				price = price * up * up
			}
		}
		return values[0]
	}
	return (tree(stepsPerDate) + tree(stepsPerDate+1)) / 2
}

// DoubleNoTouch pays 1 if the price stays between two levels, by the sine series of Hui, "One-touch double
// barrier binary option values" (1996).
func (w World) DoubleNoTouch(low, high float64) (sum float64) {
	width, x := math.Log(high/low), math.Log(w.Spot/low)
	tilt := w.logDrift() / (w.deviation() * w.deviation())
	for n := 1.0; n < 200; n++ {
		k := n * math.Pi / width
		sum += 2 / width * k / (tilt*tilt + k*k) * (1 - math.Pow(-1, n)*math.Exp(tilt*width)) * math.Sin(k*x) *
			math.Exp(-tilt*x-(tilt*tilt+k*k)*w.deviation()*w.deviation()/2)
	}
	return w.discount() * sum
}

// NoTouch pays 1 if the price stays above a level, by the reflection principle.
func (w World) NoTouch(low float64) float64 {
	b := math.Log(low / w.Spot)
	mu, s := w.logDrift(), w.deviation()
	return w.discount() * (Phi((mu-b)/s) - math.Exp(2*mu*b/(s*s))*Phi((mu+b)/s))
}

// Greeks differentiates a formula.
func (w World) Greeks(price func(World) float64) map[string]float64 {
	slope := func(field func(*World) *float64, h float64) (first, second float64) {
		up, down := w, w
		*field(&up) += h
		*field(&down) -= h
		return (price(up) - price(down)) / (2 * h), (price(up) - 2*price(w) + price(down)) / (h * h)
	}
	g := map[string]float64{}
	g["delta S"], g["gamma S"] = slope(func(w *World) *float64 { return &w.Spot }, 1e-2)
	g["vega S"], _ = slope(func(w *World) *float64 { return &w.Vol }, 1e-5)
	g["rho"], _ = slope(func(w *World) *float64 { return &w.Rate }, 1e-5)
	g["theta"], _ = slope(func(w *World) *float64 { return &w.Years }, 1e-5)
	g["theta"] *= -1
	return g
}
