package engine_test

import (
	"context"
	"errors"
	"maps"
	"math"
	"testing"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	"github.com/mcdsl/mcdsl/internal/pricing/sampling"
	. "github.com/mcdsl/mcdsl/internal/testkit"
	"github.com/mcdsl/mcdsl/registry"
)

// misfitted is GBM whose vol is off by a share, as if it had been fitted by simulation.
type misfitted struct {
	registry.Market
	vol, miss float64
}

func (p misfitted) Drivers() int { return 1 }

func (p misfitted) Start() registry.State {
	return registry.State{Prices: []registry.Vec{registry.Const(p.Assets[0].Spot)}}
}

func (p misfitted) Step(state registry.State, step registry.Step) registry.State {
	deviation := p.vol * (1 + p.miss) * math.Sqrt(step.To-step.From)
	growth := p.Growth(0, step.From, step.To) * math.Exp(-deviation*deviation/2)
	return registry.State{Prices: []registry.Vec{state.Prices[0].Grow(growth, step.Normals[0].Scale(deviation))}}
}

func (p misfitted) Rougher() registry.Process {
	p.miss *= 3
	return p
}

// openMisfitted starts from a miss of 2%, which each refinement halves and the second stream turns round.
func openMisfitted(t *testing.T, options engine.Options, sets ...string) *engine.Plan {
	t.Helper()
	reg := mcdsl.NewRegistry()
	err := reg.AddProcess(registry.ProcessPlugin{
		Name: "misfitted", Options: []registry.Option{{Name: "sigma", Required: true, Max: 1}},
		New: func(config registry.Config, market registry.Market) (registry.Process, error) {
			miss := math.Ldexp(0.02, -market.Fitting.Refinement) * float64(1-2*market.Fitting.Stream)
			return misfitted{Market: market, vol: config.Number("sigma"), miss: miss}, nil
		},
	})
	if err != nil {
		t.Fatal(err)
	}
	spec := Spec(t, Base, append([]string{"process={type: misfitted, sigma: 0.25}", "reducers=sobol", "simulation={}"}, sets...)...)
	plan, err := engine.Open(reg, spec, options)
	if err != nil {
		t.Fatal(err)
	}
	return plan
}

func priceMisfitted(t *testing.T, remote engine.Remote, options engine.Options, sets ...string) *mcdsl.Result {
	t.Helper()
	run, err := openMisfitted(t, options, sets...).PriceOn(t.Context(), remote)
	if err != nil {
		t.Fatal(err)
	}
	return &run.Priced.Result
}

func TestAToleranceRefinesAFitOrNamesIt(t *testing.T) {
	const missed = "the fit by simulation leaves"
	want := Standard.Call(100)
	usual := priceMisfitted(t, nil, engine.Options{})
	met := priceMisfitted(t, nil, engine.Options{}, "simulation.tolerance=0.04")
	if usual.Price-want < 0.15 || math.Abs(met.Price-want) > 0.05 || Warns(met, missed) {
		t.Errorf("the price went from %g to %g, want %g; the warnings are %q", usual.Price, met.Price, want, met.Warnings)
	}
	if r := priceMisfitted(t, nil, engine.Options{}, "simulation.tolerance=0.002"); !Warns(r, missed) || r.CI95[0] > want {
		t.Errorf("beyond the finest fit, the interval is %v and the warnings are %q", r.CI95, r.Warnings)
	}
}

func TestAFitsNoiseIsInTheErrorOfARisk(t *testing.T) {
	want := Standard.Greeks(func(w World) float64 { return w.Call(100) })["vega S"]
	got := priceMisfitted(t, nil, engine.Options{Risk: true}).Risk["process.sigma"]
	Near(t, "vega", got.Value, got.StdErr, want, 0)
	if got.StdErr > 0.1*want {
		t.Errorf("vega is %+v", got)
	}
}

func TestAReplicaFollowsARefinedFitAndASecondOpinion(t *testing.T) {
	const tolerance = "simulation.tolerance=0.04"
	options := engine.Options{Risk: true}
	remote := func(estimates engine.Estimates) sampling.Remote {
		replica, err := openMisfitted(t, options, tolerance).Replica(t.Context(), estimates)
		if err != nil {
			t.Fatal(err)
		}
		return func(ctx context.Context, work sampling.Work, deliver func(sampling.Chunk) error) error {
			chunks, err := replica.Run(ctx, work, 0, work.Batch.Chunks())
			for _, chunk := range chunks {
				err = errors.Join(err, deliver(chunk))
			}
			return err
		}
	}
	here, there := priceMisfitted(t, nil, options, tolerance), priceMisfitted(t, remote, options, tolerance)
	if here.Price != there.Price || len(here.Risk) == 0 || !maps.Equal(here.Risk, there.Risk) {
		t.Errorf("here the price is %v with the risks %v, and there %v with %v", here.Price, here.Risk, there.Price, there.Risk)
	}
}
