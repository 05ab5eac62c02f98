// Package merton is an outside process: the jump-diffusion of Merton, "Option pricing when underlying stock
// returns are discontinuous" (1976). Reducers, early exercise and Greeks work with it as it stands.
package merton

import (
	"math"

	"github.com/mcdsl/mcdsl/registry"
)

// Plugin is what to pass to AddProcess.
func Plugin() registry.ProcessPlugin {
	return registry.ProcessPlugin{
		Name: "merton",
		Doc:  "one asset with lognormal jumps",
		Options: []registry.Option{
			{Name: "vol", Kind: registry.Vols, Required: true, Doc: "of the diffusion"},
			{Name: "intensity", Required: true, Max: 20, Doc: "jumps a year"},
			{Name: "jump_mean", Required: true, Doc: "mean of a jump's logarithm"},
			{Name: "jump_vol", Required: true, Max: 5, Doc: "its standard deviation"},
		},
		Example: "vol: 20%, intensity: 1, jump_mean: -10%, jump_vol: 15%",
		New:     build,
	}
}

// process embeds the market, and so promises that its forwards are the market's.
type process struct {
	registry.Market
	vol                          registry.VolCurve
	intensity, jumpMean, jumpVol float64
}

func build(config registry.Config, market registry.Market) (registry.Process, error) {
	if len(market.Assets) != 1 || market.Assets[0].Spot <= 0 {
		return nil, config.Refuse("", "merton moves one asset, with a spot above 0", "")
	}
	vols, err := config.Vols("vol")
	if err != nil {
		return nil, err
	}
	return &process{
		Market:    market,
		vol:       vols[0],
		intensity: config.Number("intensity"),
		jumpMean:  config.Number("jump_mean"),
		jumpVol:   config.Number("jump_vol"),
	}, nil
}

// Drivers are the diffusion, the count of jumps, and their total size.
func (p *process) Drivers() int { return 3 }

func (p *process) Start() registry.State {
	return registry.State{Prices: []registry.Vec{registry.Const(p.Assets[0].Spot)}}
}

// Step is exact over any time: given the count of jumps, the log return is normal. The drift takes out the mean
// growth of the diffusion and of the jumps, which leaves the market's.
func (p *process) Step(state registry.State, step registry.Step) registry.State {
	variance := p.vol.Variance(step.From, step.To)
	meanJumps := p.intensity * (step.To - step.From)
	jumps := poisson(meanJumps, step.Normals[1].NormCDF())
	logReturn := step.Normals[0].Scale(math.Sqrt(variance)).
		Add(jumps.Scale(p.jumpMean)).
		Add(jumps.Sqrt().Mul(step.Normals[2]).Scale(p.jumpVol))
	drift := -variance/2 - meanJumps*math.Expm1(p.jumpMean+p.jumpVol*p.jumpVol/2)
	price := state.Prices[0].Grow(p.Growth(0, step.From, step.To)*math.Exp(drift), logReturn)
	return registry.State{Prices: []registry.Vec{price}}
}

// poisson inverts the distribution function, by counting the levels that a uniform lies above.
func poisson(mean float64, uniform registry.Vec) (count registry.Vec) {
	const negligible = 1e-13 // No run has enough paths to draw a count that is less likely than this.
	cumulative := 0.0
	for k := 0.0; mean > 0; k++ {
		logFactorial, _ := math.Lgamma(k + 1)
		chance := math.Exp(k*math.Log(mean) - mean - logFactorial)
		if k > mean && chance < negligible {
			break
		}
		cumulative += chance
		count = count.Add(registry.Const(cumulative).Less(uniform))
	}
	return count
}
