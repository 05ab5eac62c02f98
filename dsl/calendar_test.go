package dsl_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/mcdsl/mcdsl"
	. "github.com/mcdsl/mcdsl/internal/testkit"
	"github.com/mcdsl/mcdsl/internal/testkit/property"
)

// Good Friday is 26 March 2027. The strip pays on each date of d.
const strip = `
market: {date: 2026-12-18, rate: 0, assets: {S: {spot: 100}}}
process: {type: gbm, vol: 0}
product: {maturity: 2027-12-31, schedules: {d: {every: 3m}}, events: [{dates: d, pay: 1}]}
simulation: {paths: 2}
`

func timelineOf(t *testing.T, sets ...string) *mcdsl.Timeline {
	t.Helper()
	timeline, err := mcdsl.Check(t.Context(), mcdsl.NewRegistry(), Spec(t, strip, sets...))
	if err != nil {
		t.Fatal(err)
	}
	return timeline
}

func datesOf(t *testing.T, sets ...string) (dates []string) {
	t.Helper()
	for _, date := range timelineOf(t, sets...).Dates {
		if len(date.Does) > 0 {
			dates = append(dates, date.Date)
		}
	}
	return dates
}

func TestSchedules(t *testing.T) {
	const rule, easter = "product.schedules.d=", "product.schedules.d={every: 1bd, from: 2027-03-25, to: 2027-03-30}"
	for want, sets := range map[string][]string{
		"2027-03-25 2027-03-30":            {easter, "market.calendar=target"},
		"2027-03-25 2027-03-29 2027-03-30": {easter, "market.calendar=target", "product.calendar=NYSE"},
		"2027-03-25 2027-03-26 2027-03-30": {easter, "market.calendar=target", "product.calendar=none", "market.holidays=[2027-03-29]"},
		"2027-03-25":                       {easter, "product.calendar=[nyse, zurich]", "market.holidays=[2027-03-30]"},

		"2027-05-31 2027-08-31 2027-11-30 2027-12-31": {"product.start=2027-02-28", rule + "{every: 3m, end_of_month: true}"},
		"2026-12-31 2027-06-30 2027-12-31":            {rule + "{every: 6m, stub: first}"},
		"2027-02-28 2027-03-31 2027-04-30": {
			"product.start=2027-01-31", "product.maturity=2027-04-30", rule + "{every: 1m, stub: first, end_of_month: true}",
		},
		// Maturity is a Sunday, and the dates count back from it as it was written.
		"2027-04-16 2027-07-16 2027-10-15": {
			"product.start=2027-02-01", "product.maturity=2027-10-17", "product.roll=preceding",
			rule + "{every: 3m, stub: first, to: maturity}",
		},
		"2027-03-17 2027-03-24 2027-04-02": {
			"product.start=2027-03-15", "product.maturity=2027-04-04", "product.roll=preceding", "market.calendar=london",
			rule + "{every: 5bd, stub: first}",
		},
		// The weekend rolls back to the start, which a rule leaves out.
		"2026-12-21 2026-12-22": {"product.maturity=2026-12-22", "product.roll=preceding", rule + "{every: 1d}"},
		"2027-04-01 2027-05-03": {
			"product.start=2027-03-01", "product.maturity=2027-05-01", "product.roll=modified_preceding", rule + "{every: 1m}",
		},
	} {
		if got := strings.Join(datesOf(t, sets...), " "); got != want {
			t.Errorf("%q gives %s, want %s", sets, got, want)
		}
	}
}

func TestAStubChangesNothingWherePeriodsFit(t *testing.T) {
	property.Check(t, func(r *rapid.T) {
		period, periods := rapid.IntRange(1, 6).Draw(r, "period"), rapid.IntRange(1, 6).Draw(r, "periods")
		unit := rapid.SampledFrom([]string{"d", "w", "m", "bd"}).Draw(r, "unit")
		sets := []string{
			fmt.Sprintf("product.maturity=%d%s", period*periods, unit), fmt.Sprintf("product.schedules.d={every: %d%s}", period, unit),
			"market.calendar=" + rapid.SampledFrom([]string{"tokyo", "london", "new_york"}).Draw(r, "calendar"),
			"product.roll=" + rapid.SampledFrom([]string{"none", "following", "modified_preceding"}).Draw(r, "roll"),
		}
		last, first := datesOf(t, sets...), datesOf(t, append(sets, "product.schedules.d.stub=first")...)
		if !slices.Equal(first, last) {
			r.Fatalf("%q gives %v, but %v from the end", sets, last, first)
		}
	})
}

func TestTheTimelineSaysWhyADateMoved(t *testing.T) {
	for want, sets := range map[string][]string{
		"[{2027-03-26 Good Friday (target), Good Friday (nyse), weekend, Easter Monday (target)}]": {
			"product.maturity=2027-03-26", "product.roll=following", "market.calendar=[target, nyse]",
		},
		"[{2027-07-31 weekend, listed in holidays, kept within its month}]": {
			"product.maturity=2027-07-31", "product.roll=modified_following", "market.holidays=[2027-07-30]",
		},
		"[]": {"product.maturity=2027-03-26", "product.roll=following"},
	} {
		dates := timelineOf(t, sets...).Dates
		if got := fmt.Sprint(dates[len(dates)-1].Moved); got != want {
			t.Errorf("%q gives %s, want %s", sets, got, want)
		}
	}
}

func TestCalendarsCountInSettlementAndFixings(t *testing.T) {
	dates := timelineOf(t, "product.maturity=2026-12-23", "product.settle=2bd", "market.calendar=london").Dates
	if got := dates[len(dates)-1].Settles.Date; got != "2026-12-29" {
		t.Errorf("the cash moves on %s", got)
	}
	seasoned := []string{
		"market.date=2026-11-30", "product.start=2026-11-25", "market.assets.S.fixings={2026-11-25: 97, 2026-11-27: 95}",
		"product.events=[{dates: maturity, pay: 'min(S[continuous])'}]",
	}
	if r := Run(t, Spec(t, strip, append(seasoned, "market.calendar=nyse")...)); r.Price != 95 {
		t.Errorf("the low across Thanksgiving is %v", r.Price)
	}
	if err := Refusal(t, strip, append(seasoned, "market.calendar=target")...); !strings.Contains(err.Error(), "2026-11-26") {
		t.Errorf("got %v", err)
	}
}

func TestDatesOutsideTheKnownYearsWarn(t *testing.T) {
	for set, want := range map[string]bool{
		"product.maturity=2099-12-29": false, "product.maturity=2099-12-31": true, "product.maturity=2120-01-15": true,
		"product.start=2000-01-03": false, "product.start=1999-12-30": true,
	} {
		r := Run(t, Spec(t, strip, set, "market.calendar=tokyo", "product.settle=1bd", "product.schedules.d={every: 10y}"))
		if Warns(r, "outside the years 2000 to 2099") != want {
			t.Errorf("%s gave the warnings %q", set, r.Warnings)
		}
	}
}

func TestAccrual(t *testing.T) {
	const undated = "market={rate: 0, assets: {S: {spot: 100}}}"
	for _, c := range []struct {
		pay  string
		sets []string
		want float64
	}{
		{`accrual("act/360")`, nil, 378.0 / 360},
		{`accrual("ACT/365")`, nil, 378.0 / 365},
		{`accrual("30/360")`, nil, 373.0 / 360},
		{`accrual("30e/360")`, nil, 372.0 / 360},
		{`accrual("act/act")`, []string{"product.maturity=2028-03-01"}, 14.0/365 + 1 + 60.0/366},
		// Only the period from 1 December is still to be paid, and all of it.
		{`accrual("act/360")`, []string{"product.start=2026-09-01", "product.maturity=2027-03-01"}, 90.0 / 360},
		{`i == 1 ? prev(accrual("30/360")) + sum(accrual("30/360")[d]) : 0`, nil, 0.75},
		{`accrual("30/360")`, []string{"product.events.0.dates=maturity"}, 373.0 / 360},
		{`accrual("30/360")`, []string{undated, "product.maturity=6m"}, 0.5},
		{`accrual("act/360")`, []string{undated, "product.maturity=90d"}, 0.25},
		{`accrual * accrual("act/365")`, []string{"params={accrual: 365}"}, 378},
		{`let accrual = 365; accrual * accrual("act/365")`, nil, 378},
	} {
		got := Run(t, Spec(t, strip, append(c.sets, "product.events.0.pay="+c.pay)...)).Price
		if math.Abs(got-c.want) > 1e-12 {
			t.Errorf("%s with %q adds up to %v, want %v", c.pay, c.sets, got, c.want)
		}
	}
}

func TestFaultsOfCalendarsAndRules(t *testing.T) {
	for set, want := range map[string]string{
		"market.calendar=newyork":                                    "did you mean new_york?",
		"product.calendar=[target, paris]":                           "choose from target, nyse",
		"market.calendar=target+london":                              "as a list",
		"market={rate: 0, calendar: nyse, assets: {S: {spot: 100}}}": "without market.date, calendar",
		"product.schedules.d={every: 2w, end_of_month: true}":        "months or years",
		"product.schedules.d={count: 4, end_of_month: true}":         "months or years",
		"product.schedules.d={count: 4, stub: first}":                "no stub",
		"product.schedules.d.stub=long":                              "last",
		`product.events.0.pay=accrual("act/364")`:                    `"act/360", "act/365"`,
		"product.events.0.pay=accrual(360)":                          "in quotes",
	} {
		if err := Refusal(t, strip, set); !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v, want %q", set, err, want)
		}
	}
}
