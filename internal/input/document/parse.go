package document

import (
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"github.com/mcdsl/mcdsl/internal/input/number"
	"github.com/mcdsl/mcdsl/internal/input/source"
)

// The limits on one document.
const (
	MaxBytes  = 1 << 20
	MaxDepth  = 32
	MaxValues = 300_000 // with aliases expanded
	maxText   = 8 * MaxBytes
)

const quoteMend = "if this is an expression, quote it: 'like this'"

// Parse reads a file's one YAML document. It returns nil if the faults leave nothing to go on with.
func Parse(file *source.File, faults *source.Errors) *Node {
	if len(file.Text) > MaxBytes {
		faults.Addf(file.Start(), "keep long runs of fixings in a CSV file", "the file is larger than the limit of %d MB", MaxBytes>>20)
		return nil
	}
	root := parseYAML(file, faults)
	if root == nil {
		return nil
	}
	c := converter{file: file, faults: faults}
	if n := c.convert(root, 0); !c.overrun {
		return n
	}
	return nil
}

// converter does the checks that yaml.v3 leaves out when it decodes to nodes.
type converter struct {
	file          *source.File
	faults        *source.Errors
	values, bytes int
	overrun       bool
	bangs         map[[2]int]bool // the line and column of every "!"
}

func (c *converter) pos(y *yaml.Node) source.Pos {
	return source.Pos{File: c.file, Line: y.Line, Column: y.Column}
}

func (c *converter) withinLimits(y *yaml.Node, depth int) bool {
	c.values, c.bytes = c.values+1, c.bytes+len(y.Value)
	switch {
	case c.overrun:
	case depth > MaxDepth:
		c.faults.Addf(c.pos(y), "", "values are nested deeper than the limit of %d", MaxDepth)
	case c.values > MaxValues || c.bytes > maxText:
		c.faults.Addf(c.pos(y), "", "with each alias expanded, the file is past the limit of %d values or %d MB", MaxValues, maxText>>20)
	default:
		return true
	}
	c.overrun = true
	return false
}

func (c *converter) convert(y *yaml.Node, depth int) *Node {
	n := &Node{Pos: c.pos(y)}
	if !c.withinLimits(y, depth) {
		return n
	}
	// YAML takes a leading ! for a tag, so "when: ! hit" would lose its negation.
	if y.Style&yaml.TaggedStyle != 0 && !strings.HasPrefix(y.Tag, "!!") || c.hasBareTag(y) {
		c.faults.Addf(n.Pos, quoteMend+", or write not", "a leading ! marks a YAML tag, which specs do not use")
	}
	switch y.Kind {
	case yaml.AliasNode:
		return c.convert(y.Alias, depth+1)
	case yaml.SequenceNode:
		n.Kind = List
		c.checkCommas(y)
		for _, item := range y.Content {
			n.Items = append(n.Items, c.convert(item, depth+1))
		}
	case yaml.MappingNode:
		n.Kind = Map
		c.entries(n, y, depth+1)
	case yaml.ScalarNode:
		if y.Tag != "!!null" {
			n.Kind, n.Text, n.block = Scalar, y.Value, y.Style&(yaml.LiteralStyle|yaml.FoldedStyle) != 0
		}
	}
	return n
}

// hasBareTag finds the tag "!", of which yaml.v3 keeps no trace but the node's column.
func (c *converter) hasBareTag(y *yaml.Node) bool {
	if y.Kind != yaml.ScalarNode || y.Style&yaml.TaggedStyle != 0 {
		return false
	}
	if c.bangs == nil {
		c.bangs = map[[2]int]bool{}
		for i, line := range strings.Split(c.file.Text, "\n") {
			for column, r := range []rune(line) {
				if r == '!' {
					c.bangs[[2]int{i + 1, column + 1}] = true
				}
			}
		}
	}
	return c.bangs[[2]int{y.Line, y.Column}]
}

// touches reports whether only a comma stands between two plain scalars.
func touches(left, right *yaml.Node) bool {
	plain := func(y *yaml.Node) bool { return y.Kind == yaml.ScalarNode && y.Style == 0 }
	return plain(left) && plain(right) && left.Line == right.Line && right.Column == left.Column+len([]rune(left.Value))+1
}

func (c *converter) checkCommas(list *yaml.Node) {
	spaced := false
	for i := 1; i < len(list.Content); i++ {
		left, right := list.Content[i-1], list.Content[i]
		spaced = spaced || left.Line == right.Line && !touches(left, right)
	}
	for i := 1; i < len(list.Content); i++ {
		if left, right := list.Content[i-1], list.Content[i]; touches(left, right) && number.Joins(left.Value, right.Value, spaced) {
			c.faults.Include(c.pos(left), number.CommaFault(left.Value, right.Value))
			return
		}
	}
}

func (c *converter) entries(n *Node, y *yaml.Node, depth int) {
	seen := map[string]*Node{}
	var merged []Entry
	for i := 0; i+1 < len(y.Content) && !c.overrun; i += 2 {
		key, last := y.Content[i], y.Content[i+1]
		entry := Entry{Key: c.convert(key, depth), Value: c.convert(last, depth)}
		// In braces YAML cuts a value at each comma, and takes the rest for keys without values.
		for y.Style&yaml.FlowStyle != 0 && i+3 < len(y.Content) && y.Content[i+3].Tag == "!!null" && y.Content[i+3].Value == "" && entry.Value.Kind == Scalar {
			rest := y.Content[i+2]
			if strings.Count(entry.Value.Text, "(") > strings.Count(entry.Value.Text, ")") {
				c.faults.Addf(entry.Value.Pos, "quote this expression", "inside braces, a comma ends the value")
			} else if !touches(last, rest) || !strings.ContainsAny(rest.Value[:min(1, len(rest.Value))], "0123456789") {
				break
			}
			if !c.withinLimits(&yaml.Node{Value: entry.Value.Text, Line: rest.Line, Column: rest.Column}, depth) {
				return
			}
			entry.Value.Text, last, i = entry.Value.Text+","+rest.Value, rest, i+2
		}
		if entry.Value.Kind == Blank {
			entry.Value.Pos = entry.Key.Pos
		}
		switch first, twice := seen[entry.Key.Text]; {
		case key.Tag == "!!merge":
			merged = append(merged, c.mergeSources(entry.Value)...)
		case entry.Key.Kind != Scalar:
			c.faults.Addf(entry.Key.Pos, quoteMend, "a key must be a name")
		case twice:
			c.faults.Addf(entry.Key.Pos, "remove one of them", "%s is given twice, first on line %d", first.Text, first.Pos.Line)
		default:
			seen[entry.Key.Text] = entry.Key
			n.Entries = append(n.Entries, entry)
		}
	}
	for _, entry := range merged {
		if seen[entry.Key.Text] == nil {
			seen[entry.Key.Text] = entry.Key
			n.Entries = append(n.Entries, entry)
		}
	}
}

func (c *converter) mergeSources(value *Node) (entries []Entry) {
	sources := value.Items
	if value.Kind != List {
		sources = []*Node{value}
	}
	if slices.ContainsFunc(sources, func(s *Node) bool { return s.Kind != Map }) && !c.overrun {
		c.faults.Addf(value.Pos, "", "<< merges only mappings")
	}
	for _, s := range sources {
		entries = append(entries, s.Entries...)
	}
	return entries
}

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
