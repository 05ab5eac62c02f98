// Package explain shows what the engine makes of a spec: its timeline and its code, how its reducers and its
// models compare, what formulas give for it, and some of its paths.
package explain

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/products"
)

// Timeline checks that the named reducers apply, and describes the contract without pricing it.
func Timeline(ctx context.Context, plan *engine.Plan) (timeline *products.Timeline, err error) {
	t, m := plan.Checked.Terms, plan.Model
	defer engine.Guard(t, &err)
	named, warnings := plan.NamedReducers()
	if _, err := plan.Builder().Wire(ctx, named); err != nil {
		return nil, err
	}
	ofOutputs, err := plan.ForOutputs()
	if err != nil {
		return nil, err
	}
	if ofOutputs != nil {
		warnings = warnings.With(ofOutputs.Warnings...)
	}
	timeline = &products.Timeline{
		Name: t.Name, Process: m.Setup.Plugin.Name, Assets: []string{}, Steps: m.Last(),
		State: stateToday(t, m.Contract), Warnings: warnings,
	}
	if m.Setup.Rates != nil {
		timeline.Rates = m.Setup.Rates.Plugin.Name
	}
	for _, asset := range m.Market.Assets {
		timeline.Assets = append(timeline.Assets, asset.Name)
	}
	rows := agenda{plan: plan, rows: map[terms.Moment]*products.Date{}}
	rows.addFixings()
	rows.addDividends()
	rows.addObservations()
	rows.addActions()
	for _, moment := range slices.SortedFunc(maps.Keys(rows.rows), terms.Moment.Compare) {
		timeline.Dates = append(timeline.Dates, *rows.rows[moment])
	}
	addMoves(timeline.Dates, t)
	return timeline, nil
}

func stateToday(t *terms.Terms, contract *terms.Contract) map[string]float64 {
	state := map[string]float64{}
	for text, name := range t.Names {
		if name.Role != terms.IsState {
			continue
		}
		for k := range name.Numbers {
			key := text
			if name.IsList {
				key = fmt.Sprintf("%s[%d]", text, k)
			}
			if now := contract.StateNow[name.Index+k]; now.IsConst() && now.IsFinite() {
				state[key], _ = now.Value()
			}
		}
	}
	return state
}

// agenda gathers a timeline's rows.
type agenda struct {
	plan *engine.Plan
	rows map[terms.Moment]*products.Date
}

// on is the row of a moment. Times are rounded to a third of a second, so that one date has one row.
func (d agenda) on(moment terms.Moment) *products.Date {
	const perYear = 1e8
	moment.Time = math.Round(moment.Time*perYear) / perYear
	if d.rows[moment] == nil {
		d.rows[moment] = &products.Date{When: d.plan.When(moment.Time)}
	}
	return d.rows[moment]
}

func (d agenda) assetName(index int) string { return d.plan.Checked.Terms.Market.Assets[index].Name }

func (d agenda) addFixings() {
	for _, fixing := range d.plan.Model.Contract.Fixings {
		row := d.on(terms.Moment{Time: fixing.Time})
		row.Observes = append(row.Observes, fmt.Sprintf("%s = %g", d.assetName(fixing.Asset), fixing.Price))
	}
}

func (d agenda) addDividends() {
	m := d.plan.Model
	horizon := m.Compiled.Horizon()
	for _, index := range m.Setup.Assets {
		for _, dividend := range m.Setup.Terms.Market.Assets[index].Dividends {
			if calendar.CompareTimes(dividend.Time, horizon) <= 0 {
				row := d.on(terms.Moment{Time: dividend.Time})
				row.Does = append(row.Does, fmt.Sprintf("dividend of %g on %s", dividend.Amount, d.assetName(index)))
			}
		}
	}
}

func (d agenda) addObservations() {
	contract := d.plan.Model.Contract
	for _, o := range contract.Observations {
		if o.Reading == terms.Decided {
			continue
		}
		row := d.on(contract.Dates[o.Date].Moment)
		if text := d.describe(o); !slices.Contains(row.Observes, text) {
			row.Observes = append(row.Observes, text)
		}
	}
}

func (d agenda) describe(o terms.Observation) string {
	if maturity, isBond := o.Bond(); isBond {
		return "discount to " + d.label(maturity)
	}
	switch o.Reading {
	case terms.Low:
		return "low of " + d.assetName(o.Asset)
	case terms.High:
		return "high of " + d.assetName(o.Asset)
	case terms.Offered:
		return o.Name
	case terms.Integral, terms.LogIntegral:
		return "average of " + d.assetName(o.Asset)
	case terms.HitTime:
		return "time of a hit"
	case terms.PriceAtHit:
		return d.assetName(o.Asset) + " at a hit"
	case terms.OfferedAtHit:
		return o.Name + " at a hit"
	}
	return d.assetName(o.Asset)
}

func (d agenda) addActions() {
	contract := d.plan.Model.Contract
	for i, date := range contract.Dates {
		row := d.on(date.Moment)
		if date.Hit != nil {
			row.Does = append(row.Does, d.describeHit(date))
			continue
		}
		if len(date.Payments) > 0 && date.Offers == nil && d.settlesApart(i) {
			does := actions(contract, date)
			for k := range date.Payments {
				does[k] += ", with cash on " + d.label(date.CashTime)
			}
			row.Does = append(row.Does, does...)
			continue
		}
		row.Does = append(row.Does, actions(contract, date)...)
		pays := date.Exercisable && date.Touch == nil || len(date.Payments) > 0
		if i == len(contract.Dates)-1 && contract.Payoff.Expr != nil {
			row.Does = append(row.Does, "pays "+oneLine(contract.Payoff.Expr))
			pays = true
		}
		if pays && calendar.CompareTimes(date.CashTime, date.Time) != 0 {
			row.Settles = new(d.plan.When(date.CashTime))
		}
	}
}

func (d agenda) label(time float64) string { return d.plan.Checked.Terms.Market.Calendar.Label(time) }

// settlesApart reports whether a later date shares a date's row, which then says when that one's cash moves.
func (d agenda) settlesApart(i int) bool {
	dates := d.plan.Model.Contract.Dates
	return i+1 < len(dates) && dates[i+1].Moment == dates[i].Moment
}

// describeHit says what happens at an instant up to a date.
func (d agenda) describeHit(date terms.Date) string {
	var does []string
	for _, payment := range date.Payments {
		action := "pays " + oneLine(payment.Expr)
		if calendar.CompareTimes(date.CashTime, date.Time) != 0 {
			action += " (with cash by " + d.label(date.CashTime) + ")"
		}
		does = append(does, action)
	}
	if date.Sets {
		does = append(does, "updates state")
	}
	if !date.Stop.Is(0) {
		does = append(does, "ends")
	}
	if does == nil {
		does = []string{"does nothing"}
	}
	return fmt.Sprintf("as soon as %s, from %s: %s", oneLine(date.Hit.When), d.label(date.Hit.From), strings.Join(does, " and "))
}

// actions says what a date's events and rights do, in the order in which they do it.
func actions(contract *terms.Contract, date terms.Date) (does []string) {
	for _, payment := range date.Payments {
		if payment.OfRight {
			continue
		}
		action := "pays " + oneLine(payment.Expr)
		if payment.When != nil {
			action += " if " + oneLine(payment.When)
		}
		does = append(does, action)
	}
	if date.Sets {
		does = append(does, "updates state")
	}
	if date.Stop.Is(1) {
		does = append(does, "ends")
	} else if !date.Stop.Is(0) && !endsOnlyByOffers(date) {
		does = append(does, "may end")
	}
	for _, offer := range date.Offers {
		does = append(does, describeRight(contract.Rights[offer.Right]))
	}
	if date.Exercisable && contract.Exercise.ByIssuer {
		does = append(does, "issuer may exercise")
	} else if date.Exercisable {
		does = append(does, "holder may exercise")
	}
	if date.Touch != nil {
		does[len(does)-1] += fmt.Sprintf(" on touching %.6g", date.Touch.Level)
	} else if date.BeforeDividend {
		does = append(does, "(just before the date's dividends and events)")
	}
	return does
}

// endsOnlyByOffers reports whether a date's stop reads the market only through the decisions.
func endsOnlyByOffers(date terms.Date) bool {
	var eventStop func(stop graph.Ref) bool
	eventStop = func(stop graph.Ref) bool {
		args, _ := stop.Args()
		if stop.Op() == kernel.Max {
			return eventStop(args[0]) || eventStop(args[1])
		}
		return !slices.ContainsFunc(date.Offers, func(offer terms.Offer) bool { return stop == offer.Used || args[0] == offer.Used })
	}
	return date.Decides() && !eventStop(date.Stop)
}

func describeRight(right *terms.Exercise) string {
	action := right.Party() + " may exercise"
	if right.CarriesOn {
		action = right.Party() + " may update state"
	}
	if right.Value != nil {
		action += " for " + oneLine(right.Value)
	}
	if right.When != nil {
		action += " if " + oneLine(right.When)
	}
	return action
}

func oneLine(e *terms.Expr) string { return strings.Join(strings.Fields(e.Node.Text), " ") }
