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
