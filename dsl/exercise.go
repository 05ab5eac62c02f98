package dsl

import (
	"slices"

	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// exercise reads one right, or a list of them.
func (d *decoder) exercise(n *document.Node, hasPayoff bool) {
	p := &d.terms.Product
	items := []*document.Node{n}
	if n.Kind == document.List {
		items = d.Items(n, "a list of rights")
	}
	combinations := 1
	for _, item := range items {
		right := d.right(item, hasPayoff)
		p.Rights = append(p.Rights, right)
		combinations *= right.Rights
		if right.CarriesOn {
			combinations += combinations / right.Rights // It can also be used up.
		}
		if combinations > terms.MaxHoldings {
			d.Addf(item.Pos, "give fewer rights",
				"the counts of rights left can combine in more ways than the limit of %d", terms.MaxHoldings)
			return
		}
	}
	d.refuseTwoUsesOnADate()
	if len(p.Rights) == 1 && p.Rights[0].IsPlain() {
		p.Exercise = p.Rights[0]
		p.Rights = nil
	}
}

// right reads the word american, or the keys of a right.
func (d *decoder) right(n *document.Node, hasPayoff bool) *terms.Exercise {
	e := &terms.Exercise{Pos: n.Pos, Rights: 1}
	var fields document.Fields
	switch {
	case n.Is("american"):
		fields = document.Fields{"dates": n}
	case n.Kind == document.Scalar:
		mend := "write american, or {dates: " + n.Text + "} for a schedule; leave exercise out for a European product"
		d.Addf(n.Pos, mend, "%.40q is not a way to exercise", n.Text)
		return e
	default:
		fields = d.Fields(n, "exercise",
			"dates!", "value", "by", "rights", "when", "set", "used", "basis", "degree", "regressors")
	}
	isAmerican := fields["dates"].Is("american")
	if !isAmerican {
		e.Dates = d.datesOf(fields["dates"], "american")
	}
	e.When = d.expression(fields["when"])
	e.Set = d.assignments(fields["set"])
	e.CarriesOn = fields["set"] != nil
	switch {
	case fields["value"] != nil:
		e.Value = d.expression(fields["value"])
	case e.CarriesOn:
	case hasPayoff:
		e.Value = d.terms.Product.Payoff
	default:
		d.Addf(n.Pos, "add a value, or give the product a payoff", "exercise has no value")
	}
	e.ByIssuer = d.Choice(fields["by"], "by", "holder", "issuer") == 1
	e.Rights = max(d.Whole(fields["rights"], "rights", 1, terms.MaxRights), 1)
	if e.Rights > 1 && isAmerican && !e.CarriesOn {
		d.Addf(fields["rights"].Pos, "name a schedule in dates",
			"one right may be used on each date, so several rights need dates of their own")
	}
	d.uses(e, fields["used"])
	d.regression(e, fields)
	return e
}

// uses reads the dates on which a right has already been used.
func (d *decoder) uses(e *terms.Exercise, n *document.Node) {
	if n == nil || !d.Expect(n, document.List, "a list of dates") {
		return
	}
	e.Used = &terms.Uses{Pos: n.Pos}
	if len(n.Items) == 0 {
		return
	}
	e.Used.Times = d.listed("used", n)
	for _, time := range e.Used.Times {
		label := d.calendar().Label(time)
		isIt := func(offered float64) bool { return sameTime(offered, time) }
		switch {
		case calendar.CompareTimes(time, 0) > 0:
			d.Addf(n.Pos, "list only dates up to today", "%s is still to come, so the right cannot have been used then", label)
		case e.Dates == nil && calendar.CompareTimes(time, d.terms.Product.Start) < 0:
			d.Addf(n.Pos, "correct it, or the product's start", "%s is before the trade began", label)
		case e.Dates != nil && !slices.ContainsFunc(e.Dates.Times, isIt):
			d.Addf(n.Pos, "give one of the right's dates", "the right was not offered on %s", label)
		}
	}
	switch count := len(e.Used.Times); {
	case count > e.Rights:
		d.Addf(n.Pos, "let rights count those that are used too", "%d uses are listed, but rights is %d", count, e.Rights)
	case count == e.Rights && !e.CarriesOn:
		d.Addf(n.Pos, "let rights count those that are used too", "the contract ended with the last use of this right")
	}
}

func (d *decoder) refuseTwoUsesOnADate() {
	var taken []float64
	for _, right := range d.terms.Product.Rights {
		for _, time := range right.UsedOn() {
			if slices.ContainsFunc(taken, func(other float64) bool { return sameTime(other, time) }) {
				d.Addf(right.Used.Pos, "only one right can be used on a date",
					"an earlier right was also used on %s", d.calendar().Label(time))
			}
			taken = append(taken, time)
		}
	}
}

// regression reads the keys that steer the fit of an exercise policy.
func (d *decoder) regression(e *terms.Exercise, fields document.Fields) {
	if fields["basis"] != nil {
		e.Basis = terms.Bases[d.Choice(fields["basis"], "basis", terms.Bases...)]
	}
	e.Degree = d.Whole(fields["degree"], "degree", 1, terms.MaxDegree)
	for _, item := range d.Items(fields["regressors"], "a list of expressions") {
		e.Regressors = append(e.Regressors, d.expression(item))
	}
}
