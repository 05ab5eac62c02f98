package registry

import "math"

// ProcessPlugin describes a process and makes one for a spec.
type ProcessPlugin struct {
	Name    string
	Doc     string
	Options []Option
	// Example is valid options for one asset named S, as YAML: "vol: 20%".
	Example string
	// Offers names the first of State.Factors, which expressions can then read.
	Offers []string
	// OffersList names a list that expressions can read, whose elements are the first factors, one for each asset.
	// With several assets it takes the place of Offers.
	OffersList string
	// New is called again for each Greek, with one input moved. An error is reported as bad input.
	New func(Config, Market) (Process, error)
}

// Market is the part of the market that a product uses. Times are in years from now.
type Market struct {
	Assets []Asset
	// Rate is the short rate's integral between two times.
	Rate func(from, to float64) float64
	// Horizon is the last time that will be simulated.
	Horizon float64
	// Now is the time at which paths begin, which is 0 except for theta.
	Now float64
	// Rates is nil unless the short rate is random. Only a [Diffusion] can serve it, and Rate is then the curve's.
	Rates Rates
	// Fitting is for a process that is [Estimated].
	Fitting Fitting
}

// Asset is one underlying. The engine, not the process, takes its cash dividends off its price.
type Asset struct {
	Name string
	Spot float64
	// Yield is the dividend yield's integral between two times.
	Yield func(from, to float64) float64
	// Smile is nil unless the asset has a surface.
	Smile *Smile
	// Currency names the asset that is the exchange rate of a foreign one, which only a [Diffusion] can serve. Yield then
	// includes the pricing currency's rate less the foreign one, so that Growth is in the asset's own currency.
	Currency string
}

// Growth is the factor by which an asset's price is expected to grow between two times. A process that
// embeds its Market thereby offers [Forwards].
func (m Market) Growth(asset int, from, to float64) float64 {
	return math.Exp(m.Rate(from, to) - m.Assets[asset].Yield(from, to))
}

// State is all that a path's future depends on.
type State struct {
	Prices  []Vec // one for each of Market.Assets
	Factors []Vec // anything else, such as a variance; exercise policies regress on them
}

// Step is one step of the simulation.
type Step struct {
	From, To float64
	Normals  []Vec // independent standard normals, one for each driver
}

// Process turns independent normals into the next state. Its methods may be called many times, for
// many simulations, and must change neither the process nor the slices that they are given.
type Process interface {
	// Drivers is how many normals a step takes. Those that it leaves unused cost nothing.
	Drivers() int
	Start() State
	Step(State, Step) State
}
