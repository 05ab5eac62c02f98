package reducers

import (
	"errors"
	"math"
	"slices"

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

func callAt(strike float64) registry.Profile {
	return registry.NewProfile(func(price registry.Vec) registry.Vec { return price.Shift(-strike).Max(registry.Const(0)) })
}

func lastTime(path *registry.Path) float64 { return path.Times[len(path.Times)-1] }

func lastLaw(path *registry.Path, asset int) registry.Law {
	return path.Market.Assets[asset].Smile.Law(path.Times[0], lastTime(path))
}

// onTwin lets a family that needs lognormal prices serve a process with a lognormal twin. Its controls are then those
// of the twin's path, which has the same draws and so stays close to the real one, and their means are exact.
func onTwin(build func(request) (family, error)) func(request) (family, error) {
	return func(r request) (family, error) {
		if twinOf(r.path) == nil {
			return build(r)
		}
		r.path = twinPath(r.path)
		made, err := build(r)
		if err != nil {
			return nil, err
		}
		return func(path *registry.Path) []registry.Control { return made(twinPath(path)) }, nil
	}
}

// twinPath is a path with the states of its process's twin, which pays no dividends. The contract still ends when it
// does on the real path, and that is as good a time as any to stop a martingale.
func twinPath(path *registry.Path) *registry.Path {
	twin := *path
	twin.Process = twinOf(path)
	twin.States = []registry.State{twin.Process.Start()}
	for k, normals := range path.Normals {
		step := registry.Step{From: path.Times[k], To: path.Times[k+1], Normals: slices.Clip(normals[:twin.Process.Drivers()])}
		twin.States = append(twin.States, twin.Process.Step(twin.States[k], step))
	}
	twin.Dividends = false
	twin.Numeraire = nil
	// These would mix the two paths.
	twin.Before, twin.Martingale, twin.Smoothed = nil, nil, nil
	return &twin
}
