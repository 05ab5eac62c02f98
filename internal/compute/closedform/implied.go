package closedform

import "math"

// Prices in this file are normalised as in Jäckel, "By implication" (2006): the undiscounted price of the option that
// is out of the money, over the geometric mean of its strike and the forward. That depends only on x, the logarithm of
// the strike over the forward, and on the deviation, which is the vol times the root of the time.

// NormCDF is the standard normal distribution function.
func NormCDF(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }

// NormalisedBlack is the normalised price (Black, 1976).
func NormalisedBlack(x, deviation float64) float64 {
	d, root := -math.Abs(x)/deviation, math.Exp(math.Abs(x)/2)
	return NormCDF(d+deviation/2)/root - NormCDF(d-deviation/2)*root
}

// NormalisedVega is the derivative of NormalisedBlack by the deviation.
func NormalisedVega(x, deviation float64) float64 {
	d := x / deviation
	return math.Exp(-d*d/2-deviation*deviation/8) / math.Sqrt(2*math.Pi)
}

// ImpliedDeviation inverts NormalisedBlack from a guess, by Newton's method on the logarithm of the price. That is
// concave in the deviation, so the steps converge from below. It is 0 for a price that no deviation gives.
func ImpliedDeviation(x, price, guess float64) float64 {
	const mostIterations, tolerance = 100, 1e-7 // the error after a step is about the square of that step
	if !(price > 0 && price < math.Exp(-math.Abs(x)/2)) {
		return 0
	}
	deviation := guess
	for range mostIterations {
		value := NormalisedBlack(x, deviation)
		if value <= 0 {
			deviation *= 2
			continue
		}
		step := math.Log(price/value) * value / NormalisedVega(x, deviation)
		deviation += min(max(step, -deviation/2), deviation)
		if math.Abs(step) < tolerance*deviation {
			break
		}
	}
	return deviation
}

// ImpliedVol inverts Black. It reports false for a price that no vol gives.
func (v Vanilla) ImpliedVol(price, forward, years float64) (float64, bool) {
	timeValue := price/v.Size - max(v.side()*(forward-v.Strike), 0)
	x, normalised := math.Log(v.Strike/forward), timeValue/math.Sqrt(forward*v.Strike)
	guess := math.Abs(x)/2 + math.Sqrt(2*math.Pi)*normalised // The second term is about right at the money.
	deviation := ImpliedDeviation(x, normalised, guess)
	return deviation / math.Sqrt(years), deviation > 0
}
