package testkit

import (
	"math"
	"math/cmplx"
)

// Variance is that of Heston's model.
type Variance struct{ V0, Kappa, Theta, Xi, Rho float64 }

// HestonCall is the integral of Lewis, "A simple option formula for general jump-diffusion and other exponential Lévy
// processes" (2001), by the trapezoid rule. It does not read the world's vol.
func (w World) HestonCall(strike float64, v Variance) float64 {
	const step, negligible = 0.125, 1e-13
	forward, sum := w.Spot*math.Exp((w.Rate-w.Yield)*w.Years), 0.0
	for u, weight := 0.0, 0.5; ; u, weight = u+step, 1 {
		term := v.characteristic(complex(u, -0.5), w.Years) / complex(u*u+0.25, 0)
		sum += weight * real(term*cmplx.Exp(complex(0, u*math.Log(forward/strike))))
		if !(cmplx.Abs(term) > negligible) {
			return w.discount() * (forward - math.Sqrt(forward*strike)*sum*step/math.Pi)
		}
	}
}

// characteristic is that of the log price over its forward, in the form of Albrecher and others, "The little Heston
// trap" (2007).
func (v Variance) characteristic(u complex128, years float64) complex128 {
	t, xi2 := complex(years, 0), complex(v.Xi*v.Xi, 0)
	b := complex(v.Kappa, 0) - complex(0, v.Rho*v.Xi)*u
	d := cmplx.Sqrt(b*b + xi2*u*(u+1i))
	g, decay := (b-d)/(b+d), cmplx.Exp(-d*t)
	ofMean := complex(v.Kappa*v.Theta, 0) * ((b-d)*t - 2*cmplx.Log((1-g*decay)/(1-g)))
	ofStart := complex(v.V0, 0) * (b - d) * (1 - decay) / (1 - g*decay)
	return cmplx.Exp((ofMean + ofStart) / xi2)
}

// ImpliedVol is that at which a call has a price, by bisection.
func (w World) ImpliedVol(strike, price float64) float64 {
	low, high := 0.0, 5.0
	for range 60 {
		w.Vol = (low + high) / 2
		if w.Call(strike) < price {
			low = w.Vol
		} else {
			high = w.Vol
		}
	}
	return w.Vol
}
