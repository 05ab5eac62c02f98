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

// productDecoder knows the span that a product's dates must lie in.
type productDecoder struct {
	*decoder
	roll     calendar.Roll
	unrolled float64 // the maturity as written
	spanned  bool    // start and maturity were both readable
}

func (d *decoder) product(n *document.Node) {
	fields := d.Fields(n, "product", "maturity!", "assets", "roll", "extremes", "start", "schedules", "define", "state",
		"events", "payoff", "settle", "exercise")
	if n == nil {
		return
	}
	p, pd := &d.Product, productDecoder{decoder: d}
	p.Pos = n.Pos
	for _, entry := range n.Entries {
		unknown := fields[strings.ToLower(entry.Key.Text)] == nil
		d.lostNames = d.lostNames || unknown && entry.Value.Kind == document.Map
	}
	pd.span(fields)
	pd.spots(fields["assets"])
	pd.extremes(fields["extremes"])
	for _, entry := range d.declarations(fields["schedules"], "schedules by name") {
		d.declare(entry, terms.Name{Role: terms.IsSchedule, Schedule: pd.schedule(entry.Key.Text, entry.Value)})
	}
	for _, entry := range d.declarations(fields["define"], "expressions by name") {
		d.declare(entry, terms.Name{Role: terms.IsDefine, Define: lower.Parse(d.Reader, entry.Value)})
	}
	for i, entry := range d.declarations(fields["state"], "starting numbers by name") {
		d.declare(entry, terms.Name{Role: terms.IsState, Index: i})
		start := 0.0
		if entry.Value.Is("true") {
			start = 1
		} else if !entry.Value.Is("false") {
			start, _ = d.Number(entry.Value)
		}
		p.State = append(p.State, start)
	}
	for _, event := range d.Items(fields["events"], "a list of events") {
		p.Events = append(p.Events, pd.event(event))
	}
	p.Payoff = lower.Parse(d.Reader, fields["payoff"])
	if settle := fields["settle"]; settle != nil && !settle.Is("none") {
		if p.Settle = pd.tenor(settle, "settle", true); p.Settle.Unit == calendar.Years && p.Settle.Count >= 1 {
			d.Addf(settle.Pos, fmt.Sprintf("write %gbd for business days, or %[1]gy", p.Settle.Count), "a bare number counts years, which is unlikely for settle")
		}
	}
	if exercise := fields["exercise"]; exercise != nil {
		p.Exercise = pd.exercise(exercise, fields["payoff"] != nil)
	}
	pays := slices.ContainsFunc(p.Events, func(e terms.Event) bool { return e.Pay != nil })
	if d.Count() == 0 && p.Payoff == nil && p.Exercise == nil && !pays {
		d.Addf(n.Pos, "add a payoff, an event that pays, or an exercise value", "the product pays nothing")
	}
}

func (d *productDecoder) span(fields document.Fields) {
	p, before := &d.Product, d.Count()
	d.roll = calendar.Roll(d.Choice(fields["roll"], "roll", "none", "following", "modified_following"))
	if d.roll != calendar.NoRoll && !d.needsDate(fields["roll"], "roll") {
		d.roll = calendar.NoRoll
	}
	p.Start, _ = d.time(fields["start"], 0)
	maturity, ok := d.time(fields["maturity"], p.Start)
	d.unrolled, p.Maturity = maturity, d.OnDay(d.Market.Calendar.Roll(maturity, d.roll))
	if ok && d.Count() == before && calendar.CompareTimes(p.Maturity, p.Start) < 0 {
		d.Addf(fields["maturity"].Pos, "for a trade that began in the past, give its start", "maturity comes before the start")
	}
	d.spanned = ok && d.Count() == before
}

func (d *productDecoder) spots(n *document.Node) {
	p := &d.Product
	if n == nil && !d.Market.OwnFile {
		for i := range d.Market.Assets {
			p.Assets = append(p.Assets, i)
		}
	}
	for _, item := range d.Items(n, "a list of assets") {
		if asset, ok := d.lookUp(item, terms.IsAsset); ok && slices.Contains(p.Assets, asset.Index) {
			d.Addf(item.Pos, "remove one of them", "%s is listed twice", item.Text)
		} else if ok {
			p.Assets = append(p.Assets, asset.Index)
		}
	}
}

func (d *productDecoder) extremes(n *document.Node) {
	p := &d.Product
	if n != nil && d.spanned && p.Start > calendar.Tolerance {
		d.Addf(n.Pos, "remove them, or correct start", "a trade that has not begun can have no extremes")
	} else if n != nil && d.spanned && p.Start > -calendar.Tolerance {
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

func (d *productDecoder) event(n *document.Node) terms.Event {
	before := d.Count()
	fields := d.Fields(n, "an event", "dates!", "when", "pay", "set", "stop")
	e := terms.Event{
		Dates: d.datesOf(fields["dates"]), When: lower.Parse(d.Reader, fields["when"]),
		Pay: lower.Parse(d.Reader, fields["pay"]), Stop: d.Flag(fields["stop"], "stop"),
	}
	for _, entry := range d.Entries(fields["set"], "expressions by state variable") {
		state, _ := d.lookUp(entry.Key, terms.IsState)
		e.Set = append(e.Set, terms.Assignment{State: state.Index, Value: lower.Parse(d.Reader, entry.Value)})
	}
	if d.Count() == before && e.Pay == nil && e.Set == nil && fields["stop"] == nil {
		d.Addf(n.Pos, "add pay, set or stop", "this event does nothing")
	}
	return e
}

func (d *productDecoder) exercise(n *document.Node, hasPayoff bool) *terms.Exercise {
	e := &terms.Exercise{Pos: n.Pos, Rights: 1}
	fields := document.Fields{"dates": n}
	if n.Kind == document.Scalar && !n.Is("american") {
		d.Addf(n.Pos, "write american, or {dates: "+n.Text+"} for a schedule; leave exercise out for a European product", "%.40q is not a way to exercise", n.Text)
		return e
	} else if n.Kind != document.Scalar {
		fields = d.Fields(n, "exercise", "dates!", "value", "by", "rights", "basis", "degree", "regressors")
	}
	if !fields["dates"].Is("american") {
		e.Dates = d.datesOf(fields["dates"], "american")
	}
	if e.Value = lower.Parse(d.Reader, fields["value"]); fields["value"] == nil {
		if e.Value = d.Product.Payoff; !hasPayoff {
			d.Addf(n.Pos, "add a value, or give the product a payoff", "exercise has no value")
		}
	}
	e.ByIssuer = d.Choice(fields["by"], "by", "holder", "issuer") == 1
	e.Rights = max(d.Whole(fields["rights"], "rights", 1, maxRights), 1)
	if e.Rights > 1 && fields["dates"].Is("american") {
		d.Addf(fields["rights"].Pos, "name a schedule in dates", "one right may be used on each date, so several rights need dates of their own")
	}
	if fields["basis"] != nil {
		e.Basis = terms.Bases[d.Choice(fields["basis"], "basis", terms.Bases...)]
	}
	e.Degree = d.Whole(fields["degree"], "degree", 1, terms.MaxDegree)
	for _, item := range d.Items(fields["regressors"], "a list of expressions") {
		e.Regressors = append(e.Regressors, lower.Parse(d.Reader, item))
	}
	return e
}

const maxRights = 1000
