package document

import (
	"slices"
	"strings"

	"gopkg.in/yaml.v3"
)

// YAML writes a tree as text.
func YAML(n *Node) ([]byte, error) {
	var out strings.Builder
	encoder := yaml.NewEncoder(&out)
	encoder.SetIndent(2)
	err := encoder.Encode(toYAML(n))
	return []byte(out.String()), err
}

func toYAML(n *Node) *yaml.Node {
	y := &yaml.Node{Kind: yaml.ScalarNode, Value: n.Text}
	switch n.Kind {
	case Scalar:
		// Unless they are quoted, these words mean something else, and yaml.v3 writes a tab where it cannot read one.
		if slices.Contains([]string{"", "~", "null", "<<"}, strings.ToLower(y.Value)) || strings.Contains(y.Value, "\t") {
			y.Style = yaml.DoubleQuotedStyle
		}
	case List:
		y.Kind = yaml.SequenceNode
		for _, item := range n.Items {
			y.Content = append(y.Content, toYAML(item))
		}
		if !slices.ContainsFunc(n.Items, func(item *Node) bool { return item.Kind != Scalar }) {
			y.Style = yaml.FlowStyle
		}
	case Map:
		y.Kind = yaml.MappingNode
		for _, entry := range n.Entries {
			y.Content = append(y.Content, toYAML(entry.Key), toYAML(entry.Value))
		}
	}
	return y
}
