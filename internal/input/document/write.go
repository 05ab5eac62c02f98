package document

import (
	"slices"
	"strings"

	"gopkg.in/yaml.v3"
)

// YAML writes a tree as text. Where rename has a scalar, it is written with that text instead.
func YAML(n *Node, rename map[*Node]string) ([]byte, error) {
	var out strings.Builder
	encoder := yaml.NewEncoder(&out)
	encoder.SetIndent(2)
	err := encoder.Encode(toYAML(n, rename))
	return []byte(out.String()), err
}

func toYAML(n *Node, rename map[*Node]string) *yaml.Node {
	y := &yaml.Node{Kind: yaml.ScalarNode, Value: n.Text}
	switch n.Kind {
	case Scalar:
		if text, ok := rename[n]; ok {
			y.Value = text
		}
		if slices.Contains([]string{"", "~", "null", "<<"}, strings.ToLower(y.Value)) {
			y.Style = yaml.DoubleQuotedStyle
		}
	case List:
		y.Kind = yaml.SequenceNode
		for _, item := range n.Items {
			y.Content = append(y.Content, toYAML(item, rename))
		}
		if !slices.ContainsFunc(n.Items, func(item *Node) bool { return item.Kind != Scalar }) {
			y.Style = yaml.FlowStyle
		}
	case Map:
		y.Kind = yaml.MappingNode
		for _, entry := range n.Entries {
			y.Content = append(y.Content, toYAML(entry.Key, nil), toYAML(entry.Value, rename))
		}
	}
	return y
}
