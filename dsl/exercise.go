package dsl

import (
	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// exercise reads the word american, or the keys of a right.
func (d *decoder) exercise(n *document.Node, hasPayoff bool) *terms.Exercise {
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
		fields = d.Fields(n, "exercise", "dates!", "value", "by", "rights", "basis", "degree", "regressors")
	}
	isAmerican := fields["dates"].Is("american")
	if !isAmerican {
		e.Dates = d.datesOf(fields["dates"], "american")
	}
	switch {
	case fields["value"] != nil:
		e.Value = d.expression(fields["value"])
	case hasPayoff:
		e.Value = d.terms.Product.Payoff
	default:
		d.Addf(n.Pos, "add a value, or give the product a payoff", "exercise has no value")
	}
	e.ByIssuer = d.Choice(fields["by"], "by", "holder", "issuer") == 1
	e.Rights = max(d.Whole(fields["rights"], "rights", 1, terms.MaxRights), 1)
	if e.Rights > 1 && isAmerican {
		d.Addf(fields["rights"].Pos, "name a schedule in dates",
			"one right may be used on each date, so several rights need dates of their own")
	}
	d.regression(e, fields)
	return e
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
