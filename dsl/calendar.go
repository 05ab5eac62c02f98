package dsl

import (
	"slices"
	"strings"

	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// useCalendars reads a name or a list of them, which replace any that were named before.
func (d *decoder) useCalendars(n *document.Node) {
	if n == nil {
		return
	}
	names := []*document.Node{n}
	switch {
	case n.Is("none"):
		names = nil
	case !d.needsDate(n, "calendar"):
		return
	case n.Kind == document.List:
		names = d.Items(n, "the names of calendars")
	}
	var calendars []*calendar.Named
	for _, name := range names {
		if named := d.namedCalendar(name); named != nil && !slices.Contains(calendars, named) {
			calendars = append(calendars, named)
		}
	}
	d.terms.Market.Calendar.Named = calendars
}

func (d *decoder) namedCalendar(n *document.Node) *calendar.Named {
	if !d.Expect(n, document.Scalar, "the name of a calendar") {
		return nil
	}
	named := calendar.ByName(n.Text)
	if named == nil {
		mend := "choose from " + strings.Join(calendar.Names(), ", ") + ", or list the days in market.holidays"
		if strings.ContainsAny(n.Text, ",+&") {
			mend = "write several as a list, such as [target, london]"
		} else if guess, ok := source.Closest(n.Text, calendar.Names()); ok {
			mend = "did you mean " + guess + "?"
		}
		d.Addf(n.Pos, mend, "there is no calendar %.40q", n.Text)
	}
	return named
}

// rolled moves a time by the product's roll, and notes the move for the timeline.
func (d *decoder) rolled(time float64) float64 {
	days, p := d.calendar(), &d.terms.Product
	rolled := days.Roll(time, p.Roll)
	from, to := days.Day(time), days.Day(rolled)
	if from != to {
		if p.Moves == nil {
			p.Moves = map[calendar.Day]calendar.Day{}
		}
		p.Moves[from] = to
	}
	return rolled
}

// warnOfUnknownYears looks at the product's first date, and at the last on which its cash can move.
func (d *decoder) warnOfUnknownYears() {
	days, p := d.calendar(), &d.terms.Product
	if len(days.Named) == 0 || !d.span.isKnown {
		return
	}
	times := []float64{p.Start, days.Add(p.Maturity, p.Settle, 1)}
	addDates := func(s *terms.Schedule, settle calendar.Tenor) {
		if s != nil && len(s.Times) > 0 {
			times = append(times, s.Times[0], days.Add(s.Times[len(s.Times)-1], settle, 1))
		}
	}
	for _, name := range d.terms.Names {
		addDates(name.Schedule, calendar.Tenor{})
	}
	for _, event := range p.Events {
		settle := p.Settle
		if event.Settle != nil {
			settle = *event.Settle
		}
		addDates(event.Dates, settle)
	}
	for _, time := range []float64{slices.Min(times), slices.Max(times)} {
		if day := days.Day(time); day.Year() < calendar.FirstKnownYear || day.Year() > calendar.LastKnownYear {
			d.Warnf("%s is outside the years %d to %d for which the named calendars are known, so its year's holidays "+
				"may be wrong", day, calendar.FirstKnownYear, calendar.LastKnownYear)
			return
		}
	}
}
