// Package result holds what a pricing run reports. The JSON field names are those of `mcdsl run --json`.
// Times are in years from the valuation date.
package result

// Result is a price and what is known about it.
type Result struct {
	Name   string  `json:"name"`
	Price  float64 `json:"price"`
	StdErr float64 `json:"stderr"`
	// Bias is the likely size of the error that more paths would not remove: that of time steps, bridges and an
	// exercise policy. It is 0 where the method is exact.
	Bias float64 `json:"bias"`
	// CI95 allows for both StdErr and Bias.
	CI95 [2]float64 `json:"ci95"`
	// Paths leaves out pilot and training paths; Seconds includes them.
	Paths    int      `json:"paths"`
	Seed     uint64   `json:"seed"`
	Reducers []string `json:"reducers"`
	// Method is the reducers as they were set up, such as "sobol + control(geometric)".
	Method   string   `json:"method"`
	Steps    int      `json:"steps"`
	Kernels  string   `json:"kernels"`
	Seconds  float64  `json:"seconds"`
	Warnings []string `json:"warnings"`
	// Partial marks the estimate of a run that was cancelled.
	Partial bool `json:"partial,omitempty"`

	// Calibration says, by asset, how the process fits each surface that it uses.
	Calibration map[string]Calibration `json:"calibration,omitempty"`

	// Outputs are the means of the product's outputs, by name: undiscounted, on the date when the contract ends.
	Outputs map[string]Estimate `json:"outputs,omitempty"`

	CashFlows []CashFlow `json:"cash_flows,omitempty"`
	Exercise  *Exercise  `json:"exercise,omitempty"`
	Greeks    *Greeks    `json:"greeks,omitempty"`
	// Risk is the price's derivative by each number of the spec's params, market and process, under its path for --set.
	Risk map[string]Estimate `json:"risk,omitempty"`

	// Solved is set if one of the spec's numbers was found from a target price. All else is then of the solved spec.
	Solved *Solved `json:"solved,omitempty"`
}

// Solved is the value of an input at which the price meets a target.
type Solved struct {
	// Input is a path, as for --set.
	Input  string  `json:"input"`
	Target float64 `json:"target"`
	Value  float64 `json:"value"`
	// StdErr, Bias and CI95 are the price's, over the price's slope by the input.
	StdErr float64    `json:"stderr"`
	Bias   float64    `json:"bias"`
	CI95   [2]float64 `json:"ci95"`
}

// When is a time, and its date if the market has one.
type When struct {
	Time float64 `json:"time"`
	Date string  `json:"date,omitempty"`
}

// CashFlow is what a product with events is expected to do on one date. Controls are not applied to it,
// so the present values add up to the price only within the error of a run without them.
type CashFlow struct {
	When
	Settles      When    `json:"settles"`
	Expected     float64 `json:"expected"`
	PresentValue float64 `json:"present_value"`
	EndChance    float64 `json:"end_chance"`
	// From is set for an event that happens at a hit, at any instant from then up to When. Settles is then the latest
	// that its cash can move.
	From *When `json:"from,omitempty"`
}

// Exercise describes early exercise.
type Exercise struct {
	// European is the value, on the same paths, if no right is used before maturity.
	European       float64 `json:"european"`
	EuropeanStdErr float64 `json:"european_stderr"`
	// The price is a lower bound where the holder decides, and an upper bound where the issuer does. On
	// request, one of these pairs gives the other bound.
	Upper       *float64 `json:"upper,omitempty"`
	UpperStdErr *float64 `json:"upper_stderr,omitempty"`
	Lower       *float64 `json:"lower,omitempty"`
	LowerStdErr *float64 `json:"lower_stderr,omitempty"`

	Regressors []string `json:"regressors"`
	// TrainingPaths is 0 for a policy that was tuned on a lattice.
	TrainingPaths int `json:"training_paths"`
	// GridDates is how many dates stand for an American right.
	GridDates int            `json:"grid_dates,omitempty"`
	Dates     []ExerciseDate `json:"dates"`
}

// ExerciseDate is one chance to exercise.
type ExerciseDate struct {
	When
	// Right is the place in the spec's list, from 1, and By is "holder" or "issuer". Both are left out for a lone right
	// with no when, set or used.
	Right  int     `json:"right,omitempty"`
	By     string  `json:"by,omitempty"`
	Chance float64 `json:"chance"`
	// Boundary is, for one asset, the price beyond which the right is used, and Side is "below" or "above".
	Boundary *float64 `json:"boundary,omitempty"`
	Side     string   `json:"side,omitempty"`
}

// Estimate is a value and its standard error.
type Estimate struct {
	Value  float64 `json:"value"`
	StdErr float64 `json:"stderr"`
}

// Greeks are plain derivatives: per unit of spot, vol, rate or correlation, and per year.
type Greeks struct {
	Delta map[string]Estimate `json:"delta"`
	Gamma map[string]Estimate `json:"gamma"`
	// Vega is by asset, or by parameter for a process with no vol.
	Vega  map[string]Estimate `json:"vega"`
	Rho   Estimate            `json:"rho"`
	Theta Estimate            `json:"theta"`
	// Correlation is by pair, as "A,B". Beyond ten assets all pairs move together, as "all".
	Correlation map[string]Estimate `json:"correlation,omitempty"`
	// ImpliedVol is the Black-Scholes vol of a plain call or put.
	ImpliedVol *Estimate `json:"implied_vol,omitempty"`
}

// Progress is the state of a run.
type Progress struct {
	// Phase is "training", "pilot", "pricing", "bias", "greeks", "risk", "bounds" or "outputs".
	Phase string
	// Done is the share of the phase that is finished, from 0 to 1, where that is known.
	Done float64
	// Paths, Price and StdErr are the estimate so far, from the pricing phase on.
	Paths         int
	Price, StdErr float64
}
