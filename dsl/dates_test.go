package dsl_test

import (
	"strings"
	"testing"

	. "github.com/mcdsl/mcdsl/internal/testkit"
)

// The market's date is a Friday, and maturity a Sunday.
const dated = `
market: {date: 2026-07-31, rate: 0, assets: {S: {spot: 100}}}
process: {type: gbm, vol: 0}
product: {maturity: 2026-11-01, schedules: {d: {every: 1bd}}, payoff: 'sum(S[d] > 0)'}
simulation: {paths: 2}
`

func TestRulesInBusinessDaysGiveNoOtherDay(t *testing.T) {
	for _, c := range []struct {
		rule, roll string
		want       float64 // August has 21 weekdays, and September and October 22 each.
	}{
		{"{every: 1bd}", "none", 65},
		{"{every: 1bd, from: 2026-08-01, to: 2026-10-31}", "none", 65},
		{"{every: 1bd, from: 2026-08-01, to: 2026-08-03}", "none", 1},
		{"{every: 5bd, from: 2026-08-02, to: 2026-08-17}", "none", 3},
		{"{every: 1bd, from: 2026-08-01}", "following", 66},
		{"{every: 1bd, from: 2026-08-01, to: 2026-10-31}", "modified_following", 65},
	} {
		if got := Run(t, Spec(t, dated, "product.schedules.d="+c.rule, "product.roll="+c.roll)).Price; got != c.want {
			t.Errorf("%s under %s has %v dates, want %v", c.rule, c.roll, got, c.want)
		}
	}
	err := Refusal(t, dated, "product.schedules.d={every: 1bd, from: 2026-08-01, to: 2026-08-02}")
	if !strings.Contains(err.Error(), "no business day") {
		t.Errorf("a weekend gave %v", err)
	}
}

func TestATimeOfDayWarns(t *testing.T) {
	for set, want := range map[string]bool{
		"market.date=2026-07-31T10:00:00":                  true,
		"product.maturity=1 Nov 2026 00:30":                true,
		"product.maturity=2026-11-01 00:00:01":             true,
		"market.assets.S.dividends={'2026-09-01 9:00': 1}": true,
		`product.payoff=t > "2026-09-01 16:00" ? 1 : 0`:    true,
		`product.payoff=t > "2026-09-01" ? 1 : 0`:          false,
		"market.date=2026-07-31T00:00:00.000Z":             false,
		"name=2026-07-31 10:00":                            false,
	} {
		if r := Run(t, Spec(t, dated, set)); Warns(r, "time of day") != want {
			t.Errorf("%s gave the warnings %q", set, r.Warnings)
		}
	}
}

func TestManyMissingFixingsAreOneError(t *testing.T) {
	err := Refusal(t, dated, "product.start=2026-07-01", "product.payoff=sum(S[d]) + max(S[d])")
	if text := err.Error(); !strings.Contains(text, "no fixing for 2026-07-02 (and 20 more") || strings.Count(text, "no fixing") != 1 {
		t.Errorf("got %v", err)
	}
}
