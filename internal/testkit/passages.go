package testkit

import (
	"math"

	"gonum.org/v1/gonum/integrate/quad"
)

// From is the world at a later time, when the price is known.
func (w World) From(price, time float64) World {
	w.Spot = price
	w.Years -= time
	return w
}

// AtHit is the mean of a function of the time at which the price first reaches a level, counting 0 where it does
// not. It integrates the inverse Gaussian density (Karatzas and Shreve, Brownian Motion and Stochastic Calculus,
// section 3.5.C), and does not discount.
func (w World) AtHit(level float64, f func(time float64) float64) float64 {
	b, drift := math.Log(level/w.Spot)/w.Vol, (w.Rate-w.Yield)/w.Vol-w.Vol/2
	return quad.Fixed(func(root float64) float64 {
		t := root * root
		return 2 * root * f(t) * math.Abs(b) / math.Sqrt(2*math.Pi*t*t*t) * math.Exp(-(b-drift*t)*(b-drift*t)/(2*t))
	}, 0, math.Sqrt(w.Years), 200, nil, 0)
}

// OneTouch pays 1 as soon as the price reaches a level, by the formula of Reiner and Rubinstein, "Unscrambling the
// binary code" (1991).
func (w World) OneTouch(level float64) float64 {
	mu := (w.Rate-w.Yield)/(w.Vol*w.Vol) - 0.5
	lambda := math.Sqrt(mu*mu + 2*w.Rate/(w.Vol*w.Vol))
	ratio, s := level/w.Spot, w.deviation()
	z, side := math.Log(ratio)/s+lambda*s, math.Copysign(1, w.Spot-level)
	return math.Pow(ratio, mu+lambda)*Phi(side*z) + math.Pow(ratio, mu-lambda)*Phi(side*(z-2*lambda*s))
}

// DownAndOutCall is the formula of Merton (1973), for a strike that is not below the barrier.
func (w World) DownAndOutCall(strike, low float64) float64 {
	image := w.From(low*low/w.Spot, 0)
	return w.Call(strike) - math.Pow(low/w.Spot, 2*w.logDrift()/(w.deviation()*w.deviation()))*image.Call(strike)
}

// ExpectUntouched is Expect on the paths that never reach a level, whose density is that of the reflection principle.
func (w World) ExpectUntouched(level float64, f func(price float64) float64) float64 {
	const reach = 8 // deviations
	b, s := math.Log(level/w.Spot), w.deviation()
	far := w.logDrift() - math.Copysign(reach*s, b)
	return w.discount() * quad.Fixed(func(x float64) float64 {
		z := (x - w.logDrift()) / s
		return f(w.Spot*math.Exp(x)) * -math.Expm1(-2*b*(b-x)/(s*s)) * math.Exp(-z*z/2) / (s * math.Sqrt(2*math.Pi))
	}, min(b, far), max(b, far), 200, nil, 0)
}

// GeometricCall is a call on the continuous geometric mean from a time to the end (Kemna and Vorst, 1990).
func (w World) GeometricCall(strike, from float64) float64 {
	variance := w.Vol * w.Vol * (from + (w.Years-from)/3)
	logMean := w.logDrift() / w.Years * (from + w.Years) / 2
	same := World{Spot: w.Spot, Rate: w.Rate, Vol: math.Sqrt(variance / w.Years), Years: w.Years}
	same.Yield = w.Rate - (logMean+variance/2)/w.Years
	return same.Call(strike)
}
