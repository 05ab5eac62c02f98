package registry

import (
	"fmt"

	"github.com/mcdsl/mcdsl/result"
)

// Fit is something costly that a process works out from the market, such as its parameters. [Config.Fit] keeps
// the values, so that a price, its Greeks, a cluster's workers and the trades of a book all share one solution.
type Fit struct {
	// Name tells a process's fits apart, as "leverage S" does.
	Name string
	// Inputs is every number on which the values depend.
	Inputs []float64
	Solve  func() (values []float64, err error)
	// Adjust takes the place of Solve when a Greek has moved some of the Inputs. It is given the unmoved inputs and
	// their values, and should be quick, and smooth in the move. If it is nil, Solve is called again.
	Adjust func(inputs, values []float64) ([]float64, error)
}

// Calibrated is a process that reports its own fit to a surface. For any other, a result has that of each smile
// whose fit the process used.
type Calibrated interface {
	// Calibration reports false for an asset that was not fitted.
	Calibration(asset int) (result.Calibration, bool)
}

// Repricer is a process that gives assets the laws of their smiles. Their options are then controls.
type Repricer interface {
	// Reprices reports whether an asset's price has its Smile's Law at all times, but for the error of the steps.
	Reprices(asset int) bool
}

// Fitting says how a fit by simulation is to be made. The zero Fitting is the usual way. An [Estimated] process should follow
// it, and tell its fits apart by adding Label to their names.
type Fitting struct {
	// Refinement is how many times the fit's error is to be halved, to meet a tolerance. It is at most 3.
	Refinement int
	// Stream chooses the random numbers. Comparing two streams shows the fit's noise in the Greeks and the risk.
	Stream int
}

// Label is empty for the zero Fitting, and different for each other.
func (f Fitting) Label() string {
	if f == (Fitting{}) {
		return ""
	}
	return fmt.Sprintf(", refinement %d, stream %d", f.Refinement, f.Stream)
}

// Estimated is a process with something fitted by simulation, whose error is then a part of the price's bias.
type Estimated interface {
	// Rougher is the same process from a fit with several times the error. It takes the same drivers and steps.
	Rougher() Process
}

// ImpliedVols is a [Calibrated] process that can give its own smile between the quotes. The report of a fit then draws
// that smile, and the density that goes with it.
type ImpliedVols interface {
	// ImpliedVols has the Black vol of the process's European option at each strike, on the forward net of cash
	// dividends. A vol of 0 stands for one that cannot be told.
	ImpliedVols(asset int, t float64, strikes []float64) []float64
}

// Mapped is a [Calibrated] process that has fitted a function of time and price, such as a leverage function. The
// report of a fit draws it.
type Mapped interface {
	// Map reports false for an asset that has none.
	Map(asset int) (FittedMap, bool)
}

// FittedMap is a positive function of time and price.
type FittedMap struct {
	// Name says what it is, as "leverage" does.
	Name string
	// At takes the price as a multiple of its forward.
	At func(t, moneyness float64) float64
}
