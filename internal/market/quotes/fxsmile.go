package quotes

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/interp"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/market"
	"github.com/mcdsl/mcdsl/internal/numeric"
)

// fxSmile is one expiry's FX quotes, with what turns a delta into a strike. The formulas are those of Reiswich and
// Wystup, "FX volatility smile construction" (2012).
type fxSmile struct {
	conventions conventions
	time        float64
	forward     float64
	foreignRate float64 // integrated to the expiry
	atm         float64
	wings       []wing
}

// rootOf finds where a rising function passes through 0, to the last bit.
func rootOf(f func(float64) float64, low, high float64) float64 {
	const halvings = 100
	low, high = numeric.Bisect(f, low, high, halvings)
	return (low + high) / 2
}

func (s fxSmile) atmStrike() float64 {
	halfVariance := s.atm * s.atm * s.time / 2
	switch {
	case s.conventions.atTheForward:
		return s.forward
	case s.conventions.premiumAdjusted:
		return s.forward * math.Exp(-halfVariance)
	}
	return s.forward * math.Exp(halfVariance)
}

// option finds the strike that has a delta of the given size at a vol.
func (s fxSmile) option(side side, percent int, vol float64) (market.Quote, error) {
	// No quoted delta lies further from the forward than this many standard deviations.
	const reach = 10
	q := market.Quote{Time: s.time, Vol: vol, Label: fmt.Sprintf("%d-delta %s", percent, side)}
	if !(vol > 0) {
		return q, source.Fault("check the signs, and that each number has its %",
			"these quotes give the %s a vol of %.4g%%", q.Label, 100*vol)
	}
	unreachable := source.Fault("long expiries are usually quoted with delta: forward",
		"no strike makes a %s at a vol of %.4g%%", q.Label, 100*vol)
	normal, deviation, sign := distuv.UnitNormal, vol*math.Sqrt(s.time), float64(side)
	delta := float64(percent) / 100 // as a forward delta
	if s.conventions.spotDelta {
		delta *= math.Exp(s.foreignRate)
	}
	strikeAt := func(d2 float64) float64 { return s.forward * math.Exp(-deviation*(d2+deviation/2)) }
	adjusted := func(d2 float64) float64 { return strikeAt(d2) / s.forward * normal.CDF(sign*d2) }
	switch {
	case !(delta < 1):
		return q, unreachable
	case !s.conventions.premiumAdjusted:
		q.Strike = strikeAt(sign*normal.Quantile(delta) - deviation)
	case side == put:
		q.Strike = strikeAt(rootOf(func(d2 float64) float64 { return delta - adjusted(d2) }, -reach-deviation, reach))
	default:
		// A call's adjusted delta rises and then falls with its strike. The market means the strike above the peak.
		decline := func(d2 float64) float64 { return deviation*normal.CDF(d2) - normal.Prob(d2) }
		peak := rootOf(decline, -reach-deviation, reach)
		if !(adjusted(peak) >= delta) {
			return q, unreachable
		}
		q.Strike = strikeAt(rootOf(func(d2 float64) float64 { return adjusted(d2) - delta }, -reach-deviation, peak))
	}
	if !(q.Strike > 0) || math.IsInf(q.Strike, 0) {
		return q, unreachable
	}
	return q, nil
}

// pillars is the options at the money and at each delta, given the smile's own butterflies.
func (s fxSmile) pillars(butterflies []float64) ([]market.Quote, error) {
	pillars := []market.Quote{{Time: s.time, Strike: s.atmStrike(), Vol: s.atm, Label: "atm"}}
	if k := pillars[0].Strike; !(k > 0) || math.IsInf(k, 0) {
		return nil, source.Fault("", "no strike is at the money at a vol of %.4g%%", 100*s.atm)
	}
	for i, w := range s.wings {
		for _, side := range []side{put, call} {
			q, err := s.option(side, w.percent, s.atm+butterflies[i]+float64(side)*w.riskReversal/2)
			if err != nil {
				return nil, err
			}
			coincides := func(other market.Quote) bool { return math.Log(other.Strike) == math.Log(q.Strike) }
			if j := slices.IndexFunc(pillars, coincides); j >= 0 {
				return nil, source.Fault("",
					"these quotes give the %s the same strike as the %s", q.Label, pillars[j].Label)
			}
			pillars = append(pillars, q)
		}
	}
	return pillars, nil
}

// volAt is the natural cubic spline in the log of the strike that passes through the pillars, and goes straight on
// beyond them. It is read only near them.
func volAt(pillars []market.Quote, strike float64) float64 {
	var xs, vols []float64
	for _, p := range slices.SortedFunc(slices.Values(pillars), byTimeAndStrike) {
		xs = append(xs, math.Log(p.Strike))
		vols = append(vols, p.Vol)
	}
	var spline interp.NaturalCubic
	if spline.Fit(xs, vols) != nil {
		return math.NaN()
	}
	x := math.Log(strike)
	inside := min(max(x, xs[0]), xs[len(xs)-1])
	return spline.Predict(inside) + (x-inside)*spline.PredictDerivative(inside)
}

// strangle is a broker's: a put and a call whose strikes and prices all come from one vol.
type strangle struct{ put, call market.Quote }

// excess is how much more the strangle costs on a smile than at its one vol, over the forward. It is NaN
// if the smile has no vol for it.
func (s fxSmile) excess(pillars []market.Quote, legs strangle) (excess float64) {
	for _, leg := range []struct {
		side  side
		quote market.Quote
	}{{put, legs.put}, {call, legs.call}} {
		price := func(vol float64) float64 { return leg.side.black(s.forward, leg.quote.Strike, vol*vol*s.time) }
		vol := volAt(pillars, leg.quote.Strike)
		if !(vol > 0) {
			return math.NaN()
		}
		excess += price(vol) - price(leg.quote.Vol)
	}
	return excess / s.forward
}

// quotes returns the vols by strike that the quotes stand for.
//
// A market strangle fixes only a sum of two prices, at strikes other than the pillars'. So the smile's own butterflies
// are solved for, and the strangle's strikes become quotes too, at the smile's vols. Any fit that matches the quotes
// then reprices both the strangle and the risk reversal, however it interpolates.
func (s fxSmile) quotes() ([]market.Quote, error) {
	butterflies := make([]float64, len(s.wings))
	for i, w := range s.wings {
		butterflies[i] = w.butterfly
	}
	if !s.conventions.marketStrangle || len(s.wings) == 0 {
		return s.pillars(butterflies)
	}
	strangles := make([]strangle, len(s.wings))
	for i, w := range s.wings {
		var err error
		strangles[i].put, err = s.option(put, w.percent, s.atm+w.butterfly)
		if err != nil {
			return nil, err
		}
		strangles[i].call, err = s.option(call, w.percent, s.atm+w.butterfly)
		if err != nil {
			return nil, err
		}
	}
	pillars, err := s.solve(butterflies, strangles)
	if err != nil {
		return nil, err
	}
	// A pillar within this many standard deviations of a strangle's strike gives way to it. The fit's slope can then
	// move it by well under a basis point, and is spared two quotes on top of each other.
	const crowded = 0.02
	quotes := slices.Clone(pillars)
	for i, legs := range strangles {
		for j, leg := range []market.Quote{legs.put, legs.call} {
			leg.Vol = volAt(pillars, leg.Strike)
			own := 1 + 2*i + j
			if math.Abs(math.Log(leg.Strike/pillars[own].Strike)) < crowded*s.atm*math.Sqrt(s.time) {
				quotes[own] = leg
				continue
			}
			leg.Label += " of the strangle"
			quotes = append(quotes, leg)
		}
	}
	return quotes, nil
}

// solve finds the pillars of the smile that reprices each strangle, by Newton's method on the butterflies.
func (s fxSmile) solve(butterflies []float64, strangles []strangle) ([]market.Quote, error) {
	const (
		mostSteps = 100
		tolerance = 1e-13 // of the forward
		stride    = 0.05  // the longest step, as a share of the vol at the money
	)
	excesses := func(dst, butterflies []float64) {
		pillars, err := s.pillars(butterflies)
		for i, legs := range strangles {
			dst[i] = math.NaN()
			if err == nil {
				dst[i] = s.excess(pillars, legs)
			}
		}
	}
	n := len(strangles)
	excess, slopes, step := make([]float64, n), mat.NewDense(n, n, nil), mat.NewVecDense(n, nil)
	for range mostSteps {
		excesses(excess, butterflies)
		if floats.HasNaN(excess) {
			break
		}
		if floats.Norm(excess, math.Inf(1)) < tolerance {
			return s.pillars(butterflies)
		}
		fd.Jacobian(slopes, excesses, butterflies, &fd.JacobianSettings{OriginValue: excess})
		if step.SolveVec(slopes, mat.NewVecDense(n, excess)) != nil {
			break
		}
		shortening := min(stride*s.atm/step.Norm(math.Inf(1)), 1)
		floats.AddScaled(butterflies, -shortening, step.RawVector().Data)
	}
	return nil, source.Fault("a steep skew can make one leg alone as dear as its whole strangle, most often at 10 delta; "+
		"check the numbers, and whether butterfly should be smile",
		"no smile has these risk reversals and also reprices these market strangles")
}
