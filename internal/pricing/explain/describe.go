package explain

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// This file puts what a contract reads and does into words.

func (b timelineBuilder) describe(o terms.Observation) string {
	if maturity, isBond := o.Bond(); isBond {
		return "discount to " + b.label(maturity)
	}
	switch o.Reading {
	case terms.Low:
		return "low of " + b.assetName(o.Asset)
	case terms.High:
		return "high of " + b.assetName(o.Asset)
	case terms.Offered:
		return o.Name
	case terms.Integral, terms.LogIntegral:
		return "average of " + b.assetName(o.Asset)
	case terms.HitTime:
		return "time of a hit"
	case terms.PriceAtHit:
		return b.assetName(o.Asset) + " at a hit"
	case terms.OfferedAtHit:
		return o.Name + " at a hit"
	}
	return b.assetName(o.Asset)
}

// describeHit says what happens at an instant up to a date.
func (b timelineBuilder) describeHit(date terms.Date) string {
	var does []string
	for _, payment := range date.Payments {
		action := "pays " + oneLine(payment.Expr)
		if calendar.CompareTimes(date.CashTime, date.Time) != 0 {
			action += " (with cash by " + b.label(date.CashTime) + ")"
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
	return fmt.Sprintf("as soon as %s, from %s: %s", oneLine(date.Hit.When), b.label(date.Hit.From), strings.Join(does, " and "))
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
