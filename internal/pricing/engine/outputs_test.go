package engine_test

import (
	"math"
	"strings"
	"testing"

	. "github.com/mcdsl/mcdsl/internal/testkit"
)

const fewPaths = "simulation.paths=8192"

func normalCDF(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }

// In Base, the log price has this drift and vol.
const logDrift, baseVol = 0.05 - 0.02 - 0.25*0.25/2, 0.25

func chanceAbove(level, years float64) float64 {
	return normalCDF((math.Log(100/level) + logDrift*years) / (baseVol * math.Sqrt(years)))
}

// chanceOfFall is that of touching a lower level within so many years, by the reflection principle.
func chanceOfFall(level, years float64) float64 {
	b, deviation := math.Log(level/100), baseVol*math.Sqrt(years)
	return normalCDF((b-logDrift*years)/deviation) +
		math.Exp(2*logDrift*b/(baseVol*baseVol))*normalCDF((b+logDrift*years)/deviation)
}

func TestOutputsAreRightAndLeaveThePriceAlone(t *testing.T) {
	const outputs = "product.outputs={last: S, low: 'min(S[continuous]) < 80', midway: 'at(S, 0.5) > 110', life: t}"
	want := map[string]float64{"last": 100 * math.Exp(0.03), "low": chanceOfFall(80, 1), "midway": chanceAbove(110, 0.5), "life": 1}
	for _, reducers := range []string{"none", "auto", "antithetic", "sobol", "stratified", "importance", "conditional", "control"} {
		sets := []string{fewPaths, "params.K=170", "reducers=" + reducers}
		without, with := Price(t, sets...), Price(t, append(sets, outputs)...)
		if with.Price != without.Price || with.StdErr != without.StdErr || len(with.Warnings) != len(without.Warnings) {
			t.Errorf("under %s, outputs move the price from %v to %v; %q", reducers, without.Price, with.Price, with.Warnings)
		}
		for name, value := range want {
			Near(t, name+" under "+reducers, with.Outputs[name].Value, with.Outputs[name].StdErr, value, 0)
		}
		p := want["low"]
		Near(t, "the error of a chance", with.Outputs["low"].StdErr, 0, math.Sqrt(p*(1-p)/float64(max(with.Paths, 8192))), 0.03)
	}
}

func TestAnOutputIsTakenAtTheStop(t *testing.T) {
	r := Price(t, fewPaths, "product.state={n: 0}", "product.outputs={life: t, n: n}", `product.events=[
		{dates: [0.5], when: S > 110, set: {n: 1}, stop: true},
		{dates: [0.5, 0.75], set: {n: n + 10}},
		{dates: [0.5], when: S > 120, stop: true}]`)
	p := chanceAbove(110, 0.5)
	Near(t, "life", r.Outputs["life"].Value, r.Outputs["life"].StdErr, 1-p/2, 0)
	Near(t, "state", r.Outputs["n"].Value, r.Outputs["n"].StdErr, p+20*(1-p), 0)
}

func TestAnOutputIsTakenAtTheInstantOfAHit(t *testing.T) {
	r := Price(t, fewPaths, "product.events=[{dates: continuous, when: S <= 85, stop: true}]",
		`product.outputs={life: t, hit: t < T, level: 't < T ? S : 85', accrued: 'accrual("act/360")'}`)
	const slices = 1000
	life := 0.0
	for k := range slices {
		life += (1 - chanceOfFall(85, (float64(k)+0.5)/slices)) / slices
	}
	for name, want := range map[string]float64{"life": life, "hit": chanceOfFall(85, 1), "level": 85, "accrued": life * 365 / 360} {
		Near(t, name, r.Outputs[name].Value, r.Outputs[name].StdErr, want, 1e-12)
	}
}

// The payoff, discounted from when the contract ends, is the price.
func TestAnOutputIsTakenAtExercise(t *testing.T) {
	for _, exercise := range []string{"{dates: dates}", "american"} {
		for _, strike := range []string{"110", "200"} {
			r := Price(t, fewPaths, "params.K="+strike, "product.payoff=max(K - S, 0)", "product.exercise="+exercise,
				"product.outputs={paid: 'max(K - S, 0) * exp(-5% * t)', life: t, other: 'at(S, t / 2)'}")
			paid := r.Outputs["paid"]
			Near(t, exercise+" at "+strike, paid.Value, math.Hypot(paid.StdErr, r.StdErr), r.Price, 1e-12)
			life := 1.0
			for _, date := range r.Exercise.Dates {
				life -= date.Chance * (1 - date.Time)
			}
			// The policy is trained again, and where exercise hardly matters it may decide otherwise.
			Near(t, "life", r.Outputs["life"].Value, math.Sqrt2*r.Outputs["life"].StdErr, life, 0.02)
		}
	}
}

// With no yield, a capped call is exercised just when the price reaches its cap.
func TestAnOutputIsTakenAtTheLevelOfAnExerciseBetweenDates(t *testing.T) {
	r := Price(t, fewPaths, "market.assets.S.yield=0", "product.payoff=clamp(S - K, 0, 20)", "product.exercise=american",
		"product.outputs={capped: S >= 120, beyond: 'max(S - 120, 0)'}")
	drift, b := 0.05-baseVol*baseVol/2, math.Log(1.2)
	want := normalCDF((drift-b)/baseVol) + math.Exp(2*drift*b/(baseVol*baseVol))*normalCDF((-b-drift)/baseVol)
	Near(t, "the chance of the cap", r.Outputs["capped"].Value, r.Outputs["capped"].StdErr, want, 0)
	if beyond := r.Outputs["beyond"].Value; beyond > 1e-3 {
		t.Errorf("the price ends %v beyond the cap", beyond)
	}
}

func TestOutputsOfATradeThatHasEnded(t *testing.T) {
	seasoned := []string{
		"market.date=2026-12-18", "product.start=2026-01-01", "market.assets.S.fixings={2026-03-15: 120, 2026-10-20: 90}",
		"product.outputs={days: 365 * t, last: S}",
	}
	for set, want := range map[string][2]float64{
		"product.events=[{dates: [2026-03-15], when: S > 110, stop: true}]": {73, 120},
		"product.maturity=2026-10-20":                                       {292, 90},
	} {
		outputs := Price(t, append(seasoned, set, "product.schedules.dates=[maturity]")...).Outputs
		Near(t, "days", outputs["days"].Value, 0, want[0], 1e-12)
		Near(t, "last", outputs["last"].Value, 0, want[1], 0)
	}
}

func TestDoubtfulOutputs(t *testing.T) {
	if r := Price(t, fewPaths, "product.outputs={far: S > 1000}"); !Warns(r, "the output far was the same on every path") {
		t.Errorf("the warnings are %q", r.Warnings)
	}
	for output, want := range map[string]string{
		"log(S - 100)": "the output x is NaN", "'S[dates]'": "this is a series", "Z": "unknown name Z",
	} {
		if err := Refusal(t, Base, fewPaths, "product.outputs={a: S, x: "+output+"}"); !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v, want %q", output, err, want)
		}
	}
}
