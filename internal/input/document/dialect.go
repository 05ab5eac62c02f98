package document

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"gopkg.in/yaml.v3"

	"github.com/mcdsl/mcdsl/internal/input/pattern"
	"github.com/mcdsl/mcdsl/internal/input/source"
)

// This file makes up for what yaml.v3 refuses of valid YAML and JSON, or drops in silence. No rewrite moves the
// beginning of a value, so positions stay true.

var versionDirective = pattern.Lazy(`^(%YAML[ \t]+1\.)2\b`)

// allowVersion12 rewrites the directive %YAML 1.2, which yaml.v3 refuses. The versions differ in the types that they
// give scalars, and we read every scalar as text.
func allowVersion12(lines []string) {
	for i, line := range lines {
		if strings.HasPrefix(line, "---") {
			return
		}
		if strings.HasPrefix(line, "%") {
			lines[i] = versionDirective().ReplaceAllString(line, "${1}1")
		}
	}
}

// surrogatePair matches a character past U+FFFF as JSON escapes it.
const surrogatePair = `\\u[dD][89abAB][[:xdigit:]]{2}\\u[dD][c-fC-F][[:xdigit:]]{2}`

var (
	jsonString = pattern.Lazy(`"(?:[^"\\]|\\.)*"`)
	jsonEscape = pattern.Lazy(surrogatePair + `|\\u[[:xdigit:]]{4}|\\.`)
)

// allowJSONEscapes rewrites the escapes that JSON has and yaml.v3 lacks, and reports whether there were any. The
// strings get shorter, so spaces follow them.
func allowJSONEscapes(lines []string) (changed bool) {
	for i, line := range lines {
		lines[i] = jsonString().ReplaceAllStringFunc(line, func(quoted string) string {
			rewritten := jsonEscape().ReplaceAllStringFunc(quoted, yamlEscape)
			return rewritten + strings.Repeat(" ", len(quoted)-len(rewritten))
		})
		changed = changed || lines[i] != line
	}
	return changed
}

func yamlEscape(escape string) string {
	switch {
	case escape == `\/`:
		return "/"
	case strings.Count(escape, `\u`) == 2:
		return fmt.Sprintf(`\U%08X`, unescape(escape))
	case len(escape) == len(`\ud800`) && utf16.IsSurrogate(unescape(escape)): // It is half of a character.
		return fmt.Sprintf(`\u%04X`, utf8.RuneError)
	}
	return escape
}

// bang matches a "!", with the anchor that may stand before it.
var bang = pattern.Lazy(`(?:&[\w-]+(?:\s|#.*\n)+)?!`)

// findBangs returns the positions at which a node with a tag could begin.
func findBangs(file *source.File) map[source.Pos]bool {
	if !strings.Contains(file.Text, "!") {
		return nil
	}
	found := map[source.Pos]bool{}
	c := cursor{at: file.Start(), rest: file.Text}
	for _, match := range bang().FindAllStringIndex(file.Text, -1) {
		for _, offset := range []int{match[0], match[1] - 1} {
			for len(file.Text)-len(c.rest) < offset {
				c.next()
			}
			found[c.at] = true
		}
	}
	return found
}

// typeTags are the tags that YAML itself defines for scalars.
var typeTags = []string{"!!str", "!!int", "!!float", "!!bool", "!!null", "!!timestamp", "!!binary", "!!merge", "!!value"}

// losesBang reports whether YAML took the beginning of a value for a tag, so that "when: ! hit" would lose its
// negation. A tag that names a type is harmless.
func (c *converter) losesBang(y *yaml.Node) bool {
	if y.Style&yaml.TaggedStyle == 0 {
		// Of the tag "!" alone, yaml.v3 keeps no trace but the node's position.
		return y.Kind == yaml.ScalarNode && c.bangs[c.pos(y)]
	}
	if !strings.HasPrefix(y.Tag, "!!") {
		return true
	}
	namesType := slices.Contains(typeTags, y.Tag) || strings.HasPrefix(y.Tag, "!!python/")
	return y.Kind == yaml.ScalarNode && !namesType
}
