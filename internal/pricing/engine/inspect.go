package engine

import (
	"errors"
	"slices"
	"strings"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/internal/pricing/options"
	"github.com/mcdsl/mcdsl/internal/spec/lower"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/registry"
)

// choice is a reducer with its settings.
type choice struct {
	plugin   registry.ReducerPlugin
	settings *options.Settings
}

// inspection is a spec read against a registry.
type inspection struct {
	decoder *options.Decoder
	setup   model.Setup
	named   []choice
	auto    bool
	// lenient lets unknown plugins pass, for when the registry is not the one that will price the spec.
	lenient bool
}

// inspect checks all that can be checked without compiling the contract.
func inspect(reg *registry.Registry, t *terms.Terms, lenient bool) *inspection {
	vocabulary := terms.Vocabulary{Functions: functionsOf(reg)}
	reader := document.Reader{Errors: new(source.Errors), Warnings: new([]string)}
	in := &inspection{decoder: &options.Decoder{Reader: reader, Terms: t, Compiler: lower.NewCompiler(t, &vocabulary)}, lenient: lenient}
	in.setup.Terms = t
	vocabulary.Open = !in.process(reg)
	vocabulary.Offered = in.setup.Offered
	in.reducers(reg)
	in.decoder.Compiler.Check(reader, in.decoder.Payoffs...)
	return in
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
		faults.Include(incomplete.Terms.Root.Pos, inspect(reg, incomplete.Terms, true).decoder.Err())
	}
	return faults.Err()
}

func functionsOf(reg *registry.Registry) map[string]terms.Function {
	functions := map[string]terms.Function{}
	for _, f := range reg.Functions() {
		functions[f.Name] = terms.Function{Arity: f.Arity, Build: func(refs []graph.Ref) graph.Ref {
			defer model.Blame("function " + f.Name)
			args := make([]registry.Vec, len(refs))
			for i, ref := range refs {
				args[i] = registry.Vec(ref)
			}
			return graph.Ref(f.Apply(args))
		}}
	}
	return functions
}

// find looks up the plugin that a scalar names.
func (in *inspection) find(n *document.Node, kind string, names []string) int {
	d := in.decoder
	if !d.Expect(n, document.Scalar, "the name of a "+kind) {
		return -1
	}
	index := slices.IndexFunc(names, n.Is)
	if _, isSlip := source.Closest(n.Text, names); index < 0 && (isSlip || !in.lenient) {
		d.Addf(n.Pos, source.Suggest(n.Text, names), "there is no %s %.40q", kind, n.Text)
	}
	return index
}

// typeOf finds a mapping's type, and reports its absence.
func (in *inspection) typeOf(n *document.Node, kind string) *document.Node {
	if !in.decoder.Expect(n, document.Map, "the keys of a "+kind) {
		return nil
	}
	if n.Field("type") == nil {
		in.decoder.Addf(n.Pos, "add type; mcdsl list shows the choices", "a %s needs a type", kind)
	}
	return n.Field("type")
}

func (in *inspection) process(reg *registry.Registry) (known bool) {
	n, plugins := in.setup.Terms.Root.Field("process"), reg.Processes()
	var names []string
	for _, plugin := range plugins {
		names = append(names, plugin.Name)
	}
	index := in.find(in.typeOf(n, "process"), "process", names)
	if index < 0 {
		return false
	}
	s := &in.setup
	s.Plugin = plugins[index]
	s.Settings = in.decoder.Decode("process "+s.Plugin.Name, n, s.Plugin.Options)
	s.Offered = slices.Clone(s.Plugin.Offers)
	for _, factor := range s.Settings.Factors {
		if s.Terms.Names[factor].Role != terms.IsAsset {
			s.Offered = append(s.Offered, factor)
		}
	}
	return true
}

func (in *inspection) reducers(reg *registry.Registry) {
	d, n := in.decoder, in.setup.Terms.Root.Field("reducers")
	if n != nil && n.Kind == document.List && len(n.Items) == 1 && n.Items[0].Kind == document.Scalar {
		n = n.Items[0]
	}
	if in.auto = n == nil || n.Is("auto"); in.auto || n.Is("none") {
		return
	}
	items := n.Items
	if n.Kind == document.Scalar {
		for name := range strings.SplitSeq(n.Text, ",") {
			items = append(items, document.Text(strings.TrimSpace(name), n.Pos))
		}
	} else if n.Kind != document.List {
		items = []*document.Node{n}
	}
	plugins := reg.Reducers()
	var names []string
	for _, plugin := range plugins {
		names = append(names, plugin.Name)
	}
	for _, item := range items {
		name := item
		if item.Kind == document.Map {
			name = in.typeOf(item, "reducer")
		}
		if name.Is("auto") || name.Is("none") {
			d.Addf(name.Pos, "write it alone", "%s cannot be combined with other reducers", name.Text)
		} else if index := in.find(name, "reducer", names); index >= 0 {
			if slices.ContainsFunc(in.named, func(c choice) bool { return c.plugin.Name == names[index] }) {
				d.Addf(name.Pos, "remove one of them", "%s is listed twice", name.Text)
			}
			in.named = append(in.named, choice{plugins[index], d.Decode("reducer "+names[index], item, plugins[index].Options)})
		}
	}
	slices.SortStableFunc(in.named, func(a, b choice) int { return slices.Index(names, a.plugin.Name) - slices.Index(names, b.plugin.Name) })
}

// byDefault is a reducer with its default options, if it has no required ones.
func (in *inspection) byDefault(plugin registry.ReducerPlugin, entries ...document.Entry) (choice, bool) {
	if slices.ContainsFunc(plugin.Options, func(o registry.Option) bool { return o.Required }) {
		return choice{}, false
	}
	n := &document.Node{Kind: document.Map, Pos: in.setup.Terms.Root.Pos, Entries: entries}
	return choice{plugin, in.decoder.Decode("reducer "+plugin.Name, n, plugin.Options)}, true
}
