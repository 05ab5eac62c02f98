package reducers

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/mcdsl/mcdsl/registry"
)

func controlPlugin() registry.ReducerPlugin {
	return registry.ReducerPlugin{
		Name: "control", Doc: "corrects the payoff by the errors of values whose means are known", Automatic: true,
		Options: []registry.Option{
			{
				Name: "using", Kind: registry.List, Doc: "the controls; default those that apply",
				Choices: []string{"spot", "european", "geometric", "vanilla", "bond", "delta", "gamma"},
				Fields: []registry.Option{
					{Name: "payoff", Kind: registry.Payoff, Required: true, Doc: "an expression paid at maturity"},
					{Name: "price", Required: true, Doc: "its known present value"},
				},
			},
			{
				Name: "form", Kind: registry.Choice, Choices: []string{"linear", "ratio", "product", "exp", "power"},
				Doc: "how the controls enter",
			},
		},
		New: newControl,
	}
}

// family makes some controls of a path.
type family func(*registry.Path) []registry.Control

// request is what a family is asked to serve.
type request struct {
	path      *registry.Path
	automatic bool // The request comes from auto.
	named     bool // The user asked for this family.
	linear    bool // The form is linear, so more controls can only help.
}

// families are in the order of preference for a nonlinear form, which takes one by default.
var families = []struct {
	name  string
	build func(request) (family, error)
	// growsWithPrice is set for controls that are unbounded whatever the payoff.
	growsWithPrice bool
}{
	{"geometric", onTwin(geometricControls), false},
	{"vanilla", vanillaControls, false},
	{"european", onTwin(europeanControls), false},
	{"spot", spotControls, true},
	{"bond", bondControls, false},
	{"delta", deltaHedge.controls, true},
	{"gamma", gammaHedge.controls, true},
}

// control offers the control variates of some families: Glasserman (2004), section 4.1. The engine fits their
// coefficients.
type control struct {
	names    []string
	families []family
}

func (c *control) add(name string, f family) {
	c.names = append(c.names, name)
	c.families = append(c.families, f)
}

func newControl(config registry.Config, problem *registry.Problem) (registry.Reducer, error) {
	form := config.Choice("form")
	c, err := chooseControls(config, problem, form == "linear")
	if err != nil {
		return nil, err
	}
	if form == "linear" {
		return c, nil
	}
	hasNoMean := func(x registry.Control) bool { return x.Mean == 0 }
	if form != "exp" && slices.ContainsFunc(c.Controls(problem.Path), hasNoMean) {
		return nil, config.Refuse("form", "the form "+form+" divides by a control's mean, and one has a mean of 0",
			"use the linear form")
	}
	return nonlinearControl{control: c, form: form}, nil
}

// chooseControls takes the families that the user named, all of which must apply. If the user named none it takes
// all that apply, or for a nonlinear form the first.
func chooseControls(config registry.Config, problem *registry.Problem, linear bool) (*control, error) {
	c := &control{}
	items := config.Items("using")
	reason := ""
	var withdrawn []string
	for _, f := range families {
		at := slices.IndexFunc(items, func(item registry.Config) bool { return item.Name == f.name })
		named := at >= 0
		byDefault := !config.Has("using") && (linear || len(c.names) == 0) && !slices.Contains(problem.Omitted, f.name)
		if !named && !byDefault {
			continue
		}
		made, err := f.build(request{path: problem.Path, automatic: problem.Automatic, named: named, linear: linear})
		switch {
		case err == nil && f.growsWithPrice && hasHeavyTail(problem.Path):
			withdrawn = append(withdrawn, f.name)
		case err == nil:
			c.add(f.name, made)
		case named:
			return nil, items[at].Refuse("", fmt.Sprintf("%s %v", f.name, err), "remove it from using")
		case f.name == "spot":
			reason = fmt.Sprintf("even spot %v", err)
		}
	}
	for _, item := range items {
		if item.Name == "" {
			c.add("own", ownControl(item.Payoff("payoff"), item.Number("price")))
		}
	}
	if withdrawn != nil && !problem.Automatic {
		config.Warn("the price has a heavy tail, so " + strings.Join(withdrawn, " and ") +
			" would bias it as a control, and is left out")
		return c, nil
	}
	if len(c.families) == 0 {
		return nil, errors.New("no control applies: " + reason)
	}
	return c, nil
}

func (c *control) Describe() string { return "control(" + strings.Join(c.names, ", ") + ")" }

func (c *control) Controls(path *registry.Path) (controls []registry.Control) {
	for i, f := range c.families {
		for _, made := range f(path) {
			made.Family = c.names[i]
			controls = append(controls, made)
		}
	}
	return controls
}

// StepsPerYear is how often a hedge is rebalanced.
func (c *control) StepsPerYear(horizon float64) float64 {
	if slices.Contains(c.names, "delta") || slices.Contains(c.names, "gamma") {
		return max(hedgesPerYear, fewestHedges/horizon)
	}
	return 0
}

// ownControl is a payoff of the user's, at the price that the user gives for it.
func ownControl(payoff registry.PayoffRef, price float64) family {
	return func(path *registry.Path) []registry.Control {
		return []registry.Control{{Name: "own", Value: path.Pay(payoff), Mean: price, Given: true}}
	}
}

// nonlinearControl has the forms in Glasserman (2004), section 4.1.4.
type nonlinearControl struct {
	*control
	form string
}

func (c nonlinearControl) Describe() string { return c.control.Describe() + " as " + c.form }

func (c nonlinearControl) Combine(payoff float64, sampled, known []float64) float64 {
	for j, x := range sampled {
		switch c.form {
		case "ratio":
			payoff *= known[j] / x
		case "product":
			payoff *= x / known[j]
		case "exp":
			payoff *= math.Exp(x - known[j])
		default:
			payoff = math.Pow(payoff, x/known[j])
		}
	}
	return payoff
}
