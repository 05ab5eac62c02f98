package processes

import (
	"fmt"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/registry"
)

func garchPlugin() registry.ProcessPlugin {
	return registry.ProcessPlugin{
		Name: "garch",
		Doc:  "Duan's risk-neutral GARCH, which includes ARCH(p) and EWMA",
		Options: []registry.Option{
			nonNegative("omega", "constant of the variance, per period"),
			{
				Name: "alpha", Kind: registry.Numbers, Required: true, Max: math.Inf(1),
				Doc: "weights of the squared shocks, latest first",
			},
			nonNegative("beta", "weight of the last variance"),
			{Name: "lambda", Doc: "price of risk; default 0"},
			{Name: "h0", Max: math.Inf(1), Doc: "the first period's variance; default the long-run one"},
			{Name: "periods", Fixed: true, Default: 252, Min: 1, Max: 1e6, Doc: "periods in a year; default 252"},
		},
		Example: "omega: 1e-5, alpha: 0.1, beta: 0.85",
		Offers:  []string{"variance"},
		New:     newGARCH,
	}
}

// garch is the model of Duan, "The GARCH option pricing model" (1995). A period's log return has a variance
// h, and with z for its normal the next is
//
//	omega + beta·h + alpha[0]·h·(z − lambda)² + the later alphas times the earlier such squared shocks.
//
// The factors are the next period's variance and the earlier squared shocks that still count, all at annual rates.
type garch struct {
	registry.Market
	spot                             []registry.Vec
	omega, beta, lambda, h0, periods float64
	alpha                            []float64
	byAlpha                          *registry.Mixer
}

const (
	// A persistence is a sum of typed decimals, so it counts as 1 from this far below 1 to this far above.
	persistenceRoundingBelow, persistenceRoundingAbove = 1e-12, 1e-9
	// suspiciousVol is a yearly vol that suggests a yearly variance was given for one period's.
	suspiciousVol = 2
	// periodRounding is how far a step's length, in periods, may be from 1 by rounding alone.
	periodRounding = 1e-9
)

func newGARCH(config registry.Config, market registry.Market) (registry.Process, error) {
	spot, err := onePositivePrice(config, market)
	p := &garch{
		Market: market, spot: spot,
		omega: config.Number("omega"), alpha: config.Numbers("alpha"), beta: config.Number("beta"),
		lambda: config.Number("lambda"), periods: config.Number("periods"),
	}
	p.byAlpha = registry.NewMixer([][]float64{p.alpha})
	persistence := p.beta
	for _, alpha := range p.alpha {
		persistence += alpha
	}
	switch {
	case config.Has("h0"):
		p.h0 = config.Number("h0")
	case persistence > 1-persistenceRoundingBelow:
		message := fmt.Sprintf("alpha and beta add up to %.6g, so there is no long-run variance to start from", persistence)
		return nil, config.Refuse("", message, "add h0")
	default:
		p.h0 = p.omega / (1 - persistence)
	}
	if persistence > 1+persistenceRoundingAbove {
		config.Warn(fmt.Sprintf("alpha and beta add up to %.6g, so the variance grows without bound", persistence))
	}
	if vol := math.Sqrt(p.h0 * p.periods); vol > suspiciousVol {
		config.Warn(fmt.Sprintf("the first period's variance is a vol of %.0f%% a year; h0 and omega are per period",
			100*vol))
	}
	return p, err
}

func (p *garch) Drivers() int    { return 1 }
func (p *garch) Period() float64 { return 1 / p.periods }

func (p *garch) Start() registry.State {
	variance := registry.Const(p.h0 * p.periods)
	return registry.State{Prices: p.spot, Factors: slices.Repeat([]registry.Vec{variance}, len(p.alpha))}
}

func (p *garch) Step(state registry.State, step registry.Step) registry.State {
	variance, z := state.Factors[0], step.Normals[0]
	dt := step.To - step.From
	surprise := z.Shift(-p.lambda)
	shocks := append([]registry.Vec{surprise.Mul(surprise).Mul(variance)}, state.Factors[1:]...)
	next := variance.Scale(p.beta).Shift(p.omega * p.periods).Add(p.byAlpha.Mix(shocks).Row(0))
	// Only theta makes a step that is not one period. The variance then moves in proportion to the step's length.
	if length := dt * p.periods; math.Abs(length-1) > periodRounding {
		next = next.Scale(length).Add(variance.Scale(1 - length)).Abs()
	}
	logReturn := variance.Sqrt().Mul(z).Scale(math.Sqrt(dt)).Add(variance.Scale(-dt / 2))
	return registry.State{
		Prices:  []registry.Vec{state.Prices[0].Grow(p.Growth(0, step.From, step.To), logReturn)},
		Factors: append([]registry.Vec{next}, shocks[:len(shocks)-1]...),
	}
}

func (p *garch) LocalVariance(_ int, before, _ registry.State, from, to float64) (registry.Vec, bool) {
	return before.Factors[0].Scale(to - from), true
}
