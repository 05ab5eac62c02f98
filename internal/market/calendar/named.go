package calendar

import (
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/rickar/cal/v2"
)

// The named calendars have been checked for these years. In others they follow the same rules, but lack the closures
// and changes of law of the past, and those of the future cannot be known.
const (
	FirstKnownYear = 2000
	LastKnownYear  = 2099
)

// Named is the holidays of an exchange, or of a place's banks. Goroutines may share one.
type Named struct {
	Name string
	// yearly lists a year's holidays by rule, and closures those that happened once.
	yearly   func(year int) holidays
	closures []closure
	byYear   sync.Map // Each year's holidays are worked out when first asked for.
}

// holidays are the names of days.
type holidays map[Day]string

// closure is a day that no yearly rule gives.
type closure struct {
	day  Day
	name string
}

// Names lists the named calendars.
func Names() []string {
	names := make([]string, len(places))
	for i, place := range places {
		names[i] = place.Name
	}
	return names
}

// ByName finds a calendar, whatever the letter case. It returns nil if there is none.
func ByName(name string) *Named {
	i := slices.IndexFunc(places, func(n *Named) bool { return strings.EqualFold(n.Name, name) })
	if i < 0 {
		return nil
	}
	return places[i]
}

// holiday is the name of a day's holiday, or empty.
func (n *Named) holiday(d Day) string {
	year := d.Year()
	days, known := n.byYear.Load(year)
	if !known {
		days, _ = n.byYear.LoadOrStore(year, n.holidaysOf(year))
	}
	return days.(holidays)[d]
}

func (n *Named) holidaysOf(year int) holidays {
	days := n.yearly(year)
	for _, c := range n.closures {
		if c.day.Year() == year {
			days[c.day] = c.name
		}
	}
	return days
}

// observed gives each rule's holiday on the day to which the rule moves it from a weekend, if it does.
func observed(rules ...*cal.Holiday) func(year int) holidays {
	return func(year int) holidays {
		days := holidays{}
		for _, rule := range rules {
			if _, date := rule.Calc(year); !date.IsZero() {
				days[dayBeginningAt(date)] = rule.Name
			}
		}
		return days
	}
}

// dayBeginningAt reads a rule's result, which is a midnight in this machine's time zone. Where the clocks skip that
// midnight it may be an hour early, so the date is taken at noon.
func dayBeginningAt(midnight time.Time) Day { return dayOf(midnight.Add(12 * time.Hour).Date()) }
