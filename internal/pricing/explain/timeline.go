// Package explain shows what the engine makes of a spec: its timeline and its code, how its reducers and its
// models compare, what formulas give for it, and some of its paths.
package explain

import (
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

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
	rows := timelineBuilder{plan: plan, rows: map[terms.Moment]*products.Date{}}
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

// timelineBuilder gathers a timeline's rows.
type timelineBuilder struct {
	plan *engine.Plan
	rows map[terms.Moment]*products.Date
}

// on is the row of a moment. Times are rounded to a third of a second, so that one date has one row.
func (b timelineBuilder) on(moment terms.Moment) *products.Date {
	const perYear = 1e8
	moment.Time = math.Round(moment.Time*perYear) / perYear
	if b.rows[moment] == nil {
		b.rows[moment] = &products.Date{When: b.plan.When(moment.Time)}
	}
	return b.rows[moment]
}

func (b timelineBuilder) assetName(index int) string {
	return b.plan.Checked.Terms.Market.Assets[index].Name
}

func (b timelineBuilder) addFixings() {
	for _, fixing := range b.plan.Model.Contract.Fixings {
		row := b.on(terms.Moment{Time: fixing.Time})
		row.Observes = append(row.Observes, fmt.Sprintf("%s = %g", b.assetName(fixing.Asset), fixing.Price))
	}
}

func (b timelineBuilder) addDividends() {
	m := b.plan.Model
	horizon := m.Compiled.Horizon()
	for _, index := range m.Setup.Assets {
		for _, dividend := range m.Setup.Terms.Market.Assets[index].Dividends {
			if calendar.CompareTimes(dividend.Time, horizon) <= 0 {
				row := b.on(terms.Moment{Time: dividend.Time})
				row.Does = append(row.Does, fmt.Sprintf("dividend of %g on %s", dividend.Amount, b.assetName(index)))
			}
		}
	}
}

func (b timelineBuilder) addObservations() {
	contract := b.plan.Model.Contract
	for _, o := range contract.Observations {
		if o.Reading == terms.Decided {
			continue
		}
		row := b.on(contract.Dates[o.Date].Moment)
		if text := b.describe(o); !slices.Contains(row.Observes, text) {
			row.Observes = append(row.Observes, text)
		}
	}
}

func (b timelineBuilder) addActions() {
	contract := b.plan.Model.Contract
	for i, date := range contract.Dates {
		row := b.on(date.Moment)
		if date.Hit != nil {
			row.Does = append(row.Does, b.describeHit(date))
			continue
		}
		if len(date.Payments) > 0 && date.Offers == nil && b.settlesApart(i) {
			does := actions(contract, date)
			for k := range date.Payments {
				does[k] += ", with cash on " + b.label(date.CashTime)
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
			row.Settles = new(b.plan.When(date.CashTime))
		}
	}
}

func (b timelineBuilder) label(time float64) string {
	return b.plan.Checked.Terms.Market.Calendar.Label(time)
}

// settlesApart reports whether a later date shares a date's row, which then says when that one's cash moves.
func (b timelineBuilder) settlesApart(i int) bool {
	dates := b.plan.Model.Contract.Dates
	return i+1 < len(dates) && dates[i+1].Moment == dates[i].Moment
}

// addMoves tells each date from which days the roll moved it, and why. Of several dates on one day, as in an American
// grid, the roll gave the one that is nearest to the day itself.
func addMoves(dates []products.Date, t *terms.Terms) {
	days, product := t.Market.Calendar, &t.Product
	nearest := map[calendar.Day]*products.Date{}
	for i, date := range dates {
		day := days.Day(date.Time)
		other := nearest[day]
		if other == nil || math.Abs(date.Time-days.Years(day)) <= math.Abs(other.Time-days.Years(day)) {
			nearest[day] = &dates[i]
		}
	}
	for _, from := range slices.Sorted(maps.Keys(product.Moves)) {
		to := product.Moves[from]
		if date := nearest[to]; date != nil {
			date.Moved = append(date.Moved, products.Move{From: from.String(), Reason: days.WhyMoved(from, to, product.Roll)})
		}
	}
}
