package processes

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/mcdsl/mcdsl/registry"
	"github.com/mcdsl/mcdsl/result"
)

// quoteSet is an asset's quotes as a model without dividends must see them.
//
// The engine takes cash dividends off the price. Bos and Vandermark, "Finessing fixed dividends" (2002), show that to
// first order this is an option on a price without them, whose forward and strike are both raised by the part of each
// dividend that is paid late.
type quoteSet struct{ expiries []quotedExpiry }

// quotedExpiry is the quotes of one time, in units of its forward net of dividends.
type quotedExpiry struct {
	time float64
	// late is the dividends' late part.
	late            float64
	moneyness, vols []float64
}

func newQuoteSet(market registry.Market, asset int) quoteSet {
	var set quoteSet
	smile := market.Assets[asset].Smile
	for _, quote := range smile.Quotes() {
		if n := len(set.expiries); n == 0 || set.expiries[n-1].time != quote.Time {
			set.expiries = append(set.expiries, quotedExpiry{time: quote.Time, late: lateDividends(market, asset, quote.Time)})
		}
		expiry := &set.expiries[len(set.expiries)-1]
		expiry.moneyness = append(expiry.moneyness, quote.Strike/smile.Forward(quote.Time))
		expiry.vols = append(expiry.vols, quote.Vol)
	}
	return set
}

// lateDividends weights each dividend up to an expiry by the share of the time that passes before it. That is the
// mean, over times, of what is still to be paid. It is given over the forward.
func lateDividends(market registry.Market, asset int, expiry float64) float64 {
	const samples, rounding = 64, 1e-12
	smile := market.Assets[asset].Smile
	forward := smile.Forward(expiry)
	unpaid := func(t float64) float64 { return smile.Forward(t)*market.Growth(asset, t, expiry)/forward - 1 }
	if unpaid(0) < rounding {
		return 0
	}
	sum := 0.0
	for k := range samples {
		sum += unpaid(expiry * (float64(k) + 0.5) / samples)
	}
	return sum / samples
}

// numbers lists all that the set holds.
func (s quoteSet) numbers() (all []float64) {
	for _, e := range s.expiries {
		all = append(all, e.time, e.late)
		all = append(append(all, e.moneyness...), e.vols...)
	}
	return all
}

// marketVols is the quoted vols, in the order of the smile's quotes.
func (s quoteSet) marketVols() (vols []float64) {
	for _, e := range s.expiries {
		vols = append(vols, e.vols...)
	}
	return vols
}

// vols is Heston's Black vols for the same options.
func (s quoteSet) vols(p squareRoot) (vols []float64) {
	for _, e := range s.expiries {
		logStrikes := make([]float64, len(e.moneyness))
		for i, strike := range e.moneyness {
			logStrikes[i] = math.Log((strike + e.late) / (1 + e.late))
		}
		deviation, rootTime := math.Sqrt(p.meanTotal(e.time)), math.Sqrt(e.time)
		for i, excess := range p.excessOverBlack(e.time, logStrikes) {
			price := (1 + e.late) * (outOfTheMoney(logStrikes[i], deviation) + excess)
			vols = append(vols, impliedDeviation(math.Log(e.moneyness[i]), price, e.vols[i]*rootTime)/rootTime)
		}
	}
	return vols
}

// outOfTheMoney is Black's price, for a forward of 1, of the put at a strike below that and the call at one above.
func outOfTheMoney(logStrike, deviation float64) float64 {
	if deviation == 0 {
		return 0
	}
	side := math.Copysign(1, logStrike)
	d := -logStrike / deviation
	chance, share := distuv.UnitNormal.CDF(side*(d-deviation/2)), distuv.UnitNormal.CDF(side*(d+deviation/2))
	return side * (share - math.Exp(logStrike)*chance)
}

// impliedDeviation inverts outOfTheMoney from a guess, by Newton's method on the logarithm of the price. That is
// concave in the deviation, so the method converges from any start.
func impliedDeviation(logStrike, price, guess float64) float64 {
	// A price below the least is lost in the error of the integral that gave it.
	const leastPrice, mostIterations, tolerance = 10 * fourierAccuracy, 60, 1e-8
	price = max(price, leastPrice)
	deviation := guess
	for range mostIterations {
		value := outOfTheMoney(logStrike, deviation)
		vega := distuv.UnitNormal.Prob(deviation/2 - logStrike/deviation)
		step := math.Log(price/value) * value / vega
		if math.IsNaN(step) || math.IsInf(step, 0) {
			step = deviation
		}
		// The limits keep a poor start from leaping to where the formula underflows.
		deviation += min(max(step, -deviation/2), deviation)
		if math.Abs(step) < tolerance*deviation {
			break
		}
	}
	return deviation
}

// calibrationOf sets a model's vols beside all of a smile's quotes.
func calibrationOf(smile *registry.Smile, vols []float64) result.Calibration {
	calibration := result.Calibration{Quotes: len(vols), Adjusted: []result.FittedQuote{}}
	for _, q := range smile.Quotes() {
		calibration.ByQuote = append(calibration.ByQuote, result.FittedQuote{
			Label: q.Label, Time: q.Time, Strike: q.Strike, MarketVol: q.Vol, BidVol: q.Bid, AskVol: q.Ask,
		})
	}
	return withModelVols(calibration, func(i int, _ result.FittedQuote) float64 { return vols[i] })
}

// withModelVols is a calibration with another model's vol for each quote, and the errors that follow.
func withModelVols(c result.Calibration, volOf func(i int, q result.FittedQuote) float64) result.Calibration {
	c.ByQuote = slices.Clone(c.ByQuote)
	c.MaxError = 0
	squares := 0.0
	for i, q := range c.ByQuote {
		c.ByQuote[i].ModelVol = volOf(i, q)
		if miss := math.Abs(c.ByQuote[i].ModelVol - q.MarketVol); !q.Dropped {
			c.MaxError = max(c.MaxError, miss)
			squares += miss * miss
		}
	}
	c.RMSError = math.Sqrt(squares / float64(max(c.Quotes, 1)))
	return c
}
