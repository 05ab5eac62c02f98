package registry

// Skewed is a process with a [LocalVariance] that tends to change as the price moves, within one step. Continuous
// monitoring then allows for the variance's being different near a barrier, which needs far fewer steps.
type Skewed interface {
	// VarianceSlope is the change in LocalVariance that goes with a unit rise of the log price, or of the price if
	// that variance is not logarithmic.
	VarianceSlope(asset int, before, after State, from, to float64) Vec
}

// HeavyTailed is a process whose prices can have much of their mean on paths too rare to come up. The engine then
// takes that part from the known forward where it can, and warns where it cannot.
type HeavyTailed interface {
	// HasHeavyTail reports whether an asset's price at the horizon has no variance, or one too large to sample.
	HasHeavyTail(asset int, horizon float64) bool
}
