package document

import (
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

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
		faults.Addf(file.Start(), "keep long runs of fixings in a CSV file",
			"the file is larger than the limit of %d MB", MaxBytes>>20)
		return nil
	}
	root := parseYAML(file, faults)
	if root == nil {
		return nil
	}
	c := converter{file: file, faults: faults, bangs: findBangs(file)}
	n := c.convert(root, 0)
	if c.overrun {
		return nil
	}
	return n
}

// converter does the checks that yaml.v3 leaves out when it decodes to nodes.
type converter struct {
	file          *source.File
	faults        *source.Errors
	values, bytes int                 // so far, with aliases expanded
	overrun       bool                // a limit was passed, and has been reported
	bangs         map[source.Pos]bool // from findBangs
}

func (c *converter) pos(y *yaml.Node) source.Pos {
	return source.Pos{File: c.file, Line: y.Line, Column: y.Column}
}

func (c *converter) withinLimits(y *yaml.Node, depth int) bool {
	c.values++
	c.bytes += len(y.Value)
	switch {
	case c.overrun:
	case depth > MaxDepth:
		c.faults.Addf(c.pos(y), "", "values are nested deeper than the limit of %d", MaxDepth)
	case c.values > MaxValues || c.bytes > maxText:
		c.faults.Addf(c.pos(y), "",
			"with each alias expanded, the file is past the limit of %d values or %d MB", MaxValues, maxText>>20)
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
	if c.losesBang(y) {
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
		n.Entries = c.entries(y, depth+1)
	case yaml.ScalarNode:
		if y.Tag != "!!null" {
			n.Kind = Scalar
			n.Text = y.Value
			n.block = y.Style&(yaml.LiteralStyle|yaml.FoldedStyle) != 0
			n.escaped = y.Style&yaml.DoubleQuotedStyle != 0
			if y.Style&yaml.LiteralStyle == 0 {
				c.unfold(n)
			}
		}
	}
	return n
}

// unfold keeps a scalar's comments to their lines. Finding it in its line takes work, which counts against the limit.
func (c *converter) unfold(n *Node) {
	if strings.Contains(n.Text, "//") {
		c.bytes += n.Pos.Column
		n.unfoldComments()
	}
}

// entries converts a mapping. Its own keys come first, and then those that it merges and does not have.
func (c *converter) entries(y *yaml.Node, depth int) (entries []Entry) {
	seen := map[string]*Node{}
	add := func(entry Entry) {
		seen[entry.Key.Text] = entry.Key
		entries = append(entries, entry)
	}
	var merged []Entry
	for rest := y.Content; len(rest) >= 2 && !c.overrun; {
		key, value := rest[0], rest[1]
		rest = rest[2:]
		entry := Entry{Key: c.convert(key, depth), Value: c.convert(value, depth)}
		if y.Style&yaml.FlowStyle != 0 && entry.Value.Kind == Scalar {
			rest = c.rejoin(entry.Value, value, rest, depth)
		}
		if entry.Value.Kind == Blank {
			entry.Value.Pos = entry.Key.Pos
		}
		first := seen[entry.Key.Text]
		switch {
		case key.Tag == "!!merge":
			merged = append(merged, c.mergeSources(entry.Value)...)
		case entry.Key.Kind != Scalar:
			c.faults.Addf(entry.Key.Pos, quoteMend, "a key must be a name")
		case first != nil:
			c.faults.Addf(entry.Key.Pos, "remove one of them",
				"%s is given twice, first on line %d", first.Text, first.Pos.Line)
		default:
			add(entry)
		}
	}
	for _, entry := range merged {
		if seen[entry.Key.Text] == nil {
			add(entry)
		}
	}
	return entries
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
