// Package options checks a plugin's settings in a spec against what the plugin declares, and hands them to it, with
// one of them moved if a Greek asks for that.
//
// A Decoder reads the spec once, into Settings. A Binding then shows those settings to each instance of the plugin, as a
// registry.Config. A new kind of option needs a case in Decoder.decodeValue and a reader in Binding.Config.
package options

import (
	"fmt"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/registry"
)

// Settings is one plugin's checked options, or one item's.
type Settings struct {
	// Factors are the keys of the option of that kind, if there is one.
	Factors []string
	Pos     source.Pos

	decoder *Decoder
	name    string // of an item: a factor's key, or a word in a list
	values  map[string]*value
}

// value is one option as the spec gives it. The option's kind says which of the fields after node is used.
type value struct {
	option registry.Option
	node   *document.Node // nil if the spec leaves the option out

	numbers     []float64
	byAsset     map[string]float64
	flag        bool
	choice      string
	items       []*Settings
	vols        volCurves
	correlation *correlation
	expr        *terms.Expr
	formula     terms.Formula
	payoff      registry.PayoffRef
}

// lookUp finds an option that a plugin asks for, which must be of one of the kinds, if any are given. Asking for
// another is the plugin's fault, and the panic is reported as that.
func (s *Settings) lookUp(name string, kinds ...registry.Kind) *value {
	v := s.values[name]
	if v == nil || len(kinds) > 0 && !slices.Contains(kinds, v.option.Kind) {
		panic(fmt.Sprintf("it has no option %q of the kind that it asks for", name))
	}
	return v
}

// posOf is where an option is written, or where the settings are if it is not.
func (s *Settings) posOf(v *value) source.Pos {
	if v != nil && v.node != nil {
		return v.node.Pos
	}
	return s.Pos
}

// bounds is the range of an option's numbers.
func bounds(o registry.Option) (lo, hi float64) {
	if o.Min == 0 && o.Max == 0 {
		return math.Inf(-1), math.Inf(1)
	}
	return o.Min, o.Max
}

// IsFixed reports whether a node of the spec is an option that has no derivative, such as a count or a file's name.
func (s *Settings) IsFixed(n *document.Node) bool {
	for _, v := range s.values {
		if v.node == n {
			switch v.option.Kind {
			case registry.Integer, registry.Choice, registry.Flag, registry.Scenarios:
				return true
			}
			return v.option.Fixed
		}
		for _, item := range v.items {
			if item.IsFixed(n) {
				return true
			}
		}
	}
	return false
}

// IsCorrelation reports whether an option is a correlation matrix.
func (s *Settings) IsCorrelation(name string) bool {
	v := s.values[name]
	return v != nil && v.option.Kind == registry.Correlation
}
