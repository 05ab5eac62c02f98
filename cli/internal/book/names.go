package book

// This file tells a slip from a column that is only the desk's own. Carrying a column that was meant to set a
// value would price every trade wrongly, so anything like a name that could do so is refused.

import (
	"maps"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"

	"github.com/mcdsl/mcdsl/dsl"
	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/input/pattern"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// names is what a header might mean in a book's specs.
type names struct {
	params []string
	// paths are where the market and the process have each key, such as "spot", by the key in lower case.
	paths map[string]string
}

var (
	identifier = pattern.Lazy(`[\pL_][\pL\pN_]*`)
	headerWord = pattern.Lazy(`[\pL\pN']+`)
)

// usualPaths are keys that any spec may have, whether or not it writes them.
var usualPaths = map[string]string{
	"maturity": "product.maturity", "payoff": "product.payoff", "start": "product.start",
	"paths": "simulation.paths", "seed": "simulation.seed", "tolerance": "simulation.tolerance",
	"yield": "market.assets.NAME.yield",
}

// descriptiveKeys are keys that a book more often uses to describe a trade than to set a value.
var descriptiveKeys = []string{"type", "date", "assets", "currency", "calendar", "file"}

// synonyms are a desk's usual words for a parameter, a key or the quantity.
var synonyms = map[string]string{
	"qty": "quantity", "units": "quantity", "lots": "quantity", "contracts": "quantity", "position": "quantity",
	"strike": "k", "expiry": "maturity", "expiration": "maturity", "volatility": "vol", "sigma": "vol",
}

func termsOf(spec *dsl.Spec) *terms.Terms { return (*terms.Spec)(spec).Terms() }

func (n *names) add(spec *dsl.Spec) {
	t := termsOf(spec)
	for text, name := range t.Names {
		if name.Role == terms.IsParam {
			n.addParam(text)
		}
	}
	if n.paths == nil {
		n.paths = map[string]string{}
	}
	n.addKeys(t.Root.Field("process"), "process")
	market := t.Root.Field("market")
	n.addKeys(market, "market")
	if assets := market.Field("assets"); assets != nil {
		for _, asset := range assets.Entries {
			path := "market.assets." + asset.Key.Text
			n.addKeys(asset.Value, path)
			n.addKey(asset.Key.Text, path+".spot")
		}
	}
	for key, path := range usualPaths {
		n.addKey(key, path)
	}
}

func (n *names) addParam(name string) {
	if i, found := slices.BinarySearch(n.params, name); !found {
		n.params = slices.Insert(n.params, i, name)
	}
}

func (n *names) addKeys(mapping *document.Node, path string) {
	if mapping == nil {
		return
	}
	for _, entry := range mapping.Entries {
		n.addKey(entry.Key.Text, path+"."+entry.Key.Text)
	}
}

func (n *names) addKey(key, path string) {
	key = strings.ToLower(key)
	if n.paths[key] == "" && !slices.Contains(descriptiveKeys, key) {
		n.paths[key] = path
	}
}

// inAnyCase lists the names that are a word in some letter case.
func inAnyCase(word string, names []string) (fits []string) {
	for _, name := range names {
		if strings.EqualFold(word, name) {
			fits = append(fits, name)
		}
	}
	return fits
}

// candidate is a name in lower case, and the header that sets what it names.
type candidate struct{ name, header string }

func (n *names) candidates() []candidate {
	all := []candidate{{"quantity", "quantity"}}
	for _, param := range n.params {
		all = append(all, candidate{squeezed(param), param})
	}
	for _, key := range slices.Sorted(maps.Keys(n.paths)) {
		all = append(all, candidate{squeezed(key), n.paths[key]})
	}
	return all
}

// nearest finds what an unknown header was probably meant to be, given the book's other columns. A header that
// begins with # is a note by the user's own word.
func (n *names) nearest(header string, columns []column) (meant string, found bool) {
	if strings.HasPrefix(header, "#") {
		return "", false
	}
	whole := squeezed(header)
	words := headerWord().FindAllString(strings.ToLower(header), -1)
	isSet := func(header string) bool {
		return slices.ContainsFunc(columns, func(c column) bool {
			return strings.EqualFold(strings.TrimPrefix(c.name, "params."), header)
		})
	}
	candidates := n.candidates()
	for _, c := range candidates { // As in "spot" or "Strike (K)".
		if whole == c.name || slices.Contains(words, c.name) {
			return c.header, true
		}
	}
	for _, c := range candidates {
		isSynonym := slices.ContainsFunc(words, func(word string) bool { return synonyms[word] == c.name })
		if isMisspelt(whole, c.name) || isAbbreviation(whole, c.name) || isSynonym && !isSet(c.header) {
			return c.header, true
		}
	}
	first, rest, isPath := strings.Cut(header, ".")
	for _, name := range slices.Concat(sections, []string{"id", "spec"}) {
		switch {
		case isPath && rest != "" && isMisspelt(squeezed(first), name):
			return name + "." + rest, true
		case isMisspelt(whole, name) && !isSet(name):
			return name, true
		}
	}
	return "", false
}

// squeezed is a text's letters and digits, in lower case.
func squeezed(text string) string {
	return strings.Join(headerWord().FindAllString(strings.ToLower(text), -1), "")
}

// commonHeaders are a letter or two away from a known name, and yet no slip.
var commonHeaders = []string{"date", "bid", "mid", "sec", "quality", "field"}

// isMisspelt reports whether a word is a name with a slip in it: one wrong letter, or two swapped. A long name
// may have two slips, since few other words are that close to it.
func isMisspelt(word, name string) bool {
	const longName = 7
	if word == "" || slices.Contains(commonHeaders, word) {
		return false
	}
	switch levenshtein.ComputeDistance(word, name) {
	case 0, 1:
		return true
	case 2:
		sameLetters := slices.Equal(slices.Sorted(slices.Values([]rune(word))), slices.Sorted(slices.Values([]rune(name))))
		return sameLetters || len(name) >= longName
	}
	return false
}

// isAbbreviation reports whether one text begins with the other, which is too long for that to be chance.
func isAbbreviation(word, name string) bool {
	const shortestWord, shortestName = 3, 4 // "mat" is maturity, but "volume" is no vol.
	return len(word) >= shortestWord && strings.HasPrefix(name, word) || len(name) >= shortestName && strings.HasPrefix(word, name)
}
