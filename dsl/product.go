package dsl

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/spec/lower"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// span is what a product's schedules need to know of its life.
type span struct {
	unrolledMaturity float64 // as written
	isKnown          bool    // start and maturity were both readable, so other dates can be held against them
}

func (d *decoder) product(n *document.Node) {
	fields := d.Fields(n, "product", "maturity!", "assets", "roll", "extremes", "start", "schedules", "define", "state",
		"events", "payoff", "settle", "exercise", "calendar", "outputs")
	if n == nil {
		return
	}
	for _, entry := range n.Entries {
		// A mapping under a misspelt key may have been meant to declare names.
		if fields[strings.ToLower(entry.Key.Text)] == nil && entry.Value.Kind == document.Map {
			d.lostNames = true
		}
	}
	p := &d.terms.Product
	p.Pos = n.Pos
	d.useCalendars(fields["calendar"])
	d.life(fields)
	d.spots(fields["assets"])
	d.extremes(fields["extremes"])
	for _, entry := range d.declarations(fields["schedules"], "schedules by name") {
		d.declare(entry, terms.Name{Role: terms.IsSchedule, Schedule: d.schedule(entry.Key.Text, entry.Value)})
	}
	for _, entry := range d.declarations(fields["define"], "expressions by name") {
		d.declare(entry, terms.Name{Role: terms.IsDefine, Define: d.expression(entry.Value)})
	}
	d.state(fields["state"])
	for _, event := range d.Items(fields["events"], "a list of events") {
		p.Events = append(p.Events, d.event(event))
	}
	p.Payoff = d.expression(fields["payoff"])
	p.Settle = d.settle(fields["settle"])
	if exercise := fields["exercise"]; exercise != nil {
		d.exercise(exercise, fields["payoff"] != nil)
	}
	for _, entry := range d.Entries(fields["outputs"], "expressions by name") {
		p.Outputs = append(p.Outputs, terms.Output{Name: entry.Key.Text, Expr: d.expression(entry.Value)})
	}
	d.warnOfUnknownYears()
	anEventPays := slices.ContainsFunc(p.Events, func(e terms.Event) bool { return e.Pay != nil })
	aRightPays := slices.ContainsFunc(p.AllRights(), func(e *terms.Exercise) bool { return e.Value != nil })
	if d.Count() == 0 && p.Payoff == nil && !aRightPays && !anEventPays {
		d.Addf(n.Pos, "add a payoff, an event that pays, or an exercise value", "the product pays nothing")
	}
}

// expression returns nil for no node, and after a fault.
func (d *decoder) expression(n *document.Node) *terms.Expr { return lower.Parse(d.Reader, n) }

// life reads the roll, the start and the maturity.
func (d *decoder) life(fields document.Fields) {
	p := &d.terms.Product
	faultsBefore := d.Count()
	p.Roll = calendar.Roll(d.Choice(fields["roll"], "roll", calendar.RollNames...))
	if p.Roll != calendar.NoRoll && !d.needsDate(fields["roll"], "roll") {
		p.Roll = calendar.NoRoll
	}
	p.Start, _ = d.time(fields["start"], 0)
	maturity, ok := d.time(fields["maturity"], p.Start)
	d.span.unrolledMaturity = maturity
	p.Maturity = d.terms.OnDay(d.rolled(maturity))
	if !ok || d.Count() > faultsBefore {
		return
	}
	if calendar.CompareTimes(p.Maturity, p.Start) < 0 {
		d.Addf(fields["maturity"].Pos, "for a trade that began in the past, give its start",
			"maturity comes before the start")
		return
	}
	d.span.isKnown = true
}

// spots reads which assets are in spots. The default is all of them, unless the market is a file of its own, which
// may gain assets that the product knows nothing of.
func (d *decoder) spots(n *document.Node) {
	p := &d.terms.Product
	if n == nil && !d.terms.Market.OwnFile {
		for i := range d.terms.Market.Assets {
			p.Assets = append(p.Assets, i)
		}
	}
	for _, item := range d.Items(n, "a list of assets") {
		asset, ok := d.lookUp(item, terms.IsAsset)
		switch {
		case !ok:
		case slices.Contains(p.Assets, asset.Index):
			d.Addf(item.Pos, "remove one of them", "%s is listed twice", item.Text)
		default:
			p.Assets = append(p.Assets, asset.Index)
		}
	}
}

func (d *decoder) settle(n *document.Node) calendar.Tenor {
	if n == nil || n.Is("none") {
		return calendar.Tenor{}
	}
	lag := d.tenor(n, "settle", true)
	if lag.Unit == calendar.Years && lag.Count >= 1 {
		d.Addf(n.Pos, fmt.Sprintf("write %gbd for business days, or %[1]gy", lag.Count),
			"a bare number counts years, which is unlikely for settle")
	}
	return lag
}

func (d *decoder) extremes(n *document.Node) {
	p := &d.terms.Product
	if n != nil && d.span.isKnown && p.Start > calendar.Tolerance {
		d.Addf(n.Pos, "remove them, or correct start", "a trade that has not begun can have no extremes")
	} else if n != nil && d.span.isKnown && p.Start > -calendar.Tolerance {
		d.Warnf("the trade starts now, so its extremes are taken for today's range; if it began earlier, give its start")
	}
	p.Extremes = map[int]terms.Range{}
	for _, entry := range d.Entries(n, "ranges by asset") {
		fields := d.Fields(entry.Value, "the range of "+entry.Key.Text, "low", "high")
		var r terms.Range
		r.Low, r.HasLow = d.Number(fields["low"])
		r.High, r.HasHigh = d.Number(fields["high"])
		if r.HasLow && r.HasHigh && r.Low > r.High {
			d.Addf(entry.Value.Pos, "", "low is above high")
		}
		if asset, ok := d.lookUp(entry.Key, terms.IsAsset); ok {
			p.Extremes[asset.Index] = r
		}
	}
}

func (d *decoder) event(n *document.Node) terms.Event {
	faultsBefore := d.Count()
	fields := d.Fields(n, "an event", "dates!", "when", "pay", "set", "stop", "settle")
	e := terms.Event{
		Dates: d.eventDates(fields),
		When:  d.expression(fields["when"]),
		Pay:   d.expression(fields["pay"]),
		Stop:  d.Flag(fields["stop"], "stop"),
		Set:   d.assignments(fields["set"]),
	}
	if settle := fields["settle"]; settle != nil {
		e.Settle = new(d.settle(settle))
		if fields["pay"] == nil {
			d.Addf(settle.Pos, "add pay, or remove settle", "this event pays nothing, so it has nothing to settle")
		}
	}
	if d.Count() == faultsBefore && e.Pay == nil && e.Set == nil && fields["stop"] == nil {
		d.Addf(n.Pos, "add pay, set or stop", "this event does nothing")
	}
	return e
}
