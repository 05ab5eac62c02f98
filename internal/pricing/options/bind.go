package options

import (
	"fmt"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/input/table"
	"github.com/mcdsl/mcdsl/internal/market"
	"github.com/mcdsl/mcdsl/registry"
)

// Parameter is an input of a process that a Greek can move.
type Parameter struct {
	Input           market.Input
	Value, Min, Max float64
}

// Binding hands settings to one instance of a plugin, and notes the parameters that it reads.
type Binding struct {
	Assets []string // those simulated
	Moved  market.Input
	By     float64

	Parameters []Parameter
	Warnings   []string
	// Invalid is set if the move took the parameter out of its range.
	Invalid bool
}

func (b *Binding) moves(p Parameter) bool { return p.Input == b.Moved }

func (b *Binding) read(p Parameter) float64 {
	if !slices.ContainsFunc(b.Parameters, func(q Parameter) bool { return q.Input == p.Input }) {
		b.Parameters = append(b.Parameters, p)
	}
	if b.moves(p) {
		p.Value += b.By
		b.Invalid = b.Invalid || p.Value < p.Min || p.Value > p.Max
	}
	return min(max(p.Value, p.Min), p.Max)
}

func (s *Settings) value(name string, kinds ...registry.Kind) *value {
	v := s.values[name]
	if v == nil || len(kinds) > 0 && !slices.Contains(kinds, v.option.Kind) {
		panic(fmt.Sprintf("it has no option %q of the kind that it asks for", name))
	}
	return v
}

// Config is the plugin's view of settings.
func (b *Binding) Config(s *Settings) registry.Config {
	return registry.Config{
		Name:    s.name,
		Has:     func(name string) bool { return s.value(name).node != nil },
		Number:  func(name string) float64 { return b.numbers(s, s.value(name, registry.Number, registry.Integer))[0] },
		Numbers: func(name string) []float64 { return b.numbers(s, s.value(name, registry.Numbers)) },
		Choice:  func(name string) string { return s.value(name, registry.Choice).choice },
		Flag:    func(name string) bool { return s.value(name, registry.Flag).numbers[0] != 0 },
		Payoff:  func(name string) registry.PayoffRef { return registry.PayoffRef(s.value(name, registry.Payoff).payoff) },
		Formula: func(name string) registry.Expression { return b.formula(s, s.value(name, registry.Formula)) },
		Vols:    func(name string) ([]registry.VolCurve, error) { return b.vols(s, s.value(name, registry.Vols)) },
		Items: func(name string) (items []registry.Config) {
			for _, item := range s.value(name, registry.Factors, registry.List).items {
				items = append(items, b.Config(item))
			}
			return items
		},
		Correlation: func(name string) ([][]float64, []int, error) {
			return b.correlation(s, s.value(name, registry.Correlation))
		},
		Scenarios: func(name string) ([]float64, [][]float64, error) {
			return s.scenarios(s.value(name, registry.Scenarios))
		},
		Refuse: func(name, message, mend string) error {
			return source.Mended(s.posOf(s.values[name]).Errorf("%s", message), mend)
		},
		Warn: func(message string) { b.Warnings = append(b.Warnings, message) },
	}
}

func (s *Settings) posOf(v *value) source.Pos {
	if v != nil && v.node != nil {
		return v.node.Pos
	}
	return s.Pos
}

func (b *Binding) numbers(s *Settings, v *value) []float64 {
	numbers := slices.Clone(v.numbers)
	if v.option.Fixed || v.option.Kind == registry.Integer {
		return numbers
	}
	lo, hi := bounds(v.option)
	for i, x := range numbers {
		input := market.Input{Kind: market.Option, Name: v.option.Name, Factor: s.name, Indexed: len(numbers) > 1, Index: i}
		numbers[i] = b.read(Parameter{input, x, min(lo, x), max(hi, x)})
	}
	return numbers
}

func (b *Binding) vols(s *Settings, v *value) (curves []registry.VolCurve, err error) {
	for _, asset := range b.Assets {
		curve, given := v.vols[asset]
		if !given {
			curve, given = v.vols[""]
		}
		if !given {
			return nil, source.Mended(s.posOf(v).Errorf("%s has no %s", asset, v.option.Name), "add one for each asset that the product uses")
		}
		p := Parameter{market.Input{Kind: market.Vol, Name: asset}, slices.Min(curve.Levels), 0, math.Inf(1)}
		if b.read(p); b.moves(p) {
			curve = curve.Shifted(b.By)
			b.Invalid = b.Invalid || curve.FirstFall() > 0
		}
		own := registry.VolCurve{Variance: curve.Variance}
		if len(curve.Times) > 1 {
			own.Pillars = curve.Times
		}
		curves = append(curves, own)
	}
	return curves, nil
}

func (b *Binding) formula(s *Settings, v *value) registry.Expression {
	f := v.formula
	if v.node == nil {
		f.Function, f.Result = graph.Abstract(nil, nil), graph.Const(v.option.Default)
	}
	for _, name := range f.Params {
		p := Parameter{market.Input{Kind: market.Param, Name: name}, s.decoder.Terms.Names[name].Numbers[0], math.Inf(-1), math.Inf(1)}
		if b.read(p); b.moves(p) {
			moved, err := s.decoder.Compiler.Formula(v.expr, slices.Concat(s.Factors, v.option.Variables), name, b.By)
			if b.Invalid = b.Invalid || err != nil; err == nil {
				f = moved
			}
		}
	}
	uses := f.Uses()
	return registry.Expression{
		Reads: func(arg int) bool { return slices.Contains(uses, arg) },
		Eval: func(args ...registry.Vec) registry.Vec {
			return registry.Vec(f.Build(func(param int) graph.Ref { return graph.Ref(args[param]) }).Of(f.Result))
		},
	}
}

func (s *Settings) scenarios(v *value) ([]float64, [][]float64, error) {
	t := s.decoder.Terms
	if v.node == nil {
		return nil, nil, s.Pos.Errorf("%s is missing", v.option.Name)
	}
	variant := fmt.Sprint("scenarios", t.Market.Calendar)
	read, err := document.Load(t.Files, v.node, document.MaxDataBytes, variant, func(file *source.File) (*table.Scenarios, error) {
		return table.ReadScenarios(file, t.Market.Calendar)
	})
	if err != nil {
		var faults source.Errors
		faults.Include(v.node.Pos, err)
		return nil, nil, faults.Err()
	}
	return read.Times, read.Prices, nil
}
