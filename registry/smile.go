package registry

import (
	"math"

	"github.com/mcdsl/mcdsl/internal/compute/closedform"
	"github.com/mcdsl/mcdsl/internal/market/smile"
	"github.com/mcdsl/mcdsl/result"
)

// Smile is an asset's surface of quoted vols, and the local vol that reprices it without arbitrage. The engine fits
// that once, when a method first needs it, and adjusts it when a Greek moves an input. A process that calls any
// method within its New gets a vega to the surface. A Smile is safe for concurrent use.
type Smile smile.Lazy

func (s *Smile) lazy() *smile.Lazy { return (*smile.Lazy)(s) }

// Quote is a European option's Black vol, on the forward net of cash dividends.
type Quote struct {
	// Label names the quote as its spec or file does.
	Label             string
	Time, Strike, Vol float64
	// Bid and Ask are vols, and are 0 for a quote without a spread.
	Bid, Ask float64
}

// Quotes lists all that were read, by time and then strike, whether or not they are free of arbitrage. It needs no fit.
func (s *Smile) Quotes() (quotes []Quote) {
	for _, q := range s.lazy().Inputs().Quotes {
		quotes = append(quotes, Quote{Label: q.Label, Time: q.Time, Strike: q.Strike, Vol: q.Vol, Bid: q.Bid, Ask: q.Ask})
	}
	return quotes
}

// Forward is the forward price for a time, net of the cash dividends up to and on that date. It needs no fit.
func (s *Smile) Forward(t float64) float64 { return s.lazy().Inputs().Forward(t) }

// Content lists the numbers that decide the smile in terms of moneyness, for the Inputs of a [Fit]. It needs no fit.
func (s *Smile) Content() []float64 { return s.lazy().Inputs().Content() }

// Calibration sets the fitted vols beside the quotes. Its ByQuote is in the order of Quotes.
func (s *Smile) Calibration() result.Calibration { return s.lazy().Calibration() }

// Expiries lists the times that were fitted. Up to each from the one before, and after the last, the local vol
// depends only on the price over its forward.
func (s *Smile) Expiries() []float64 { return s.lazy().Fitted().Expiries() }

// LocalVol is the vol just before a time, where the price is the given multiple of its forward. It is above 0.
func (s *Smile) LocalVol(t, moneyness float64) float64 {
	return s.lazy().Fitted().LocalVol(t, math.Log(moneyness))
}

// FlatVols has a vol for the time up to each of Expiries from the one before. A lognormal price that has those vols,
// and pays the asset's cash dividends, reprices the options at the forward.
func (s *Smile) FlatVols() []float64 { return s.lazy().Fitted().FlatVols() }

// Roughness is the rate at which a path meets other local vols, just before a time, from their slope and curvature in
// the log price. A step must be short beside its reciprocal. It does not change when a Greek moves an input.
func (s *Smile) Roughness(t float64) float64 { return s.lazy().Fitted().Roughness(t) }

// Returns describes the log return over a step under the local vol, by where the step begins.
type Returns struct {
	// From and To bound equally spaced logarithms of the price over its forward, beyond which nothing changes. They
	// stay as they are when a Greek moves an input.
	From, To float64
	// Variance and Third are the return's second and third cumulants at each of those points.
	Variance, Third []float64
}

// Returns is for a step within which no dividend is paid. Steps that are alike get the same pointer, and nothing
// that it points to may be changed.
func (s *Smile) Returns(from, to float64) *Returns {
	return (*Returns)(s.lazy().Fitted().Returns(from, to))
}

// Law is the distribution of an asset's price at one time under its local vol.
type Law struct{ law smile.Law }

// Law is that of the price at a time, after any dividend on that date, given that it is at the spot now. Now is the
// first time of a path, which is 0 except for theta.
func (s *Smile) Law(now, t float64) Law { return Law{s.lazy().Fitted().Law(now, t)} }

// Call is the mean payment of a call. It is not discounted.
func (l Law) Call(strike float64) float64 { return l.law.Call(strike) }

// Mean is that of a payment, and how far off that may be. It reports false unless the payment is piecewise linear,
// with or without jumps, and depends on nothing but the price; and also if cash dividends leave next to nothing of the forward.
func (l Law) Mean(payment Profile) (mean, meanError float64, ok bool) {
	pieces := closedform.Profile(payment).Pieces()
	mean, meanError = l.law.Mean(pieces)
	return mean, meanError, pieces != nil && !l.law.IsExhausted()
}

// Vol is the Black vol at a strike above 0.
func (l Law) Vol(strike float64) float64 { return l.law.Vol(strike) }

// Above is the chance of ending above a positive level.
func (l Law) Above(level float64) float64 { return l.law.Above(level) }

// Density is that of the price, at a positive level.
func (l Law) Density(level float64) float64 { return l.law.Density(level) }
