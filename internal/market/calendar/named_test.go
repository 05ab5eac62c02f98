package calendar

import (
	"hash/crc32"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/mcdsl/mcdsl/internal/testkit/property"
)

func day(t *testing.T, text string) Day {
	t.Helper()
	d, err := ParseDay(text, UnknownOrder)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func onDays(days ...string) func(Day) bool {
	return func(d Day) bool { return slices.Contains(days, d.String()) }
}

// The counts and checksums are of the shut weekdays from 2000 to 2099 in QuantLib 1.29: TARGET, UnitedStates(NYSE) and
// (FederalReserve), UnitedKingdom(Exchange), Germany(Xetra), Japan and Switzerland. We differ on purpose on some days.
var quantLib = map[string]struct {
	count    int
	checksum uint32 // CRC-32 of the dates, with spaces between
	differs  func(Day) bool
}{
	"target": {count: 488, checksum: 0x68059017},
	"london": {count: 806, checksum: 0xd78257ef},
	"zurich": {count: 830, checksum: 0xe4915e8b},
	// President Carter died after that release.
	"nyse": {count: 972, checksum: 0xee7843f7, differs: onDays("2025-01-09")},
	// Until 2007, only a national holiday on a Sunday was made up for, and 4 May was none.
	"tokyo": {count: 1632, checksum: 0x3c0b26a7, differs: onDays("2003-05-06")},
	// The Federal Reserve opens on the Friday before a Saturday's holiday, and Juneteenth is no exception.
	"new_york": {count: 1021, checksum: 0x0d663ed1, differs: func(d Day) bool {
		return strings.HasSuffix(d.String(), "-06-18") && d.time().Weekday() == time.Friday && d.Year() > 2021
	}},
	// QuantLib has the days of settlement. These had no trading, by XETR in the package exchange_calendars, and for
	// 2000 by the German calendar of Portfolio Performance.
	"xetra": {count: 559, checksum: 0xee119b75, differs: func(d Day) bool {
		return strings.HasSuffix(d.String(), "-12-31") || onDays("2000-10-03", "2007-05-28", "2014-10-03", "2015-05-25",
			"2016-05-16", "2016-10-03", "2017-06-05", "2017-10-03", "2017-10-31", "2018-05-21", "2018-10-03", "2019-06-10",
			"2019-10-03", "2020-06-01", "2021-05-24")(d)
	}},
}

func TestNamedCalendarsAgreeWithQuantLibOnEveryDay(t *testing.T) {
	for _, name := range Names() {
		c, want := Calendar{Named: []*Named{ByName(name)}}, quantLib[name]
		var shut []string
		for d := dayOf(FirstKnownYear, time.January, 1); d.Year() <= LastKnownYear; d++ {
			differs := want.differs != nil && want.differs(d)
			if !d.isWeekend() && c.IsBusinessDay(d) == differs {
				shut = append(shut, d.String())
			}
		}
		if sum := crc32.ChecksumIEEE([]byte(strings.Join(shut, " "))); len(shut) != want.count || sum != want.checksum {
			t.Errorf("%s is shut on %d weekdays with the checksum %#x, want %d and %#x",
				name, len(shut), sum, want.count, want.checksum)
		}
	}
}

func TestRollsFindTheNearestBusinessDayOnTheirSide(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		c := Calendar{Dated: true, Today: 20000, Named: rapid.SliceOfN(rapid.SampledFrom(places), 0, 3).Draw(t, "places")}
		d := Day(rapid.IntRange(11000, 30000).Draw(t, "day"))
		rolled := func(roll Roll) Day { return c.Day(c.Roll(c.Years(d), roll)) }
		before, after := rolled(Preceding), rolled(Following)
		if before > d || after < d {
			t.Fatalf("%v rolls to %v and %v", d, before, after)
		}
		for x := before; x <= after; x++ {
			if c.IsBusinessDay(x) != (x == before || x == after) || c.IsBusinessDay(d) && x != d {
				t.Fatalf("%v rolls to %v and %v, which is wrong for %v", d, before, after, x)
			}
		}
		inMonth := func(first, otherwise Day) Day {
			if first.time().Month() == d.time().Month() {
				return first
			}
			return otherwise
		}
		if rolled(ModifiedFollowing) != inMonth(after, before) || rolled(ModifiedPreceding) != inMonth(before, after) {
			t.Fatalf("%v rolls to %v and %v within its month", d, rolled(ModifiedFollowing), rolled(ModifiedPreceding))
		}
	})
}

func TestDayCounts(t *testing.T) {
	c := Calendar{Dated: true, Today: day(t, "2005-06-01")}
	for _, period := range []struct {
		from, to string
		want     [5]float64 // counted by hand from the definitions, in the order of DayCountNames
	}{
		{"2003-11-01", "2004-05-01", [...]float64{182.0 / 360, 182.0 / 365, 0.5, 0.5, 61.0/365 + 121.0/366}},
		{"2007-02-28", "2007-08-31", [...]float64{184.0 / 360, 184.0 / 365, 183.0 / 360, 182.0 / 360, 184.0 / 365}},
		{"2007-08-31", "2008-02-29", [...]float64{182.0 / 360, 182.0 / 365, 179.0 / 360, 179.0 / 360, 123.0/365 + 59.0/366}},
		{"2007-01-30", "2009-01-31", [...]float64{732.0 / 360, 732.0 / 365, 2, 2, 336.0/365 + 1 + 30.0/365}},
	} {
		for count, want := range period.want {
			got := c.Accrual(DayCount(count), c.Years(day(t, period.from)), c.Years(day(t, period.to)))
			if math.Abs(got-want) > 1e-13 {
				t.Errorf("%s from %s to %s is %v, want %v", DayCountNames[count], period.from, period.to, got, want)
			}
		}
	}
}
