package report

import (
	"strings"
	"testing"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/internal/testkit"
)

func TestALongScheduleIsAbridged(t *testing.T) {
	timelineOf := func(sets ...string) *mcdsl.Timeline {
		sets = append(sets, "market.date=2026-12-21", "product.payoff=mean(S[dates])")
		timeline, err := mcdsl.Check(t.Context(), mcdsl.NewRegistry(), testkit.Spec(t, testkit.Base, sets...))
		if err != nil {
			t.Fatal(err)
		}
		return timeline
	}
	daily := timelineOf("product.schedules.dates={every: 1d}", "product.events=[{dates: [2027-03-01], pay: 7}]")
	text := Timeline(daily, false)
	// 69 days come before the coupon, and 294 between it and maturity.
	for _, want := range []string{"2026-12-24", "66 more dates", "2027-03-01", "pays 7", "293 more dates", "2027-12-20", "--all"} {
		if !strings.Contains(text, want) || strings.Count(text, "\n") > 15 {
			t.Fatalf("%q is not in, or there is too much of:\n%s", want, text)
		}
	}
	monthly := timelineOf("product.maturity=5y", "product.schedules.dates={every: 1m}")
	for want, text := range map[int]string{365: Timeline(daily, true), 60: Timeline(monthly, false)} {
		if got := strings.Count(text, "\n20"); got != want {
			t.Errorf("%d dates are shown, and not %d", got, want)
		}
	}
}
