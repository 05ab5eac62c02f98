package calendar

import (
	"time"

	"github.com/rickar/cal/v2"
	"github.com/rickar/cal/v2/aa"
	"github.com/rickar/cal/v2/ch"
	"github.com/rickar/cal/v2/ecb"
	"github.com/rickar/cal/v2/gb"
	"github.com/rickar/cal/v2/jp"
	"github.com/rickar/cal/v2/us"
)

// This file says when each place is shut. Package cal has the public holidays of countries. Which of them an exchange
// or a bank keeps, how it moves them from a weekend, and its own closures are added here.

var places = []*Named{target, nyse, london, xetra, tokyo, newYork, zurich}

// target is the euro's payment system.
var target = &Named{
	Name:     "target",
	yearly:   observed(ecb.Holidays...),
	closures: []closure{{dayOf(2001, time.December, 31), "the changeover to euro cash"}},
}

var nyse = &Named{
	Name: "nyse",
	yearly: observed(
		onlyFromSunday(us.NewYear), us.MlkDay, us.PresidentsDay, aa.GoodFriday, us.MemorialDay,
		us.Juneteenth.Clone(&cal.Holiday{StartYear: 2022}), us.IndependenceDay, us.LaborDay, us.ThanksgivingDay,
		us.ChristmasDay,
	),
	closures: []closure{
		{dayOf(2001, time.September, 11), "the attacks of 11 September"},
		{dayOf(2001, time.September, 12), "the attacks of 11 September"},
		{dayOf(2001, time.September, 13), "the attacks of 11 September"},
		{dayOf(2001, time.September, 14), "the attacks of 11 September"},
		{dayOf(2004, time.June, 11), "mourning for President Reagan"},
		{dayOf(2007, time.January, 2), "mourning for President Ford"},
		{dayOf(2012, time.October, 29), "Hurricane Sandy"},
		{dayOf(2012, time.October, 30), "Hurricane Sandy"},
		{dayOf(2018, time.December, 5), "mourning for President George H. W. Bush"},
		{dayOf(2025, time.January, 9), "mourning for President Carter"},
	},
}

// newYork is the Federal Reserve's banks, which stay open on the Friday before a holiday that falls on a Saturday.
var newYork = &Named{
	Name: "new_york",
	yearly: observed(
		onlyFromSunday(us.NewYear), us.MlkDay, us.PresidentsDay, us.MemorialDay, onlyFromSunday(us.Juneteenth),
		onlyFromSunday(us.IndependenceDay), us.LaborDay, us.ColumbusDay, onlyFromSunday(us.VeteransDay),
		us.ThanksgivingDay, onlyFromSunday(us.ChristmasDay),
	),
}

// london is both the stock exchange and the banks of England.
var london = &Named{
	Name: "london",
	yearly: observed(
		gb.NewYear, gb.GoodFriday, gb.EasterMonday, gb.EarlyMay.Clone(&cal.Holiday{Name: "Early May Bank Holiday"}),
		gb.SpringHoliday.Clone(&cal.Holiday{Except: []int{2002, 2012, 2022}}), gb.SummerHoliday,
		gb.ChristmasDay, gb.BoxingDay, gb.VEDay, gb.SpringHoliday2022, gb.PlatinumJubilee, gb.CoronationDay,
	),
	closures: []closure{
		{dayOf(2002, time.June, 3), "the Golden Jubilee"},
		{dayOf(2002, time.June, 4), "Spring Bank Holiday"},
		{dayOf(2011, time.April, 29), "the royal wedding"},
		{dayOf(2012, time.June, 4), "Spring Bank Holiday"},
		{dayOf(2012, time.June, 5), "the Diamond Jubilee"},
		{dayOf(2022, time.September, 19), "the funeral of Queen Elizabeth II"},
	},
}

var newYearsEve = everyYear("New Year's Eve", time.December, 31)

// xetra trades on most German holidays, though for some years it kept two more of them.
var xetra = &Named{
	Name: "xetra",
	yearly: observed(
		aa.NewYear, aa.GoodFriday, aa.EasterMonday, ecb.LabourDay,
		aa.PentecostMonday.Clone(&cal.Holiday{Name: "Whit Monday", StartYear: 2015, EndYear: 2021}),
		everyYear("German Unity Day", time.October, 3).Clone(&cal.Holiday{StartYear: 2014, EndYear: 2021}),
		everyYear("Christmas Eve", time.December, 24), aa.ChristmasDay, aa.ChristmasDay2, newYearsEve,
	),
	closures: []closure{
		{dayOf(2000, time.October, 3), "German Unity Day"},
		{dayOf(2007, time.May, 28), "Whit Monday"},
		{dayOf(2017, time.October, 31), "500 years of the Reformation"},
	},
}

// zurich is the banks, which add 2 January to the canton's holidays.
var zurich = &Named{Name: "zurich", yearly: observed(append([]*cal.Holiday{ch.Berchtoldstag}, ch.HolidaysZH...)...)}

var tokyo = &Named{Name: "tokyo", yearly: tokyoHolidays}

// japaneseHolidays are the national ones, before any is made up for.
var japaneseHolidays = []*cal.Holiday{
	jp.NewYear, jp.ComingOfAgeDay, jp.NationalFoundationDay, jp.TheEmperorsBirthday, jp.VernalEquinoxDay, jp.ShowaDay,
	jp.ConstitutionMemorialDay, jp.GreeneryDay.Clone(&cal.Holiday{StartYear: 2007}), jp.ChildrensDay,
	jp.MountainDay, jp.AutumnalEquinoxDay, jp.SportsDay, jp.CultureDay, jp.LaborThanksgivingDay,
	jp.TheNewEmperorEnthronementDay, jp.TheNewEmperorEnthronementCeremony,
	// These two moved to Mondays in 2003.
	jp.MarineDay.Clone(&cal.Holiday{StartYear: 2003}),
	jp.RespectForTheAgedDay.Clone(&cal.Holiday{StartYear: 2003}),
	everyYear(jp.MarineDay.Name, time.July, 20).Clone(&cal.Holiday{EndYear: 2002}),
	everyYear(jp.RespectForTheAgedDay.Name, time.September, 15).Clone(&cal.Holiday{EndYear: 2002}),
}

// tokyoHolidays applies Japan's law itself, since package cal lists the days between two holidays only up to 2032.
// A holiday on a Sunday is made up for on the next day that is none, and a day between two holidays is one too.
func tokyoHolidays(year int) holidays {
	national := holidays{}
	for _, rule := range japaneseHolidays {
		// The rule for the vernal equinox writes to its own fields, so it must not be shared.
		if date, _ := rule.Clone(nil).Calc(year); !date.IsZero() {
			national[dayBeginningAt(date)] = rule.Name
		}
	}
	days := holidays{}
	for d := dayOf(year, time.January, 1); d.Year() == year; d++ {
		name := national[d]
		switch {
		case name != "":
			days[d] = name
		case days[d] == "" && national[d-1] != "" && national[d+1] != "":
			days[d] = "a day between two holidays"
		}
		if name != "" && d.time().Weekday() == time.Sunday {
			substitute := d + 1
			for national[substitute] != "" {
				substitute++
			}
			days[substitute] = name + ", made up for"
		}
	}
	for _, d := range []Day{dayOf(year, time.January, 2), dayOf(year, time.January, 3), dayOf(year, time.December, 31)} {
		days[d] = "the New Year break"
	}
	return days
}

func everyYear(name string, month time.Month, day int) *cal.Holiday {
	return &cal.Holiday{Name: name, Month: month, Day: day, Func: cal.CalcDayOfMonth}
}

// onlyFromSunday is a holiday that moves from a Sunday to the Monday, and is lost on a Saturday.
func onlyFromSunday(rule *cal.Holiday) *cal.Holiday {
	return rule.Clone(&cal.Holiday{Observed: []cal.AltDay{{Day: time.Sunday, Offset: 1}}})
}
