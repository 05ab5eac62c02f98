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
				Name: "using", Kind: registry.List, Choices: []string{"spot", "european", "geometric", "delta", "gamma"},
				Doc: "the controls; default those that apply",
				Fields: []registry.Option{
					{Name: "payoff", Kind: registry.Payoff, Required: true, Doc: "an expression paid at maturity"},
					{Name: "price", Required: true, Doc: "its known present value"},
				},
			},
			{Name: "form", Kind: registry.Choice, Choices: []string{"linear", "ratio", "product", "exp", "power"}, Doc: "how the controls enter"},
		},
		New: newControl,
	}
}

// family makes some controls of a path.
type family func(*registry.Path) []registry.Control

// request is what a family is asked to serve.
type request struct {
	*registry.Problem
	named  bool // the user asked for this family
	linear bool // so that more controls can only help
}

// families are in the order of preference for a nonlinear form, which takes one by default.
var families = []struct {
	name  string
	build func(request) (family, error)
}{
	{"geometric", geometricControls}, {"european", europeanControls}, {"spot", spotControls},
	{"delta", func(r request) (family, error) { return hedgeControl(r, false) }},
	{"gamma", func(r request) (family, error) { return hedgeControl(r, true) }},
}

type control struct {
	names    []string
	families []family
}

func newControl(config registry.Config, problem *registry.Problem) (registry.Reducer, error) {
	c, form := &control{}, config.Choice("form")
	items := config.Items("using")
	var reasons []string
	for _, f := range families {
		at := slices.IndexFunc(items, func(item registry.Config) bool { return item.Name == f.name })
		r := request{problem, at >= 0, form == "linear"}
		if !r.named && (config.Has("using") || !r.linear && len(c.names) > 0) {
			continue
		}
		made, err := f.build(r)
		switch {
		case err == nil:
			c.names, c.families = append(c.names, f.name), append(c.families, made)
		case r.named:
			return nil, items[at].Refuse("", fmt.Sprintf("%s %v", f.name, err), "remove it from using")
		case f.name == "spot":
			reasons = append(reasons, fmt.Sprintf("even spot %v", err))
		}
	}
	for _, item := range items {
		if item.Name == "" {
			c.names, c.families = append(c.names, "own"), append(c.families, ownControl(item.Payoff("payoff"), item.Number("price")))
		}
	}
	if len(c.families) == 0 {
		return nil, errors.New("no control applies: " + strings.Join(reasons, ""))
	}
	if form == "linear" {
		return c, nil
	}
	if form != "exp" && slices.ContainsFunc(c.Controls(problem.Path), func(x registry.Control) bool { return x.Mean == 0 }) {
		return nil, config.Refuse("form", "the form "+form+" divides by a control's mean, and one has a mean of 0", "use the linear form")
	}
	return nonlinearControl{c, form}, nil
}

func (c *control) Describe() string { return "control(" + strings.Join(c.names, ", ") + ")" }

func (c *control) Controls(path *registry.Path) (controls []registry.Control) {
	for _, f := range c.families {
		controls = append(controls, f(path)...)
	}
	return controls
}

// StepsPerYear is how often a hedge is rebalanced.
func (c *control) StepsPerYear(horizon float64) float64 {
	if slices.Contains(c.names, "delta") || slices.Contains(c.names, "gamma") {
		return max(52, 16/horizon)
	}
	return 0
}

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

// mostAssetsInDetail is how many assets get more than one control each.
const mostAssetsInDetail = 8

func spotControls(r request) (family, error) {
	if _, ok := r.Path.Process.(registry.Forwards); !ok {
		return nil, errors.New("needs a process with known forwards")
	}
	if r.Automatic && len(r.Path.Market.Assets) > 4*mostAssetsInDetail {
		return nil, errors.New("would need too long a pilot")
	}
	return func(path *registry.Path) (controls []registry.Control) {
		assets, last := path.Market.Assets, len(path.Times)-1
		for a, asset := range assets {
			values := path.Martingale(a)
			if path.Smoothed != nil && a == len(assets)-1 && !path.Dividends {
				values[last] = path.Smoothed.Scale(1 / path.Process.(registry.Forwards).Growth(a, path.Times[0], path.Times[last]))
			}
			controls = append(controls, registry.Control{Name: "spot", Value: path.AtEnd(func(point int) registry.Vec { return values[point] }), Mean: asset.Spot})
			if len(path.Observed) > 1 && len(assets) <= mostAssetsInDetail && r.linear && !path.EndsEarly {
				var sum registry.Vec
				for _, point := range path.Observed {
					sum = sum.Add(values[point])
				}
				controls = append(controls, registry.Control{Name: "mean spot", Value: sum, Mean: asset.Spot * float64(len(path.Observed))})
			}
		}
		return controls
	}, nil
}
