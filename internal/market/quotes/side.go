package quotes

import (
	"math"

	"github.com/mcdsl/mcdsl/internal/compute/closedform"
)

// side is 1 for a call and −1 for a put.
type side float64

const (
	call side = 1
	put  side = -1
)

func (s side) String() string {
	if s == put {
		return "put"
	}
	return "call"
}

// black is an option's undiscounted price.
func (s side) black(forward, strike, variance float64) float64 {
	return closedform.Vanilla{Strike: strike, Size: 1, Put: s == put}.Black(forward, variance)
}

// impliedVol is the vol at which an out-of-the-money option has an undiscounted price, or 0 if there is none. A chain
// needs tens of thousands, so this is Newton's method on the logarithm of the price, which is concave in the vol (Jäckel,
// "By implication", 2006), and falls back on bisection only where a step would leave the bracket.
func (s side) impliedVol(price, forward, strike, years float64) float64 {
	const (
		greatestDeviation = 20    // an option is then worth its upper bound, to rounding
		tolerance         = 1e-10 // the error after a step is about the square of that step
		mostSteps         = 100
	)
	if !(price > 0 && price < min(forward, strike)) {
		return 0
	}
	moneyness := math.Log(forward / strike)
	low, high := 0.0, float64(greatestDeviation)
	deviation := min(math.Abs(moneyness)/2+2.5*price/forward, high/2) // The second term is about right at the money.
	for range mostSteps {
		value := s.black(forward, strike, deviation*deviation)
		if value < price {
			low = deviation
		} else {
			high = deviation
		}
		d1 := moneyness/deviation + deviation/2
		vega := forward * math.Exp(-d1*d1/2) / math.Sqrt(2*math.Pi)
		step := math.Log(price/value) * value / vega
		deviation += step
		if math.Abs(step) < tolerance*deviation {
			break
		}
		if !(low < deviation && deviation < high) {
			deviation = (low + high) / 2
		}
	}
	return deviation / math.Sqrt(years)
}
