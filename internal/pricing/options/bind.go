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

// Parameter is an input of a process that a Greek can move, with its value in the spec and the range that it may move
// in. The value of a vol curve is its lowest level.
type Parameter struct {
	Input           market.Input
	Value, Min, Max float64
}

// Binding hands settings to one instance of a plugin, and notes the parameters that it reads. So a plugin gets its
// Greeks without knowing of them: it is made again, under a binding that moves one of the numbers that it read.
type Binding struct {
	// Assets names those that are simulated.
	Assets []string
	// Moves are those of any inputs that are not as the spec gives them.
	Moves []market.Move
	// Fit keeps a process's fits. It is nil for a reducer.
	Fit func(registry.Fit) ([]float64, error)
	// OfRates is set if the plugin is a model of rates, whose options are other inputs than a process's of the same names.
	OfRates bool

	// Parameters lists what the plugin has read so far, once each.
	Parameters []Parameter
	Warnings   []string
	// Invalid is set if the move took the parameter out of its range.
	Invalid bool
}

// Config is the plugin's view of settings.
func (b *Binding) Config(s *Settings) registry.Config {
	return registry.Config{
		Name:    s.name,
		Has:     func(name string) bool { return s.lookUp(name).node != nil },
		Number:  func(name string) float64 { return b.numbers(s, s.lookUp(name, registry.Number, registry.Integer))[0] },
		Numbers: func(name string) []float64 { return b.numbers(s, s.lookUp(name, registry.Numbers)) },
		Choice:  func(name string) string { return s.lookUp(name, registry.Choice).choice },
		Flag:    func(name string) bool { return s.lookUp(name, registry.Flag).flag },
		Payoff:  func(name string) registry.PayoffRef { return s.lookUp(name, registry.Payoff).payoff },
		Formula: func(name string) registry.Expression { return b.formula(s, s.lookUp(name, registry.Formula)) },
		Vols:    func(name string) ([]registry.VolCurve, error) { return b.vols(s, s.lookUp(name, registry.Vols)) },
		NumberOf: func(name string, asset int) (float64, bool) {
			return b.numberOf(s, s.lookUp(name, registry.Number), b.Assets[asset])
		},
		Vol: func(name string, asset int) (registry.VolCurve, bool) {
			return b.vol(s.lookUp(name, registry.Vols), b.Assets[asset])
		},
		Items: func(name string) (items []registry.Config) {
			for _, item := range s.lookUp(name, registry.Factors, registry.List).items {
				items = append(items, b.Config(item))
			}
			return items
		},
		Correlation: func(name string) ([][]float64, []int, error) {
			return b.correlation(s, s.lookUp(name, registry.Correlation))
		},
		Scenarios: func(name string) ([]float64, [][]float64, error) {
			return s.scenarios(s.lookUp(name, registry.Scenarios))
		},
		Refuse: func(name, message, mend string) error {
			return source.Mended(s.posOf(s.values[name]).Errorf("%s", message), mend)
		},
		Warn: func(message string) { b.Warnings = append(b.Warnings, message) },
		Fit:  b.Fit,
	}
}

// moveTogether reports whether two inputs count as one parameter. A result has room for one Greek of each name, so
// these do: the same field of all a list's items, an asset's vols under several options, and an option and a param
// with one name.
func moveTogether(a, b market.Input) bool {
	merged := func(in market.Input) market.Input {
		if in.Kind == market.Param {
			in.Kind = market.Option
		}
		return in
	}
	return merged(a) == merged(b)
}

// note records that the plugin has read a parameter, and gives its move.
func (b *Binding) note(p Parameter) (by float64) {
	if b.OfRates {
		p.Input = p.Input.InRates()
	}
	if !b.hasNoted(p.Input) {
		b.Parameters = append(b.Parameters, p)
	}
	for _, move := range b.Moves {
		if moveTogether(p.Input, move.Input) {
			by += move.By
		}
	}
	return by
}

// hasNoted looks at the latest first, since every pair of a large matrix is read as the same input.
func (b *Binding) hasNoted(input market.Input) bool {
	for _, seen := range slices.Backward(b.Parameters) {
		if moveTogether(seen.Input, input) {
			return true
		}
	}
	return false
}

// read notes a parameter, and gives its value after any move. A move out of range makes the binding invalid, but the
// plugin still gets a value that it has declared it can take.
func (b *Binding) read(p Parameter) float64 {
	x := p.Value
	if by := b.note(p); by != 0 {
		x += by
		if x < p.Min || x > p.Max {
			b.Invalid = true
		}
	}
	return min(max(x, p.Min), p.Max)
}

// Note records a parameter that the plugin has read from the market and not from its options. A move out of its range
// makes the binding invalid.
func (b *Binding) Note(p Parameter) { b.read(p) }

// numbers reads an option's numbers, each of which is a parameter unless it is whole or declared fixed.
func (b *Binding) numbers(s *Settings, v *value) []float64 {
	numbers := slices.Clone(v.numbers)
	if v.option.Fixed || v.option.Kind == registry.Integer {
		return numbers
	}
	lo, hi := bounds(v.option)
	for i, x := range numbers {
		input := market.Input{
			Kind:    market.Option,
			Name:    v.option.Name,
			Factor:  s.name,
			Indexed: len(numbers) > 1,
			Index:   i,
		}
		// A plugin's default may lie outside its own bounds.
		numbers[i] = b.read(Parameter{Input: input, Value: x, Min: min(lo, x), Max: max(hi, x)})
	}
	return numbers
}

// formula gives an option's expression. The spec's params are constants in it, so moving one compiles it again.
func (b *Binding) formula(s *Settings, v *value) registry.Expression {
	formula := v.formula
	if v.node == nil {
		formula.Function = graph.Abstract(nil, nil)
		formula.Result = graph.Const(v.option.Default)
	}
	moves := map[string]float64{}
	for _, name := range v.formula.Params {
		param := Parameter{
			Input: market.Input{Kind: market.Param, Name: name},
			Value: s.decoder.Terms.Names[name].Numbers[0],
			Min:   math.Inf(-1),
			Max:   math.Inf(1),
		}
		if by := b.note(param); by != 0 {
			moves[name] = by
		}
	}
	if len(moves) > 0 {
		moved, err := s.decoder.Compiler.Formula(v.expr, slices.Concat(s.Factors, v.option.Variables), moves)
		if err == nil {
			formula = moved
		}
		b.Invalid = b.Invalid || err != nil
	}
	uses := formula.Uses()
	return registry.Expression{
		Reads: func(arg int) bool { return slices.Contains(uses, arg) },
		Eval: func(args ...registry.Vec) registry.Vec {
			instance := formula.Build(func(arg int) graph.Ref { return graph.Ref(args[arg]) })
			return registry.Vec(instance.Of(formula.Result))
		},
	}
}

// scenarios loads the file of paths that an option names.
func (s *Settings) scenarios(v *value) (times []float64, prices [][]float64, err error) {
	if v.node == nil {
		return nil, nil, s.Pos.Errorf("%s is missing", v.option.Name)
	}
	spec := s.decoder.Terms
	days := spec.Market.Calendar
	variant := fmt.Sprint("scenarios", days) // The same file gives other times under another calendar.
	parse := func(file *source.File) (*table.Scenarios, error) { return table.ReadScenarios(file, days) }
	scenarios, err := document.Load(spec.Files, v.node, document.MaxDataBytes, variant, parse)
	if err != nil {
		return nil, nil, v.node.Pos.WrapEach(err)
	}
	return scenarios.Times, scenarios.Prices, nil
}
