package smile

import "math"

// Prices in this package are normalised as in Jäckel, "By implication" (2006): the undiscounted price of the option
// that is out of the money, over the geometric mean of its strike and the forward. That depends only on x, the
// logarithm of the strike over the forward, and on the deviation, which is the vol times the root of the time.

func normCDF(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }

// black is the normalised price (Black, 1976).
func black(x, deviation float64) float64 {
	d, root := -math.Abs(x)/deviation, math.Exp(math.Abs(x)/2)
	return normCDF(d+deviation/2)/root - normCDF(d-deviation/2)*root
}

// blackVega is the derivative of black by the deviation.
func blackVega(x, deviation float64) float64 {
	d := x / deviation
	return math.Exp(-d*d/2-deviation*deviation/8) / math.Sqrt(2*math.Pi)
}

// impliedDeviation inverts black from a guess, by Newton's method on the logarithm of the price. That is concave
// in the deviation, so the steps converge from below. It is 0 for a price that no deviation gives.
func impliedDeviation(x, price, guess float64) float64 {
	const mostIterations, tolerance = 100, 1e-7 // the error after a step is about the square of that step
	if !(price > 0 && price < math.Exp(-math.Abs(x)/2)) {
		return 0
	}
	deviation := guess
	for range mostIterations {
		value := black(x, deviation)
		if value <= 0 {
			deviation *= 2
			continue
		}
		step := math.Log(price/value) * value / blackVega(x, deviation)
		deviation += min(max(step, -deviation/2), deviation)
		if math.Abs(step) < tolerance*deviation {
			break
		}
	}
	return deviation
}
