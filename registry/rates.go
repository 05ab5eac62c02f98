package registry

// RatesPlugin describes a model of the pricing currency's short rate, and makes one for a spec's rates section.
type RatesPlugin struct {
	Name    string
	Doc     string
	Options []Option
	// Example is valid options for one asset named S, as YAML: "reversion: 3%, vol: 1%".
	Example string
	// New is called again for each Greek, with one input moved. An error is reported as bad input.
	New func(Config, Market) (Rates, error)
}

func (p RatesPlugin) declare() declaration {
	return declaration{kind: "rates model", name: p.Name, complete: p.New != nil, options: p.Options}
}

// AddRates adds a model of rates. It refuses a name that is taken.
func (r *Registry) AddRates(p RatesPlugin) error { return add(r, &r.rates, p) }

// Rates lists the models of rates in the order that they were added.
func (r *Registry) Rates() []RatesPlugin { return snapshot(r, &r.rates) }

// Rates is a random short rate, under the measure whose numeraire is the bank account. It speaks only of what the rate
// adds to the forward rates of Market.Rate, and it must reprice that curve: the exponential of minus the excess up to
// any time has a mean of 1. Its methods must change neither it nor the slices that they are given.
//
// A path may begin at a time other than 0, for theta. A model whose steps are approximate is also [Discretised].
type Rates interface {
	// Drivers is how many normals a step takes, and is at least 1. The first is the step's increment of the rate's
	// Brownian motion, over the root of its length. No price is correlated with any other.
	Drivers() int
	// Start has the factors now. Exercise policies regress on those that are random.
	Start() []Vec
	// Step gives the next factors, and the integral over the step of the short rate less the curve's forward rate.
	Step(factors []Vec, step Step) (next []Vec, excess Vec)
	// LogBond is the logarithm of the price at t of 1 paid at the maturity, over that price on the curve.
	LogBond(factors []Vec, t, maturity float64) Vec
	// Correlation is that of the rate's Brownian motion with that of one of Market.Assets.
	Correlation(asset int) float64
}

// GaussianRates are [Rates] under which bonds are lognormal. A process with known vols can then be fitted to a surface
// without simulation.
type GaussianRates interface {
	// BondVol is the vol at t of the bond for a maturity. It is positive, and the bond falls as the motion rises.
	BondVol(t, maturity float64) float64
}

// Diffusion is a process that can serve random rates and foreign assets. The logarithms of its prices are driven by
// Brownian motions, and are the subject of its LocalVariance.
//
// It moves each asset as if rates were fixed, and under the measure of the asset's own currency. The engine then adds
// the rate's excess to the growth of each price that [Market.FeelsRates], and gives a foreign asset its quanto drift by
// shifting the normals. What the process fits to the surface of such a price must allow for Market.Rates.
type Diffusion interface {
	Forwards
	LocalVariance
	// Motions has a row of unit norm for each asset, with its Brownian motion's weight on each of the drivers.
	Motions() [][]float64
	// AssetOf is the asset to which one of State.Factors belongs. No asset's step may read another's price or factors.
	AssetOf(factor int) int
}

// FeelsRates reports whether an asset grows at a random rate, as any that is priced in the pricing currency then does.
func (m Market) FeelsRates(asset int) bool { return m.Rates != nil && m.Assets[asset].Currency == "" }

// Numeraire is what a [Path] has in place of known forwards, where random rates or a quanto drift take those away.
type Numeraire struct {
	// Own is the spec's process, before either was added. It takes the first of the path's drivers.
	Own Process
	// Weight has a mean of 1. A mean that is weighted by it is under the measure in which an asset's own options for a
	// point are priced. For a foreign asset, that is only so within the error of the steps.
	Weight func(asset, point int) Vec
	// Bonds are some zero-coupon bonds at each point, discounted along the path and over their prices now. Each is a
	// martingale with a mean of 1. There are none if rates are fixed.
	Bonds []func(point int) Vec
}
