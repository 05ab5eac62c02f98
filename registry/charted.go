package registry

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
