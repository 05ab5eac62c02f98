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

// Discretised is a process whose steps are approximate. Without it, a process steps from date to date.
type Discretised interface {
	// StepsPerYear is the default for a simulation that ends at the horizon.
	StepsPerYear(horizon float64) float64
}

// Periodic is a process in discrete time. Each step is one period, and dates move to the nearest. For
// theta, the first steps are a little longer or shorter.
type Periodic interface {
	Period() float64
}

// Forwards is a process whose expected prices are known exactly, on any grid.
type Forwards interface {
	// Growth is the expected price at one time over the price at an earlier one.
	Growth(asset int, from, to float64) float64
}

// Lognormal is a process whose log returns are jointly normal, and independent of the past.
type Lognormal interface {
	Forwards
	// Covariance is that of two assets' log returns between two times.
	Covariance(a, b int, from, to float64) float64
}

// ConditionallyLognormal is a process whose last driver only multiplies the last asset's price by
// a lognormal factor of mean 1.
type ConditionallyLognormal interface {
	// StepWithoutLastDriver leaves that factor out, and returns the variance of its logarithm.
	StepWithoutLastDriver(State, Step) (next State, variance Vec)
}

// LocalVariance is a process that can say how much a price moves within a step. Continuous
// monitoring needs it.
type LocalVariance interface {
	// LocalVariance is the variance between two times, given the states there: of the log price if
	// logarithmic is set, and else of the price.
	LocalVariance(asset int, before, after State, from, to float64) (variance Vec, logarithmic bool)
}

// Floored is a process with a LocalVariance of the price itself, whose prices have a least value.
type Floored interface {
	// Floor is −Inf for an asset that has none.
	Floor(asset int) float64
}

// Piecewise is a process whose parameters jump at known times. The grid includes them.
type Piecewise interface {
	Breaks() []float64
}

// Correlated is a process that mixes its first drivers into its assets' returns.
type Correlated interface {
	// Loadings has a row for each asset, of its return's weight on each of those drivers.
	Loadings() [][]float64
}

// Fourier is a process of one asset with a known characteristic function, which gives a cross-check.
type Fourier interface {
	// Characteristic is the expected value of exp(i·u·x), where x is the log of the price at t over its forward.
	Characteristic(u complex128, t float64) complex128
}

// Given is a process of one asset whose paths are data. Its Step is never called, all its paths are
// used, and no reducer applies.
type Given interface {
	// Prices is the price on every path at a time.
	Prices(t float64) ([]float64, error)
	Paths() int
}
