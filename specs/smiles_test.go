package specs_test

import (
	"math"

	"github.com/mcdsl/mcdsl/internal/testkit"
)

// smilePut is Black and Scholes at the put's own quote.
func smilePut() float64 {
	return testkit.World{Spot: 100, Rate: 0.03, Yield: 0.01, Vol: 0.245, Years: 1}.Put(85)
}

// fxStrangle is Garman and Kohlhagen at the strangle's one vol.
func fxStrangle() float64 {
	w := testkit.World{Spot: 1.1, Rate: 0.04, Yield: 0.02, Vol: 0.104, Years: 1}
	return 1e6 * (w.Put(1.05360) + w.Call(1.20831))
}

// chainAutocall prices the note under the model that chain-autocall.csv was made from, with mids rounded to 0.05. That
// is Rubinstein's displaced diffusion, which is a local vol: the price over its forward, plus 3, is lognormal with a vol
// of 5%. The yield is 1.5%. The note's value is carried back from date to date by the midpoint rule, on the log of that
// sum.
func chainAutocall() float64 {
	const (
		rate, carry  = 0.04, 0.025
		shift, vol   = 3, 0.05
		cells, reach = 400, 0.5
	)
	times := []float64{0, 182.0 / 365, 364.0 / 365, 546.0 / 365, 728.0 / 365}
	last := len(times) - 1
	logAt := func(level float64, date int) float64 {
		return math.Log((level*math.Exp(-carry*times[date]) + shift) / (1 + shift))
	}
	// A piece is a range of the log on a date, and the note's value there. No piece straddles a jump.
	type piece struct{ from, to, value float64 }
	var later []piece
	valueAt := func(date int, x float64) (sum float64) {
		years := times[date+1] - times[date]
		deviation := vol * math.Sqrt(years)
		below := func(y float64) float64 { return testkit.Phi((y-x)/deviation + deviation/2) }
		for _, p := range later {
			sum += p.value * (below(p.to) - below(p.from))
		}
		return sum * math.Exp(-rate*years)
	}
	for date := last; date > 0; date-- {
		called := logAt(1, date)
		pieces := []piece{{called, math.Inf(1), 100 + 4*float64(date)}}
		top := called
		if date == last {
			top = logAt(0.7, date)
			pieces = append(pieces, piece{top, called, 100})
		}
		for i := range cells {
			p := piece{from: top - reach*float64(i+1)/cells, to: top - reach*float64(i)/cells}
			if x := (p.from + p.to) / 2; date == last {
				p.value = 100 * ((1+shift)*math.Exp(x) - shift) * math.Exp(carry*times[date])
			} else {
				p.value = valueAt(date, x)
			}
			pieces = append(pieces, p)
		}
		later = pieces
	}
	return valueAt(0, 0)
}
