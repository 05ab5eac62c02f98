package processes

import (
	"math"
	"math/cmplx"
	"slices"
)

// This file prices the options of one expiry under Heston, all at once. It takes the integral of Lewis, "A simple
// option formula for general jump-diffusion and other exponential Lévy processes" (2001), less that of Black's
// model with the same mean variance, as Andersen and Piterbarg advise. The difference has no poles near the line of
// integration, so the trapezoid rule's error falls exponentially. With a step of Δ, that error is the difference in
// price at a strike 2π/Δ away in the log, so the step follows from how fat the tails are.

const (
	// fourierAccuracy is the error allowed in a price, over the forward. It is a hundredth of a basis point of vol
	// for an option five deviations out.
	fourierAccuracy = 1e-12
	// gaussianReach is how many deviations out Black's own price is below that error.
	gaussianReach = 7
	// mostFourierNodes bounds the work for parameters near a corner of their range, where accuracy then suffers.
	mostFourierNodes = 1 << 14
)

// excessOverBlack is, for some logs of strike over forward, how much more than Black's formula an option is worth.
// The values are for a forward of 1 and are not discounted, and Black's total variance is meanTotal.
func (p squareRoot) excessOverBlack(t float64, logStrikes []float64) []float64 {
	total := p.meanTotal(t)
	furthest := max(-slices.Min(logStrikes), slices.Max(logStrikes))
	period := furthest + gaussianReach*math.Sqrt(total) - math.Log(fourierAccuracy)/p.tailDecay(t)
	step := 2 * math.Pi / period
	var integrand []complex128
	for k := range mostFourierNodes {
		u := float64(k) * step
		square := u*u + 0.25
		heston, black := p.characteristic(complex(u, -0.5), t), math.Exp(-total*square/2)
		integrand = append(integrand, (complex(black, 0)-heston)*complex(1/square, 0))
		// Both fall from here on, so what is left of the integral is less than their size over u.
		if math.Abs(real(heston))+math.Abs(imag(heston))+black < fourierAccuracy*u {
			break
		}
	}
	integrand[0] /= 2
	excess := make([]float64, len(logStrikes))
	for i, k := range logStrikes {
		// The sum is a polynomial in one step's turn, which Horner's rule takes without a sine for each node.
		turn, sum := cmplx.Rect(1, -step*k), complex(0, 0)
		for _, value := range slices.Backward(integrand) {
			sum = sum*turn + value
		}
		excess[i] = math.Exp(k/2) * step * real(sum) / math.Pi
	}
	return excess
}

// tailDecay is the rate, in the log strike, at which the price of an option far out of the money falls beside the
// root of its strike. It is the distance from ½ of the nearest power whose mean is infinite (Lee, "The moment formula
// for implied volatility at extreme strikes", 2004).
func (p squareRoot) tailDecay(t float64) float64 {
	const halvings, thinnest = 40, 1e4
	finite, infinite := 0.5, thinnest
	for range halvings {
		middle := math.Sqrt(finite * infinite)
		if min(p.explosionTime(0.5+middle), p.explosionTime(0.5-middle)) > t {
			finite = middle
		} else {
			infinite = middle
		}
	}
	return finite
}
