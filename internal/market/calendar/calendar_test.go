package calendar

import (
	"math"
	"testing"
)

func TestParseDay(t *testing.T) {
	for _, text := range []string{"2027-03-19", "2027/3/19", "19 Mar 2027", "19-MAR-2027", "19 March 2027", "Mar 19, 2027", "19.03.2027", "03/19/2027", "20270319", "2027-03-19 00:00:00", "2027-03-19T16:30:00Z"} {
		if day, err := ParseDay(text, UnknownOrder); err != nil || day.String() != "2027-03-19" {
			t.Errorf("%s = %v (%v)", text, day, err)
		}
	}
	for _, text := range []string{"03/04/2027", "3.4.2027", "19-Mar-27", "27-03-19", "2027-02-29", "2027-13-01", "2027-03", "46465", "19 Mars 2027", ""} {
		if day, err := ParseDay(text, UnknownOrder); err == nil {
			t.Errorf("%q was read as %v", text, day)
		}
	}
}

func TestTenors(t *testing.T) {
	today, _ := ParseDay("2028-01-31", UnknownOrder) // a Monday, in a leap year
	dated := Calendar{Dated: true, Today: today, Holidays: map[Day]bool{today + 1: true}}
	for text, want := range map[string][2]float64{
		"30d": {30.0 / 365, 30}, "2W": {14.0 / 365, 14}, "1m": {1.0 / 12, 29}, "1y": {1, 366}, "1.5y": {1.5, 547}, "-2 months": {-2.0 / 12, -62}, "0.5": {0.5, 182.5},
	} {
		plain, err := Calendar{}.ParseTime(text, 0)
		onCalendar, datedErr := dated.ParseTime(text, 0)
		if err != nil || datedErr != nil || math.Abs(plain-want[0]) > 1e-15 || math.Abs(365*onCalendar-want[1]) > 1e-9 {
			t.Errorf("%s = %v years (%v) and %v days (%v), want %v", text, plain, err, 365*onCalendar, datedErr, want)
		}
	}
	for text, want := range map[string]string{"1bd": "2028-02-02", "4bd": "2028-02-07", "-1bd": "2028-01-28"} {
		if got, err := dated.ParseTime(text, 0); err != nil || dated.Label(got) != want {
			t.Errorf("%s = %s (%v), want %s", text, dated.Label(got), err, want)
		}
	}
	for _, text := range []string{"1.5m", "1x", "m", "5%", "1y6m", "201y"} {
		if got, err := dated.ParseTime(text, 0); err == nil {
			t.Errorf("%q was read as %v", text, got)
		}
	}
}
