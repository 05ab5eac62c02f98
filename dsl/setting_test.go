package dsl_test

import (
	"strings"
	"testing"

	"github.com/mcdsl/mcdsl/internal/testkit"
)

func TestASettingReachesWhatARiskKeyNames(t *testing.T) {
	const pair = `market: {rate: {0.5y: 1%, 1.5y: 2%}, assets: {A: {spot: 1}, B: {spot: 1}}}
process: {type: gbm, vol: 20%, correlation: [[1, 0.5], [0.5, 1]]}
product: {maturity: 1, payoff: A * B}
`
	cases := []struct {
		sets  []string
		count int
	}{
		{[]string{"market.rate.1.5y=0.0321"}, 1},
		{[]string{"process.correlation.0.1=0.0321"}, 2},
		{[]string{"process.correlation={A: {B: 0.5}, B: {A: 0.5}}", "process.correlation.B.A=0.0321"}, 2},
		{[]string{"process.correlation={A: {B: 0.5}}", "process.correlation.A.B=0.0321"}, 1},
	}
	for _, c := range cases {
		text, err := testkit.Spec(t, pair, c.sets...).YAML()
		if err != nil || strings.Count(string(text), "0.0321") != c.count {
			t.Errorf("%v gave %v:\n%s", c.sets, err, text)
		}
	}
}

func TestASettingTellsApartNamesThatDifferOnlyInCase(t *testing.T) {
	const spec = `
market: {rate: 0, assets: {s: {spot: 100}, S: {spot: 100}, X: {spot: 100}}}
process: {type: heston, v0: {s: 1, S: 2}, kappa: {s: 3}, correlation: {X: {s: 4, S: 5}}}
product: {maturity: 1, payoff: S, outputs: {ki: 6}}`
	for set, want := range map[string]string{
		"process.v0.S=7":            "v0: s: 1 S: 7",
		"process.V0.s=7":            "v0: s: 7 S: 2",
		"process.kappa.S=7":         "kappa: s: 3 S: 7",
		"process.correlation.X.S=7": "X: s: 4 S: 7",
		"product.outputs.KI=7":      "outputs: ki: 6 KI: 7",
	} {
		text, err := testkit.Spec(t, spec, set).YAML()
		if err != nil {
			t.Fatal(err)
		}
		if got := strings.Join(strings.Fields(string(text)), " "); !strings.Contains(got, want) {
			t.Errorf("%s gave %s", set, got)
		}
	}
}
