package registry

// This file has the optional interfaces of a process. Those that concern a fit are in fit.go, and Diffusion is in rates.go.

// Discretised is a process whose steps are approximate. Without it, a process steps from date to date.
type Discretised interface {
	// StepsPerYear is the default for a simulation that ends at the horizon.
	StepsPerYear(horizon float64) float64
}

// Paced is a [Discretised] process that needs shorter steps at some times than at others. Unless the spec sets the
// number of steps, they are equal on its clock.
type Paced interface {
	// Clock rises from 0 at time 0 to the horizon at the horizon.
	Clock(t, horizon float64) float64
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

// HeavyTailed is a process whose prices can have much of their mean on paths too rare to come up. The engine then
// takes that part from the known forward where it can, and warns where it cannot.
type HeavyTailed interface {
	// HasHeavyTail reports whether an asset's price at the horizon has no variance, or one too large to sample.
	HasHeavyTail(asset int, horizon float64) bool
}

// Lognormal is a process whose log returns are jointly normal, and independent of the past.
type Lognormal interface {
	Forwards
	// Covariance is that of two assets' log returns between two times.
	Covariance(a, b int, from, to float64) float64
}

// Twinned is a process that has a [Lognormal] one close to it. The controls that need lognormal prices are then
// taken from that twin's path, on the same draws.
type Twinned interface {
	// Twin is for a path that ends at the horizon. It takes the first of the process's drivers, or all of them, and
	// its steps are exact on the process's grid.
	Twin(horizon float64) Process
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

// Skewed is a process with a [LocalVariance] that tends to change as the price moves, within one step. Continuous
// monitoring then allows for the variance's being different near a barrier, which needs far fewer steps.
type Skewed interface {
	// VarianceSlope is the change in LocalVariance that goes with a unit rise of the log price, or of the price if
	// that variance is not logarithmic.
	VarianceSlope(asset int, before, after State, from, to float64) Vec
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
