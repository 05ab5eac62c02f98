package reducers

import (
	"errors"
	"math"

	"github.com/mcdsl/mcdsl/registry"
)

// mostMeanError is the share of its mean by which a control may be off. An option that is further out of the money than
// that allows is better left to the paths.
const mostMeanError = 0.01

// vanillaControls is, for each asset that reprices its smile, the European nearest to the product, or else a call at
// the money. Their means come from the fit and not from the steps, so besides noise they take out of the price
// whatever error of the steps it shares with them.
func vanillaControls(r request) (family, error) {
	repricer, ok := ownProcess(r.path).(registry.Repricer)
	if !ok {
		return nil, errors.New("needs a process that reprices a surface")
	}
	if !r.named && len(r.path.Market.Assets) > mostAssetsInDetail {
		return nil, errors.New("is left out for many assets")
	}
	// What is chosen here goes by the request's path, so that it stays put when a Greek moves the market.
	type vanilla struct {
		asset    int
		useFinal bool
		strike   float64
	}
	var vanillas []vanilla
	for a, asset := range r.path.Market.Assets {
		if !repricer.Reprices(a) {
			continue
		}
		law, strike := lastLaw(r.path, a), asset.Smile.Forward(lastTime(r.path))
		if _, _, priced := law.Mean(callAt(strike)); priced {
			payment, _ := r.path.Final(a)
			mean, meanError, priced := law.Mean(payment)
			useFinal := priced && payment.Varies() && meanError < mostMeanError*math.Abs(mean)
			vanillas = append(vanillas, vanilla{a, useFinal, strike})
		}
	}
	if vanillas == nil {
		return nil, errors.New("needs an asset with a surface, and a forward that its dividends do not use up")
	}
	return func(path *registry.Path) (controls []registry.Control) {
		for _, v := range vanillas {
			payment := callAt(v.strike)
			if v.useFinal {
				payment, _ = path.Final(v.asset)
			}
			c := registry.Control{Name: "vanilla", Value: payment.At(path.States[len(path.Times)-1].Prices[v.asset])}
			if path.Numeraire != nil {
				c.Value = c.Value.Mul(path.Numeraire.Weight(v.asset, len(path.Times)-1))
			}
			c.Mean, c.MeanError, _ = lastLaw(path, v.asset).Mean(payment)
			controls = append(controls, c)
		}
		return controls
	}, nil
}

func lastLaw(path *registry.Path, asset int) registry.Law {
	return path.Market.Assets[asset].Smile.Law(path.Times[0], lastTime(path))
}
