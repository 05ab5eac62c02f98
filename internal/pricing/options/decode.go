// Package options checks a plugin's settings in a spec against what the plugin declares, and hands
// them to it, with one of them moved if a Greek asks for that.
package options

import (
	"math"
	"slices"
	"strings"

	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/market"
	"github.com/mcdsl/mcdsl/internal/spec/lower"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/registry"
)

// Decoder reads the settings of all of one spec's plugins.
type Decoder struct {
	document.Reader
	Terms    *terms.Terms
	Compiler *lower.Compiler
	// Payoffs collects the options of kind Payoff, for the contract to compile.
	Payoffs []*terms.Expr
}

// Settings is one plugin's checked options, or one item's.
type Settings struct {
	// Factors are the keys of the option of that kind, if there is one.
	Factors []string
	Pos     source.Pos

	decoder *Decoder
	name    string
	values  map[string]*value
}

type value struct {
	option      registry.Option
	node        *document.Node // nil if the spec leaves the option out
	numbers     []float64
	choice      string
	items       []*Settings
	vols        map[string]market.Curve // by asset, or under "" for all
	correlation *correlation
	expr        *terms.Expr
	formula     terms.Formula
	payoff      int
}

// Decode checks a mapping that has a type beside its options. A nil or scalar node has no options.
func (d *Decoder) Decode(what string, n *document.Node, declared []registry.Option) *Settings {
	mapping := &document.Node{Kind: document.Map, Pos: d.Terms.Root.Pos}
	if n != nil {
		mapping.Pos, mapping.Entries = n.Pos, n.Entries
	}
	var factors []string
	for _, option := range declared {
		if named := mapping.Field(option.Name); option.Kind == registry.Factors && named != nil {
			for _, entry := range named.Entries {
				factors = append(factors, entry.Key.Text)
			}
		}
	}
	return d.settings(what, mapping, declared, factors, "type")
}

func (d *Decoder) settings(what string, n *document.Node, declared []registry.Option, factors []string, keys ...string) *Settings {
	for _, option := range declared {
		if keys = append(keys, option.Name); option.Required {
			keys[len(keys)-1] += "!"
		}
	}
	fields := d.Fields(n, what, keys...)
	s := &Settings{Factors: factors, Pos: n.Pos, decoder: d, values: map[string]*value{}}
	for _, option := range declared {
		v := &value{option: option, node: fields[option.Name], numbers: []float64{option.Default}}
		if len(option.Choices) > 0 {
			v.choice = option.Choices[0]
		}
		if s.values[option.Name] = v; v.node != nil {
			d.decodeValue(v, factors)
		}
	}
	return s
}

func bounds(o registry.Option) (lo, hi float64) {
	if o.Min == 0 && o.Max == 0 {
		return math.Inf(-1), math.Inf(1)
	}
	return o.Min, o.Max
}

func (d *Decoder) decodeValue(v *value, factors []string) {
	o, n := v.option, v.node
	lo, hi := bounds(o)
	switch o.Kind {
	case registry.Number, registry.Numbers:
		nodes := []*document.Node{n}
		if o.Kind == registry.Numbers && n.Kind == document.List {
			nodes = d.Items(n, "numbers")
		}
		v.numbers = nil
		for _, node := range nodes {
			v.numbers = append(v.numbers, d.Between(node, o.Name, lo, hi))
		}
	case registry.Integer:
		v.numbers[0] = float64(d.Whole(n, o.Name, int(max(lo, -1<<53)), int(min(hi, 1<<53))))
	case registry.Choice:
		v.choice = o.Choices[d.Choice(n, o.Name, o.Choices...)]
	case registry.Flag:
		if v.numbers[0] = 0; d.Flag(n, o.Name) {
			v.numbers[0] = 1
		}
	case registry.Vols:
		v.vols = d.vols(n)
	case registry.Correlation:
		v.correlation = d.correlation(n, factors)
	case registry.Formula:
		if v.expr = d.Compiler.Parse(d.Reader, n); v.expr != nil {
			var err error
			v.formula, err = d.Compiler.Formula(v.expr, slices.Concat(factors, o.Variables), "", 0)
			d.Include(n.Pos, err)
		}
	case registry.Payoff:
		v.payoff, d.Payoffs = len(d.Payoffs), append(d.Payoffs, d.Compiler.Parse(d.Reader, n))
	case registry.Factors:
		d.factors(v, factors)
	case registry.List:
		d.list(v, factors)
	case registry.Scenarios:
		d.Text(n, "the name of a CSV file")
	}
}

func (d *Decoder) factors(v *value, names []string) {
	if len(names) > terms.MaxAssets {
		d.Addf(v.node.Pos, "", "there are more factors than the limit of %d", terms.MaxAssets)
		return
	}
	for _, entry := range d.Entries(v.node, "factors by name") {
		name := entry.Key.Text
		if terms.IsReserved(name) || slices.ContainsFunc(v.option.Fields, func(o registry.Option) bool { return slices.Contains(o.Variables, name) }) {
			d.Addf(entry.Key.Pos, "choose another name", "the name %s already has a meaning", name)
		}
		item := d.settings("factor "+name, entry.Value, v.option.Fields, names)
		item.name, item.Pos = name, entry.Key.Pos
		v.items = append(v.items, item)
	}
}

func (d *Decoder) list(v *value, factors []string) {
	const mostItems = 64
	nodes := []*document.Node{v.node}
	if v.node.Kind == document.List {
		nodes = d.Items(v.node, "items")
	}
	if len(nodes) > mostItems {
		d.Addf(v.node.Pos, "", "%s has more items than the limit of %d", v.option.Name, mostItems)
		return
	}
	for _, node := range nodes {
		if node.Kind == document.Map || len(v.option.Choices) == 0 {
			v.items = append(v.items, d.settings("an item of "+v.option.Name, node, v.option.Fields, factors))
			continue
		}
		before := d.Count()
		word := v.option.Choices[d.Choice(node, v.option.Name, v.option.Choices...)]
		if d.Count() == before && slices.ContainsFunc(v.items, func(s *Settings) bool { return s.name == word }) {
			d.Addf(node.Pos, "remove one of them", "%s is listed twice", word)
		}
		v.items = append(v.items, &Settings{Pos: node.Pos, decoder: d, name: word})
	}
}

func (d *Decoder) assetNames() []string {
	names := make([]string, len(d.Terms.Market.Assets))
	for i, asset := range d.Terms.Market.Assets {
		names[i] = asset.Name
	}
	return names
}

func (d *Decoder) vols(n *document.Node) map[string]market.Curve {
	days, assets := d.Terms.Market.Calendar, d.assetNames()
	isName := func(e document.Entry) bool {
		return slices.Contains(assets, e.Key.Text) || !strings.ContainsAny(e.Key.Text[:min(1, len(e.Key.Text))], "0123456789.-")
	}
	if !slices.ContainsFunc(n.Entries, isName) {
		return map[string]market.Curve{"": market.ReadVols(d.Reader, days, n)}
	}
	vols := map[string]market.Curve{}
	for _, entry := range n.Entries {
		d.indexOf(entry.Key, assets)
		vols[entry.Key.Text] = market.ReadVols(d.Reader, days, entry.Value)
	}
	return vols
}

// indexOf finds a key among the assets or factors. With none, the market's own fault has been reported.
func (d *Decoder) indexOf(key *document.Node, names []string) int {
	i := slices.Index(names, key.Text)
	if i < 0 && len(names) > 0 && d.Count() < 100 {
		d.Addf(key.Pos, source.Suggest(key.Text, names), "there is no asset or factor %.40s", key.Text)
	}
	return i
}
