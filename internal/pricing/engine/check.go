package engine

import (
	"errors"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/mcdsl/mcdsl/dsl"
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/pricing/estimator"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/internal/pricing/options"
	"github.com/mcdsl/mcdsl/internal/spec/lower"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/registry"
)

// Checked is a spec that has been read against a registry: its plugins are known, their options are valid,
// and its expressions use only names that exist.
type Checked struct {
	Terms *terms.Terms
	// Reducers is what the spec asks for.
	Reducers Reducers
	// Available has each of the registry's reducers that needs no options, with its defaults.
	Available []estimator.Choice

	registry *registry.Registry
	process  registry.ProcessPlugin
	settings *options.Settings
	// rates is nil if they are fixed.
	rates *model.RatesSetup
	// vocabulary is the names that plugins add to expressions.
	vocabulary terms.Vocabulary
	// controls are the payoffs that reducers' options name, which are compiled with the contract.
	controls []*terms.Expr
	warnings []string
	// near is set if the spec is that model's, with some numbers moved.
	near    *model.Model
	elapsed time.Duration
}

// Reducers is auto, or some reducers in the registry's order.
type Reducers struct {
	Auto  bool
	Named []estimator.Choice
}

// Check finds all the faults of a spec that show without compiling its contract.
func Check(reg *registry.Registry, spec *dsl.Spec) (checked *Checked, err error) {
	if reg == nil || spec == nil || (*terms.Spec)(spec).Terms() == nil {
		return nil, errors.New("pricing needs a registry, and a spec from Load, Parse or New")
	}
	began := time.Now()
	t := (*terms.Spec)(spec).Terms()
	defer Guard(t, &err)
	checked, err = check(reg, t, false)
	if err != nil {
		return nil, err
	}
	checked.elapsed = time.Since(began)
	return checked, nil
}

// Explain adds to the error of a spec that could not be loaded what a registry finds wrong with the
// rest of it, so that the user gets all faults in one go.
func Explain(reg *registry.Registry, err error) error {
	incomplete, ok := errors.AsType[*terms.Incomplete](err)
	if !ok {
		return err
	}
	var faults source.Errors
	faults.Include(incomplete.Terms.Root.Pos, incomplete.Faults)
	// Where names are missing because their section could not be read, each use of one would be reported.
	if incomplete.Terms.Sound {
		_, more := check(reg, incomplete.Terms, true)
		faults.Include(incomplete.Terms.Root.Pos, more)
	}
	return faults.Err()
}

// checker reads a spec's plugins, and goes on past each fault.
type checker struct {
	decoder *options.Decoder
	// lenient lets unknown plugins pass, for when the registry is not the one that will price the spec.
	lenient bool
}

func check(reg *registry.Registry, t *terms.Terms, lenient bool) (*Checked, error) {
	c := &Checked{Terms: t, registry: reg, vocabulary: terms.Vocabulary{Functions: functionsOf(reg)}}
	k := checker{decoder: c.newDecoder(), lenient: lenient}
	if plugin, known := k.process(reg); known {
		c.process = plugin
		c.settings = k.decoder.Decode("process "+plugin.Name, t.Root.Field("process"), plugin.Options)
		c.vocabulary.OfferedList = plugin.OffersList
		c.vocabulary.Offered = offeredBy(plugin, c.settings, t)
	} else if t.Root.Field("process") == nil && !lenient {
		c.settings = k.decoder.Decode("process", nil, nil)
	} else {
		c.vocabulary.Open = true
	}
	c.rates = k.rates(reg)
	c.Reducers = k.reducers(reg)
	c.controls = k.decoder.Payoffs
	k.decoder.Compiler.Check(k.decoder.Reader, c.controls...)
	c.warnings = *k.decoder.Warnings
	for _, plugin := range reg.Reducers() {
		if !slices.ContainsFunc(plugin.Options, func(o registry.Option) bool { return o.Required }) {
			c.Available = append(c.Available, c.Reducer(plugin, nil))
		}
	}
	return c, k.decoder.Err()
}

func (c *Checked) newDecoder() *options.Decoder {
	reader := document.Reader{Errors: new(source.Errors), Warnings: new([]string)}
	return &options.Decoder{Reader: reader, Terms: c.Terms, Compiler: lower.NewCompiler(c.Terms, &c.vocabulary)}
}

// Reducer is a plugin with some options set to words, and the rest left at their defaults.
func (c *Checked) Reducer(plugin registry.ReducerPlugin, words map[string]string) estimator.Choice {
	at := c.Terms.Root.Pos
	settings := &document.Node{Kind: document.Map, Pos: at}
	for option, word := range words {
		settings.Entries = append(settings.Entries, document.Entry{Key: document.Text(option, at), Value: document.Text(word, at)})
	}
	return estimator.Choice{Plugin: plugin, Settings: c.newDecoder().Decode("reducer "+plugin.Name, settings, plugin.Options)}
}

func functionsOf(reg *registry.Registry) map[string]terms.Function {
	functions := map[string]terms.Function{}
	for _, f := range reg.Functions() {
		build := func(refs []graph.Ref) graph.Ref {
			defer model.Blame("function " + f.Name)
			args := make([]registry.Vec, len(refs))
			for i, ref := range refs {
				args[i] = registry.Vec(ref)
			}
			return graph.Ref(f.Apply(args))
		}
		functions[f.Name] = terms.Function{Arity: f.Arity, Build: build}
	}
	return functions
}

// offeredBy lists the values of a process that expressions can read: its own, and the spec's factors that are no assets.
func offeredBy(plugin registry.ProcessPlugin, settings *options.Settings, t *terms.Terms) []string {
	offered := slices.Clone(plugin.Offers)
	for _, factor := range settings.Factors {
		if t.Names[factor].Role != terms.IsAsset {
			offered = append(offered, factor)
		}
	}
	return offered
}

// find is the place among some names of the one that a scalar has, or −1.
func (k checker) find(n *document.Node, kind string, names []string) int {
	if !k.decoder.Expect(n, document.Scalar, "the name of a "+kind) {
		return -1
	}
	index := slices.IndexFunc(names, n.Is)
	if _, isSlip := source.Closest(n.Text, names); index < 0 && (isSlip || !k.lenient) {
		k.decoder.Addf(n.Pos, source.Suggest(n.Text, names), "there is no %s %.40q", kind, n.Text)
	}
	return index
}

// typeOf finds a mapping's type, and reports its absence.
func (k checker) typeOf(n *document.Node, kind string) *document.Node {
	if !k.decoder.Expect(n, document.Map, "the keys of a "+kind) {
		return nil
	}
	if n.Field("type") == nil {
		k.decoder.Addf(n.Pos, "add type; mcdsl list shows the choices", "a %s needs a type", kind)
	}
	return n.Field("type")
}

func (k checker) process(reg *registry.Registry) (plugin registry.ProcessPlugin, known bool) {
	plugins := reg.Processes()
	var names []string
	for _, plugin := range plugins {
		names = append(names, plugin.Name)
	}
	index := k.find(k.typeOf(k.decoder.Terms.Root.Field("process"), "process"), "process", names)
	if index < 0 {
		return plugin, false
	}
	return plugins[index], true
}

func (k checker) reducers(reg *registry.Registry) Reducers {
	n := k.decoder.Terms.Root.Field("reducers")
	if n != nil && n.Kind == document.List && len(n.Items) == 1 && n.Items[0].Kind == document.Scalar {
		n = n.Items[0]
	}
	switch {
	case n == nil || n.Is("auto"):
		return Reducers{Auto: true}
	case n.Is("none"):
		return Reducers{}
	}
	plugins := reg.Reducers()
	var names []string
	for _, plugin := range plugins {
		names = append(names, plugin.Name)
	}
	byPlace := map[int]estimator.Choice{}
	for _, item := range reducerItems(n) {
		name := item
		if item.Kind == document.Map {
			name = k.typeOf(item, "reducer")
		}
		if name.Is("auto") || name.Is("none") {
			k.decoder.Addf(name.Pos, "write it alone", "%s cannot be combined with other reducers", name.Text)
			continue
		}
		place := k.find(name, "reducer", names)
		if place < 0 {
			continue
		}
		if _, listed := byPlace[place]; listed {
			k.decoder.Addf(name.Pos, "remove one of them", "%s is listed twice", name.Text)
		}
		plugin := plugins[place]
		byPlace[place] = estimator.Choice{Plugin: plugin, Settings: k.decoder.Decode("reducer "+plugin.Name, item, plugin.Options)}
	}
	var reducers Reducers
	for _, place := range slices.Sorted(maps.Keys(byPlace)) {
		reducers.Named = append(reducers.Named, byPlace[place])
	}
	return reducers
}

// reducerItems has a node for each reducer, whether they are a list, names between commas, or one mapping.
func reducerItems(n *document.Node) (items []*document.Node) {
	switch n.Kind {
	case document.List:
		return n.Items
	case document.Scalar:
		for name := range strings.SplitSeq(n.Text, ",") {
			items = append(items, document.Text(strings.TrimSpace(name), n.Pos))
		}
		return items
	}
	return []*document.Node{n}
}
