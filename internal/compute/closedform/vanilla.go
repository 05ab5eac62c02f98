package closedform

import (
	"math"
	"math/cmplx"
)

// Vanilla is Size calls or puts. Its prices are undiscounted beyond what Size holds.
type Vanilla struct {
	Strike, Size float64
	Put          bool
}

// AsVanilla recognises a call or a put.
func (p Profile) AsVanilla() (Vanilla, bool) {
	pieces := p.Pieces()
	if len(pieces) != 2 {
		return Vanilla{}, false
	}
	v := Vanilla{Strike: pieces[1].From, Put: pieces[1].size(1) == 0}
	flat, sloped := pieces[0], pieces[1]
	if v.Put {
		flat, sloped = sloped, flat
	}
	v.Size = v.side() * sloped.Slope
	const rounding = 1e-12
	continuous := math.Abs(sloped.Level+sloped.Slope*v.Strike) <= rounding*sloped.size(v.Strike)
	return v, flat.size(1) == 0 && v.Size != 0 && continuous
}

// side is 1 for a call and −1 for a put.
func (v Vanilla) side() float64 {
	if v.Put {
		return -1
	}
	return 1
}

// Black is the price when the log price has the given variance (Black, 1976).
func (v Vanilla) Black(forward, variance float64) float64 {
	side := v.side()
	deviation := math.Sqrt(max(variance, leastVariance))
	d := math.Log(forward/v.Strike) / deviation
	return v.Size * side * (forward*NormCDF(side*(d+deviation/2)) - v.Strike*NormCDF(side*(d-deviation/2)))
}

// Fourier is the price given the characteristic function of the log of the price over its forward, by
// Lewis, "A simple option formula for general jump-diffusion and other exponential Lévy processes" (2001).
func (v Vanilla) Fourier(forward float64, characteristic func(complex128) complex128) float64 {
	moneyness := math.Log(forward / v.Strike)
	breaks := []float64{0}
	// The parts widen geometrically, until what is left of the integral is negligible or there is no hope of that.
	const firstBreak, widening, furthest, negligible = 0.25, 1.1, 1e5, 1e-12
	tail := func(u float64) float64 { return cmplx.Abs(characteristic(complex(u/2, -0.5))) / u }
	for u := firstBreak; u < furthest && tail(u) > negligible; u *= widening {
		breaks = append(breaks, u)
	}
	// This is the mean of the lesser of the price and the strike.
	capped := math.Sqrt(forward*v.Strike) / math.Pi * integrate(func(u float64) float64 {
		return real(cmplx.Exp(complex(0, u*moneyness))*characteristic(complex(u, -0.5))) / (u*u + 0.25)
	}, breaks)
	if v.Put {
		return v.Size * (v.Strike - capped)
	}
	return v.Size * (forward - capped)
}
