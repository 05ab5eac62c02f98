package processes

import (
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/registry"
)

func sdePlugin() registry.ProcessPlugin {
	formula := func(name, doc string) registry.Option {
		variables := []string{"t", "r", "q"}
		return registry.Option{Name: name, Kind: registry.Formula, Required: true, Variables: variables, Doc: doc}
	}
	return registry.ProcessPlugin{
		Name: "sde",
		Doc:  "your own stochastic differential equations, in Euler steps",
		Options: append([]registry.Option{{
			Name: "factors", Kind: registry.Factors, Required: true, Doc: "the assets and other factors, by name",
			Fields: []registry.Option{
				formula("drift", "the coefficient of dt"),
				formula("diffusion", "the coefficient of dW"),
				{Name: "floor", Fixed: true, Doc: "the least value, applied after each step"},
				{Name: "start", Doc: "the value now, unless the factor is an asset"},
			},
		}}, correlationOptions()...),
		Example: "factors: {S: {drift: (r - q) * S, diffusion: 2 * sqrt(S), floor: 0}}",
		New:     newSDE,
	}
}

// sde steps by the scheme of Euler and Maruyama (1955).
type sde struct {
	market   registry.Market // It is not embedded, since the user's drift promises no forwards.
	factors  []sdeFactor
	factorOf []int       // factorOf[a] is the factor that is asset a.
	root     [][]float64 // This is the lower triangular root of the factors' correlations.
	mixer    *registry.Mixer
}

// sdeFactor is one equation.
type sdeFactor struct {
	drift, diffusion registry.Expression
	start, floor     float64
	asset            int // This is −1 for a factor that is no asset.
	slot             int // This is its place in State.Prices if it is an asset, and otherwise in State.Factors.
	yieldOf          int // This is the asset whose yield its formulas read as q.
}

func newSDE(config registry.Config, market registry.Market) (registry.Process, error) {
	p := &sde{market: market, factorOf: slices.Repeat([]int{-1}, len(market.Assets))}
	items := config.Items("factors")
	others := 0
	for i, item := range items {
		f, err := readFactor(item, market, len(items))
		if err != nil {
			return nil, err
		}
		if f.asset >= 0 {
			f.slot = f.asset
			p.factorOf[f.asset] = i
		} else {
			f.slot = others
			others++
		}
		p.factors = append(p.factors, f)
	}
	if missing := slices.Index(p.factorOf, -1); missing >= 0 {
		message := "the product uses " + market.Assets[missing].Name + ", which is not a factor"
		return nil, config.Refuse("factors", message, "add its drift and diffusion")
	}
	var err error
	_, p.root, err = readCorrelation(config)
	p.mixer = registry.NewMixer(p.root)
	return p, err
}

// readFactor reads one of so many factors, all but its slot.
func readFactor(item registry.Config, market registry.Market, factors int) (sdeFactor, error) {
	f := sdeFactor{drift: item.Formula("drift"), diffusion: item.Formula("diffusion"), floor: math.Inf(-1)}
	f.asset = slices.IndexFunc(market.Assets, func(a registry.Asset) bool { return a.Name == item.Name })
	q := factors + 2 // A formula's arguments are the factors, and then t, r and q.
	switch isAsset := f.asset >= 0; {
	case isAsset && item.Has("start"):
		return f, item.Refuse("start", item.Name+" is an asset, so it starts at its spot", "remove start")
	case isAsset:
		f.start = market.Assets[f.asset].Spot
		f.yieldOf = f.asset
	case !item.Has("start"):
		return f, item.Refuse("", item.Name+" is no asset of the market, so it needs a start",
			"add start, or correct the name")
	case len(market.Assets) > 1 && (f.drift.Reads(q) || f.diffusion.Reads(q)):
		return f, item.Refuse("", "with several assets, q has no meaning for "+item.Name, "use a parameter instead")
	default:
		f.start = item.Number("start")
	}
	if item.Has("floor") {
		f.floor = item.Number("floor")
	}
	if f.start < f.floor {
		return f, item.Refuse("floor", item.Name+" starts below its floor", "")
	}
	return f, nil
}

func (p *sde) Drivers() int { return len(p.factors) }

// The default steps trade Euler's bias for time: about one a trading day, and no fewer than 100 in all.
const sdeStepsPerYear, sdeFewestSteps = 250, 100

func (p *sde) StepsPerYear(horizon float64) float64 {
	return max(sdeStepsPerYear, sdeFewestSteps/horizon)
}

// stateOf makes a state of a value for each factor.
func (p *sde) stateOf(value func(i int, f sdeFactor) registry.Vec) registry.State {
	assets := len(p.market.Assets)
	state := registry.State{
		Prices:  make([]registry.Vec, assets),
		Factors: make([]registry.Vec, len(p.factors)-assets),
	}
	for i, f := range p.factors {
		*f.in(state) = value(i, f)
	}
	return state
}

// in is where a state keeps the factor.
func (f sdeFactor) in(state registry.State) *registry.Vec {
	if f.asset >= 0 {
		return &state.Prices[f.slot]
	}
	return &state.Factors[f.slot]
}

func (p *sde) Start() registry.State {
	return p.stateOf(func(_ int, f sdeFactor) registry.Vec { return registry.Const(f.start) })
}

// arguments returns what the formulas of each factor read. The rates are their means over the step.
func (p *sde) arguments(state registry.State, from, to float64) func(sdeFactor) []registry.Vec {
	var args []registry.Vec
	for _, f := range p.factors {
		args = append(args, *f.in(state))
	}
	rate := p.market.Rate(from, to) / (to - from)
	args = append(args, registry.Const(from), registry.Const(rate), registry.Vec{}) // The last, q, differs by factor.
	return func(f sdeFactor) []registry.Vec {
		args[len(args)-1] = registry.Const(p.market.Assets[f.yieldOf].Yield(from, to) / (to - from))
		return args
	}
}

func (p *sde) Step(state registry.State, step registry.Step) registry.State {
	dt := step.To - step.From
	arguments := p.arguments(state, step.From, step.To)
	shocks := p.mixer.Mix(step.Normals)
	return p.stateOf(func(i int, f sdeFactor) registry.Vec {
		args := arguments(f)
		noise := f.diffusion.Eval(args...).Mul(shocks.Row(i))
		next := args[i].Add(f.drift.Eval(args...).Scale(dt)).Add(noise.Scale(math.Sqrt(dt)))
		if !math.IsInf(f.floor, -1) {
			next = next.Max(registry.Const(f.floor))
		}
		return next
	})
}

func (p *sde) LocalVariance(asset int, before, _ registry.State, from, to float64) (registry.Vec, bool) {
	f := p.factors[p.factorOf[asset]]
	diffusion := f.diffusion.Eval(p.arguments(before, from, to)(f)...)
	return diffusion.Mul(diffusion).Scale(to - from), false
}

func (p *sde) Floor(asset int) float64 { return p.factors[p.factorOf[asset]].floor }

func (p *sde) Loadings() [][]float64 {
	loadings := make([][]float64, len(p.factorOf))
	for asset, i := range p.factorOf {
		loadings[asset] = make([]float64, len(p.factors))
		copy(loadings[asset], p.root[i])
	}
	return loadings
}
