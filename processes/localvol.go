package processes

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/mcdsl/mcdsl/registry"
)

func localVolPlugin() registry.ProcessPlugin {
	return registry.ProcessPlugin{
		Name: "local_vol",
		Doc:  "correlated assets whose vols depend on their prices, so as to reprice their surfaces",
		Options: append([]registry.Option{
			{Name: "vol", Kind: registry.Vols, Doc: "as in gbm, for the assets that have no surface"},
		}, correlationOptions()...),
		Example: "vol: 20%",
		New:     newLocalVol,
	}
}

// localVol is the model of Dupire, "Pricing with a smile" (1994), for each asset that has a surface. Any other
// moves as in gbm.
type localVol struct {
	registry.Market
	// flat has the spots, the correlations, and the vols of the assets without a surface. For those with one it has
	// the local vol now.
	flat *gbm
	// steppers is nil for an asset without a surface.
	steppers []*smileStepper
	breaks   []float64
	pace     func() pace
}

func newLocalVol(config registry.Config, market registry.Market) (registry.Process, error) {
	spots, spotErr := positivePrices(config, market)
	correlation, root, correlationErr := readCorrelation(config)
	if err := errors.Join(spotErr, correlationErr); err != nil {
		return nil, err
	}
	p := &localVol{
		Market: market, steppers: make([]*smileStepper, len(spots)),
		flat: &gbm{Market: market, spots: spots, correlation: correlation, root: root, mixer: registry.NewMixer(root)},
	}
	var smiles []*registry.Smile
	for a, asset := range market.Assets {
		vol, hasVol := config.Vol("vol", a)
		switch {
		case asset.Smile != nil:
			if hasVol {
				config.Warn(fmt.Sprintf("%s has a surface, so vol is not used for it", asset.Name))
			}
			smiles = append(smiles, asset.Smile)
			p.steppers[a] = newSmileStepper(asset.Smile)
			vol = constantVol(asset.Smile.LocalVol(0, 1))
		case hasVol:
			p.breaks = append(p.breaks, vol.Pillars...)
		default:
			return nil, config.Refuse("vol", asset.Name+" has neither a surface nor a vol",
				fmt.Sprintf("add market.assets.%s.surface, or give it a vol here as in gbm", asset.Name))
		}
		p.flat.vols = append(p.flat.vols, vol)
	}
	slices.Sort(p.breaks)
	p.breaks = slices.Compact(p.breaks)
	p.flat.breaks = p.breaks
	if len(smiles) == 0 {
		return p.flat, nil
	}
	p.pace = sync.OnceValue(func() pace { return newPace(smiles) })
	return p.underRates(config)
}

func constantVol(vol float64) registry.VolCurve {
	return registry.VolCurve{Variance: func(from, to float64) float64 { return vol * vol * (to - from) }}
}

func (p *localVol) Drivers() int          { return p.flat.Drivers() }
func (p *localVol) Start() registry.State { return p.flat.Start() }
func (p *localVol) Loadings() [][]float64 { return p.flat.Loadings() }

func (p *localVol) Reprices(asset int) bool { return p.steppers[asset] != nil }

// Twin gives each asset with a surface its Black vol at the forward for the horizon.
func (p *localVol) Twin(horizon float64) registry.Process {
	twin := *p.flat
	twin.vols = slices.Clone(twin.vols)
	for a, asset := range p.Assets {
		if asset.Smile != nil {
			twin.vols[a] = constantVol(asset.Smile.Law(0, horizon).Vol(asset.Smile.Forward(horizon)))
		}
	}
	return &twin
}

// Breaks leaves out the surfaces' expiries, since a step allows for what the local vol does during it.
func (p *localVol) Breaks() []float64 { return p.breaks }

func (p *localVol) StepsPerYear(horizon float64) float64 {
	return p.pace().stepsUpTo(horizon, horizon) / horizon
}

func (p *localVol) Clock(t, horizon float64) float64 {
	return p.pace().stepsUpTo(t, horizon) / p.StepsPerYear(horizon)
}

// Step drives each asset by its own mixture of the normals. An asset's vol depends on no other's price, so no
// cross terms are needed for the second weak order.
func (p *localVol) Step(state registry.State, step registry.Step) registry.State {
	prices := make([]registry.Vec, len(state.Prices))
	shocks := p.flat.mixer.Mix(step.Normals)
	for a := range prices {
		growth, shock := p.Growth(a, step.From, step.To), shocks.Row(a)
		if stepper := p.steppers[a]; stepper != nil {
			prices[a] = state.Prices[a].Grow(growth, stepper.logReturn(state.Prices[a], shock, step.From, step.To))
			continue
		}
		variance := p.flat.vols[a].Variance(step.From, step.To)
		prices[a] = state.Prices[a].Grow(growth*math.Exp(-variance/2), shock.Scale(math.Sqrt(variance)))
	}
	return registry.State{Prices: prices}
}

// LocalVariance is that of a step from halfway between the two prices.
func (p *localVol) LocalVariance(asset int, before, after registry.State, from, to float64) (registry.Vec, bool) {
	stepper := p.steppers[asset]
	if stepper == nil {
		return p.flat.LocalVariance(asset, before, after, from, to)
	}
	return p.halfway(asset, before, after, from).LookUp(stepper.bridge(from, to).variance), true
}

// VarianceSlope is the slope of LocalVariance in the log price.
func (p *localVol) VarianceSlope(asset int, before, after registry.State, from, to float64) registry.Vec {
	stepper := p.steppers[asset]
	if stepper == nil {
		return registry.Const(0)
	}
	return p.halfway(asset, before, after, from).LookUp(stepper.bridge(from, to).slope)
}

// halfway is the mean of two states' log prices, over the forward at the first.
func (p *localVol) halfway(asset int, before, after registry.State, from float64) registry.Vec {
	mean := before.Prices[asset].Log().Add(after.Prices[asset].Log()).Scale(0.5)
	return mean.Shift(-math.Log(p.Assets[asset].Smile.Forward(from)))
}
