package options

import (
	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/registry"
)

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
