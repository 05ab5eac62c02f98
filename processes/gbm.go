package processes

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mcdsl/mcdsl/registry"
)

func gbmPlugin() registry.ProcessPlugin {
	return registry.ProcessPlugin{
		Name: "gbm",
		Doc:  "correlated geometric Brownian motions, in exact steps",
		Options: append([]registry.Option{
			{Name: "vol", Kind: registry.Vols, Doc: "a Black vol, a curve of them, or either by asset; default the surface's at the forward"},
		}, correlationOptions()...),
		Example: "vol: 20%",
		New:     newGBM,
	}
}

// gbm is the model of Black and Scholes (1973), with vols that are constant between pillars.
type gbm struct {
	registry.Market
	spots       []registry.Vec
	vols        []registry.VolCurve
	fitted      []*forwardVols // An asset has one if its vols come from its surface.
	correlation *mat.SymDense
	root        [][]float64 // This is the lower triangular root of the correlations.
	mixer       *registry.Mixer
	breaks      []float64
}

func newGBM(config registry.Config, market registry.Market) (registry.Process, error) {
	spots, spotErr := positivePrices(config, market)
	vols, fitted, volErr := readVols(config, market)
	correlation, root, err := readCorrelation(config)
	p := &gbm{Market: market, spots: spots, vols: vols, fitted: fitted, correlation: correlation, root: root}
	p.mixer = registry.NewMixer(root)
	for _, vol := range vols {
		p.breaks = append(p.breaks, vol.Pillars...)
	}
	slices.Sort(p.breaks)
	p.breaks = slices.Compact(p.breaks)
	return p, errors.Join(spotErr, volErr, err)
}

func (p *gbm) Drivers() int          { return len(p.spots) }
func (p *gbm) Start() registry.State { return registry.State{Prices: p.spots} }

// Breaks makes steps end on the pillars. Between two dates the correlation of returns would otherwise
// fall short of the given one, where two vols change at different times.
func (p *gbm) Breaks() []float64 { return p.breaks }

func (p *gbm) Step(state registry.State, step registry.Step) registry.State {
	next, _ := p.advance(state, step, len(p.spots))
	return next
}

func (p *gbm) StepWithoutLastDriver(state registry.State, step registry.Step) (registry.State, registry.Vec) {
	return p.advance(state, step, len(p.spots)-1)
}

// advance uses only the first drivers, and returns the last asset's variance that it thereby left out.
func (p *gbm) advance(state registry.State, step registry.Step, drivers int) (registry.State, registry.Vec) {
	prices := make([]registry.Vec, len(p.spots))
	leftOut := 0.0
	shocks := p.mixer.Mix(step.Normals[:drivers])
	for a, row := range p.root {
		variance := p.vols[a].Variance(step.From, step.To)
		if a == drivers {
			leftOut = variance * row[a] * row[a]
		}
		growth := p.Growth(a, step.From, step.To) * math.Exp(-(variance-leftOut)/2)
		prices[a] = state.Prices[a].Grow(growth, shocks.Row(a).Scale(math.Sqrt(variance)))
	}
	return registry.State{Prices: prices}, registry.Const(leftOut)
}

// Covariance adds up the pieces between pillars, in each of which both vols are constant.
func (p *gbm) Covariance(a, b int, from, to float64) (sum float64) {
	if a == b {
		return p.vols[a].Variance(from, to)
	}
	piece := func(end float64) {
		sum += math.Sqrt(p.vols[a].Variance(from, end) * p.vols[b].Variance(from, end))
		from = end
	}
	for _, t := range p.breaks {
		if from < t && t < to {
			piece(t)
		}
	}
	piece(to)
	return p.correlation.At(a, b) * sum
}

func (p *gbm) LocalVariance(asset int, _, _ registry.State, from, to float64) (registry.Vec, bool) {
	return registry.Const(p.vols[asset].Variance(from, to)), true
}

// Loadings scales the root of the correlations by each asset's vol over the first year, or up to the horizon if it
// has none until then.
func (p *gbm) Loadings() [][]float64 {
	loadings := make([][]float64, len(p.root))
	for a, row := range p.root {
		loadings[a] = make([]float64, len(p.root))
		variance := p.vols[a].Variance(0, 1)
		if variance == 0 && p.Horizon > 1 {
			variance = p.vols[a].Variance(0, p.Horizon) / p.Horizon
		}
		for k, weight := range row {
			loadings[a][k] = weight * math.Sqrt(variance)
		}
	}
	return loadings
}
