package options

import (
	"slices"

	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/spec/lower"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/registry"
)

const (
	// mostItems limits an option of kind List, since a plugin may do work on every path for each item.
	mostItems = 64
	// largestInteger is the last of the whole numbers that a float64 holds without gaps.
	largestInteger = 1 << 53
	// mostSuggestions is the count of faults after which unknown names go unreported. Each report searches all the
	// names for a near miss, and a large matrix could have a fault in every cell.
	mostSuggestions = 100
)

// Decoder reads the settings of all of one spec's plugins. It collects faults in its Reader and carries on, so the
// settings that it returns can be used only if it has found none.
type Decoder struct {
	document.Reader
	Terms    *terms.Terms
	Compiler *lower.Compiler
	// Payoffs collects the options of kind Payoff, for the contract to compile.
	Payoffs []*terms.Expr
}

// mapping is a part of the spec that holds options: a plugin's own, or an item's.
type mapping struct {
	node     *document.Node
	declared []registry.Option
	what     string     // how a message names it
	pos      source.Pos // where a fault of the whole is reported
	name     string     // of a factor
}

// Decode checks a mapping that has a type beside its options. A nil or scalar node has no options.
func (d *Decoder) Decode(what string, n *document.Node, declared []registry.Option) *Settings {
	node := &document.Node{Kind: document.Map, Pos: d.Terms.Root.Pos}
	if n != nil {
		node.Pos = n.Pos
		node.Entries = n.Entries
	}
	own := mapping{node: node, declared: declared, what: what, pos: node.Pos}
	return d.settings(own, factorNames(node, declared), "type")
}

// factorNames finds the factors before anything is decoded, since formulas and correlations refer to them.
func factorNames(n *document.Node, declared []registry.Option) (names []string) {
	for _, option := range declared {
		factors := n.Field(option.Name)
		if option.Kind != registry.Factors || factors == nil {
			continue
		}
		for _, entry := range factors.Entries {
			names = append(names, entry.Key.Text)
		}
	}
	return names
}

// settings decodes a mapping, which may have some other keys beside its options.
func (d *Decoder) settings(m mapping, factors []string, otherKeys ...string) *Settings {
	keys := slices.Clone(otherKeys)
	for _, option := range m.declared {
		key := option.Name
		if option.Required {
			key += "!" // This is how Reader.Fields is told so.
		}
		keys = append(keys, key)
	}
	fields := d.Fields(m.node, m.what, keys...)
	values := map[string]*value{}
	for _, option := range m.declared {
		v := &value{
			option:  option,
			node:    fields[option.Name],
			numbers: []float64{option.Default},
			flag:    option.Default != 0,
		}
		if len(option.Choices) > 0 {
			v.choice = option.Choices[0]
		}
		if v.node != nil {
			d.decodeValue(v, factors)
		}
		values[option.Name] = v
	}
	return &Settings{Factors: factors, Pos: m.pos, decoder: d, name: m.name, values: values}
}

// decodeValue replaces an option's default by what the spec says.
func (d *Decoder) decodeValue(v *value, factors []string) {
	option, n := v.option, v.node
	switch option.Kind {
	case registry.Number, registry.Numbers:
		if option.ByAsset && n.Kind == document.Map {
			v.byAsset = d.numbersByAsset(n, option)
		} else {
			v.numbers = d.numbers(n, option)
		}
	case registry.Integer:
		lo, hi := bounds(option)
		whole := d.Whole(n, option.Name, int(max(lo, -largestInteger)), int(min(hi, largestInteger)))
		v.numbers = []float64{float64(whole)}
	case registry.Choice:
		v.choice = d.choice(n, option)
	case registry.Flag:
		v.flag = d.Flag(n, option.Name)
	case registry.Vols:
		v.vols = d.vols(n)
	case registry.Correlation:
		v.correlation = d.correlation(n, factors)
	case registry.Formula:
		v.expr, v.formula = d.formula(n, slices.Concat(factors, option.Variables))
	case registry.Payoff:
		v.payoff = registry.PayoffRef(len(d.Payoffs))
		d.Payoffs = append(d.Payoffs, lower.Parse(d.Reader, n))
	case registry.Factors:
		v.items = d.factors(v, factors)
	case registry.List:
		v.items = d.list(v, factors)
	case registry.Scenarios:
		d.Text(n, "the name of a CSV file") // The file is read when the plugin asks for it.
	}
}

// numbers reads one number, or a list of them if the option allows it.
func (d *Decoder) numbers(n *document.Node, option registry.Option) (numbers []float64) {
	nodes := []*document.Node{n}
	if option.Kind == registry.Numbers && n.Kind == document.List {
		nodes = d.Items(n, "numbers")
	}
	lo, hi := bounds(option)
	for _, node := range nodes {
		numbers = append(numbers, d.Between(node, option.Name, lo, hi))
	}
	return numbers
}

// choice reads one of an option's words.
func (d *Decoder) choice(n *document.Node, option registry.Option) string {
	return option.Choices[d.Choice(n, option.Name, option.Choices...)]
}

// formula reads an expression of some variables. It keeps the expression, to compile it again when a param moves.
func (d *Decoder) formula(n *document.Node, variables []string) (*terms.Expr, terms.Formula) {
	expr := lower.Parse(d.Reader, n)
	if expr == nil {
		return nil, terms.Formula{}
	}
	formula, err := d.Compiler.Formula(expr, variables, nil)
	d.Include(n.Pos, err)
	return expr, formula
}

// factors reads a mapping from each factor's name to its fields.
func (d *Decoder) factors(v *value, names []string) (items []*Settings) {
	if len(names) > terms.MaxAssets {
		d.Addf(v.node.Pos, "", "there are more factors than the limit of %d", terms.MaxAssets)
		return nil
	}
	for _, entry := range d.Entries(v.node, "factors by name") {
		name := entry.Key.Text
		hasAsVariable := func(field registry.Option) bool { return slices.Contains(field.Variables, name) }
		if terms.IsReserved(name) || slices.ContainsFunc(v.option.Fields, hasAsVariable) {
			d.Addf(entry.Key.Pos, "choose another name", "the name %s already has a meaning", name)
		}
		factor := mapping{
			node:     entry.Value,
			declared: v.option.Fields,
			what:     "factor " + name,
			pos:      entry.Key.Pos,
			name:     name,
		}
		items = append(items, d.settings(factor, names))
	}
	return items
}

// list reads items that are each one of the option's words or a mapping of its fields. A lone item needs no brackets.
func (d *Decoder) list(v *value, factors []string) (items []*Settings) {
	nodes := []*document.Node{v.node}
	if v.node.Kind == document.List {
		nodes = d.Items(v.node, "items")
	}
	if len(nodes) > mostItems {
		d.Addf(v.node.Pos, "", "%s has more items than the limit of %d", v.option.Name, mostItems)
		return nil
	}
	for _, node := range nodes {
		if node.Kind != document.Map && len(v.option.Choices) > 0 {
			items = append(items, d.word(node, v.option, items))
			continue
		}
		item := mapping{
			node:     node,
			declared: v.option.Fields,
			what:     "an item of " + v.option.Name,
			pos:      node.Pos,
		}
		items = append(items, d.settings(item, factors))
	}
	return items
}

// word reads an item of a list that is one of the option's words, and is not among the earlier items.
func (d *Decoder) word(n *document.Node, option registry.Option, earlier []*Settings) *Settings {
	faults := d.Count()
	word := d.choice(n, option)
	if d.Count() == faults && slices.ContainsFunc(earlier, func(item *Settings) bool { return item.name == word }) {
		d.Addf(n.Pos, "remove one of them", "%s is listed twice", word)
	}
	return &Settings{Pos: n.Pos, decoder: d, name: word}
}

// assetNames lists all the market's assets, whether or not they are simulated.
func (d *Decoder) assetNames() []string {
	names := make([]string, len(d.Terms.Market.Assets))
	for i, asset := range d.Terms.Market.Assets {
		names[i] = asset.Name
	}
	return names
}

// indexOf finds a key among the assets or factors, or gives −1. With none, the market's own fault has been reported.
func (d *Decoder) indexOf(key *document.Node, names []string) int {
	i := slices.Index(names, key.Text)
	if i < 0 && len(names) > 0 && d.Count() < mostSuggestions {
		d.Addf(key.Pos, source.Suggest(key.Text, names), "there is no asset or factor %.40s", key.Text)
	}
	return i
}
