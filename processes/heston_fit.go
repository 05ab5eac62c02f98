package processes

import (
	"fmt"
	"math"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/mcdsl/mcdsl/registry"
)

// hestonParameters are in the order of squareRoot's fields, with the ranges within which they are fitted. The
// ranges hold any market's values, and keep the integral for a price quick.
var hestonParameters = [...]struct {
	name        string
	least, most float64
}{{"v0", 1e-5, 4}, {"kappa", 1e-3, 50}, {"theta", 1e-4, 4}, {"xi", 1e-3, 10}, {"rho", -0.999, 0.999}}

// parameterValues and parameterSet have an entry for each of hestonParameters.
type (
	parameterValues [len(hestonParameters)]float64
	parameterSet    [len(hestonParameters)]bool
)

func (v parameterValues) squareRoot() squareRoot { return squareRoot{v[0], v[1], v[2], v[3], v[4]} }

func (p squareRoot) values() parameterValues {
	return parameterValues{p.v0, p.kappa, p.theta, p.xi, p.rho}
}

// named is some of the parameters by their options' names, or nil if the set is empty.
func (p squareRoot) named(set parameterSet) map[string]float64 {
	if set == (parameterSet{}) {
		return nil
	}
	named := map[string]float64{}
	for k, value := range p.values() {
		if set[k] {
			named[hestonParameters[k].name] = value
		}
	}
	return named
}

// readVariance reads an asset's parameters, and fits those that the spec leaves out.
func readVariance(config registry.Config, market registry.Market, asset int) (squareRoot, parameterSet, error) {
	var fit hestonFit
	var missing []string
	for k, parameter := range hestonParameters {
		value, given := config.NumberOf(parameter.name, asset)
		fit.given[k], fit.free[k] = value, !given
		if !given {
			missing = append(missing, parameter.name)
		}
	}
	if missing == nil {
		return fit.given.squareRoot(), fit.free, nil
	}
	name, list := market.Assets[asset].Name, strings.Join(missing, ", ")
	if market.Assets[asset].Smile == nil {
		return squareRoot{}, fit.free, config.Refuse(missing[0], fmt.Sprintf("%s has no %s, and no surface to fit to", name, list),
			fmt.Sprintf("add %s here, or market.assets.%s.surface", list, name))
	}
	risk, err := bondRiskOf(config, market, asset)
	if err != nil {
		return squareRoot{}, fit.free, err
	}
	fit.quotes = newQuoteSet(market, asset)
	for _, expiry := range fit.quotes.expiries {
		risk.takeFrom(expiry.time, expiry.vols)
	}
	fit.target = fit.quotes.marketVols()
	if len(fit.target) < len(missing) {
		return squareRoot{}, fit.free, config.Refuse("", fmt.Sprintf("the %d quotes of %s cannot settle %s", len(fit.target), name, list),
			"give some of them here, or add quotes")
	}
	values, err := config.Fit(registry.Fit{Name: "heston " + name, Inputs: fit.inputs(), Solve: fit.solve, Adjust: fit.adjust})
	if err != nil {
		return squareRoot{}, fit.free, err
	}
	solution := fit.unpack(values)
	fit.warnOfDoubts(config, name, solution.x)
	return fit.parameters(solution.x).squareRoot(), fit.free, nil
}

// hestonFit is the least squares, with equal weights, of Heston's vols against an asset's quotes. Its unknowns are
// the free parameters: rho as it is, and the logarithms of the others, which vary over orders of magnitude.
type hestonFit struct {
	quotes quoteSet
	target []float64
	given  parameterValues
	free   parameterSet
}

func (f hestonFit) inputs() []float64 {
	inputs := f.quotes.numbers()
	for k, value := range f.given {
		if f.free[k] {
			value = math.Inf(1)
		}
		inputs = append(inputs, value)
	}
	return inputs
}

func isLogarithmic(k int) bool { return hestonParameters[k].least > 0 }

// unknowns picks the free parameters out of all five.
func (f hestonFit) unknowns(values parameterValues) (x []float64) {
	for k, value := range values {
		switch {
		case !f.free[k]:
		case isLogarithmic(k):
			x = append(x, math.Log(value))
		default:
			x = append(x, value)
		}
	}
	return x
}

// parameters is all five, given the unknowns.
func (f hestonFit) parameters(x []float64) parameterValues {
	values := f.given
	for k := range values {
		if !f.free[k] {
			continue
		}
		values[k], x = x[0], x[1:]
		if isLogarithmic(k) {
			values[k] = math.Exp(values[k])
		}
	}
	return values
}

func (f hestonFit) problem() registry.LeastSquares {
	var least, most parameterValues
	for k, parameter := range hestonParameters {
		least[k], most[k] = parameter.least, parameter.most
	}
	residuals := func(x, dst []float64) {
		floats.SubTo(dst, f.quotes.vols(f.parameters(x).squareRoot()), f.target)
	}
	return registry.LeastSquares{Size: len(f.target), Residuals: residuals, Lower: f.unknowns(least), Upper: f.unknowns(most)}
}

// starts are an equity's slow and fast variance, and a currency's even smile. The levels of the variance come from
// the quotes nearest the money, at the first expiry and the last.
func (f hestonFit) starts() [][]float64 {
	atTheMoney := func(e quotedExpiry) float64 {
		distances := make([]float64, len(e.moneyness))
		for i, strike := range e.moneyness {
			distances[i] = math.Abs(strike - 1)
		}
		vol := e.vols[floats.MinIdx(distances)]
		return vol * vol
	}
	now, later := atTheMoney(f.quotes.expiries[0]), atTheMoney(f.quotes.expiries[len(f.quotes.expiries)-1])
	vol := math.Sqrt(later)
	return [][]float64{
		f.unknowns(parameterValues{now, 1, later, 2.5 * vol, -0.6}),
		f.unknowns(parameterValues{now, 8, later, 7 * vol, -0.6}),
		f.unknowns(parameterValues{now, 2, later, 3 * vol, 0.2}),
	}
}

// hestonSolution is the best unknowns, with what is needed to follow them as the quotes move.
type hestonSolution struct{ x, curvature []float64 }

func (f hestonFit) unpack(values []float64) hestonSolution {
	n := len(f.unknowns(parameterValues{}))
	return hestonSolution{x: values[:n], curvature: values[n:]}
}

func (f hestonFit) solve() ([]float64, error) {
	problem := f.problem()
	x := problem.Minimise(f.starts()...)
	return append(x, problem.Curvature(x)...), nil
}

func (f hestonFit) adjust(_, values []float64) ([]float64, error) {
	unmoved := f.unpack(values)
	return append(f.problem().Follow(unmoved.x, unmoved.curvature), unmoved.curvature...), nil
}

// warnOfDoubts names the parameters that the quotes press against a bound, and says if there are too few expiries.
func (f hestonFit) warnOfDoubts(config registry.Config, asset string, x []float64) {
	const margin = 1e-9
	var bounded []string
	for k, value := range f.parameters(x) {
		parameter := hestonParameters[k]
		atBound := func(bound float64) bool { return math.Abs(value/bound-1) < margin }
		if f.free[k] && (atBound(parameter.least) || atBound(parameter.most)) {
			bounded = append(bounded, fmt.Sprintf("%s = %.4g", parameter.name, value))
		}
	}
	if bounded != nil {
		config.Warn(fmt.Sprintf("the fit of Heston to %s ended on a bound, with %s; the surface does not settle that, so consider giving it",
			asset, strings.Join(bounded, " and ")))
	}
	if v0, kappa, theta := f.free[0], f.free[1], f.free[2]; len(f.quotes.expiries) == 1 && (kappa || v0 && theta) {
		config.Warn(fmt.Sprintf("the surface of %s has one expiry, which cannot tell v0, kappa and theta apart; consider giving two of them", asset))
	}
}

// poorFit is the root mean square error, in vol, beyond which a fit is warned of. It is wider than most markets' spreads.
const poorFit = 0.01

// warnOfPoorFits warns of each asset whose fitted parameters miss its quotes.
func (p *heston) warnOfPoorFits(config registry.Config) {
	for asset, fitted := range p.fitted {
		if fitted == (parameterSet{}) {
			continue
		}
		if c, _ := p.Calibration(asset); c.RMSError > poorFit {
			config.Warn(fmt.Sprintf("Heston fits the surface of %s poorly: it misses by %.2g vol points rms, and %.2g at most; "+
				"slv would reprice it", p.Assets[asset].Name, 100*c.RMSError, 100*c.MaxError))
		}
		p.warnOfLargeDividends(config, asset)
	}
}

// largeDividends is the share of the forward beyond which cash dividends are warned of. Against simulation on an index's
// skew, the adjustment for them then misses by about a tenth of a vol point in the wings, and by more in proportion.
const largeDividends = 0.04

func (p *heston) warnOfLargeDividends(config registry.Config, asset int) {
	quotes := p.Assets[asset].Smile.Quotes()
	last := quotes[len(quotes)-1].Time
	paid := 1 - p.Assets[asset].Smile.Forward(last)/(p.Assets[asset].Spot*p.Growth(asset, 0, last))
	if paid > largeDividends {
		config.Warn(fmt.Sprintf("cash dividends take %.0f%% of the forward of %s, and the fit of Heston allows for them only to first order, "+
			"so it may miss the quotes by a tenth of a vol point, or several, more than it shows; slv would reprice them", 100*paid, p.Assets[asset].Name))
	}
}
