package model_test

import (
	"errors"
	"fmt"
	"math"
	"testing"

	"github.com/mcdsl/mcdsl/internal/market"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/internal/testkit"
)

var volOfS = market.Input{Kind: market.Vol, Name: "S"}

func moved(t *testing.T, m *model.Model, input market.Input, by float64) *model.Model {
	t.Helper()
	after, err := m.Moved(model.Move{Input: input, By: by})
	if err != nil {
		t.Fatal(err)
	}
	return after
}

// valueOn is the discounted payoff on one fixed path.
func valueOn(m *model.Model) float64 {
	normals := []float64{0.6, -0.3}[:m.Grid.Drivers]
	return payoffOn(m, normals...) * m.Discount(len(m.Contract.Dates)-1)
}

// pathOf is where the specs of the next test give an input.
func pathOf(in market.Input) string {
	switch {
	case in.Kind == market.Spot:
		return "market.assets." + in.Name + ".spot"
	case in.Kind == market.Rate:
		return "market.rate"
	case in.Kind == market.Param:
		return "params." + in.Name
	case in.Kind == market.Vol:
		return "process.vol." + in.Name
	case in.Kind == market.Correlation && in.Name == "A":
		return "process.correlation.B.A"
	case in.Kind == market.Correlation:
		return "process.correlation"
	case in.Factor != "":
		return "process.factors." + in.Label()
	case in.Indexed:
		return fmt.Sprintf("process.%s.%d", in.Name, in.Index)
	}
	return "process." + in.Name
}

func TestAMoveIsTheSameAsSettingItsInputsPath(t *testing.T) {
	const by = 1.0 / 1024
	for name, sets := range map[string][]string{
		"gbm": {twoAssets, "product.payoff=A * B",
			"process={type: gbm, vol: {A: 0.2, B: 0.3}, correlation: {B: {A: 0.4}}}"},
		"heston": {testkit.Heston, "product.payoff=S", "simulation.steps=4"},
		"garch":  {quarterly, "product.payoff=S"},
		"sde": {"product.payoff=S", "simulation.steps=4", "params={speed: 2}",
			`process={type: sde, correlation: 0.2, factors: {
			S: {drift: r * S, diffusion: v * S}, v: {start: 0.2, drift: speed * (0.3 - v), diffusion: 0.1}}}`},
	} {
		t.Run(name, func(t *testing.T) {
			m := build(t, sets...)
			before := valueOn(m)
			values := map[market.Input]float64{{Kind: market.Rate}: 0.05}
			for _, asset := range m.Market.Assets {
				values[market.Input{Kind: market.Spot, Name: asset.Name}] = asset.Spot
			}
			for _, parameter := range m.Parameters {
				values[parameter.Input] = parameter.Value
			}
			for input, value := range values {
				set := fmt.Sprintf("%s=%v", pathOf(input), value+by)
				equal(t, set, valueOn(moved(t, m, input, by)), valueOn(build(t, append(sets, set)...)))
			}
			equal(t, "the model that was moved", valueOn(m), before)
		})
	}
}

func TestAMoveOutOfRangeIsRefused(t *testing.T) {
	if _, err := build(t).Moved(model.Move{Input: volOfS, By: -0.3}); !errors.Is(err, model.ErrOutOfRange) {
		t.Errorf("a negative vol gives the error %v", err)
	}
}

func TestMovingTimeKeepsTheDatesAndShrinksTheFirstSteps(t *testing.T) {
	m := build(t, testkit.Heston, "simulation.steps=4", "product.payoff=S - at(S, 0.5)")
	later := moved(t, m, market.Input{Kind: market.Time}, 0.1)
	sameTimes(t, later.Grid.Times, 0.1, 0.3, 0.5, 0.75, 1)
	sameTimes(t, m.Grid.Times, 0, 0.25, 0.5, 0.75, 1)
	equal(t, "the discount", later.Discount(len(m.Contract.Dates)-1), math.Exp(-0.05*0.9))
}

func TestAmericanDatesMoveWithTime(t *testing.T) {
	m := build(t, "product={maturity: 1, payoff: 'max(K - S, 0)', exercise: american}")
	later := moved(t, m, market.Input{Kind: market.Time}, 0.1)
	for d, point := range m.Grid.Point {
		wait := 0.9 * m.Grid.Times[point]
		equal(t, "the time", later.Grid.Times[point], 0.1+wait)
		equal(t, "the discount", later.Discount(d), math.Exp(-0.05*wait))
	}
}
