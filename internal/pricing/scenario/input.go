package scenario

import (
	"slices"
	"strconv"
	"strings"

	"github.com/mcdsl/mcdsl/dsl"
	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/input/number"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// setting puts a number at a path as --set would, so that a slip in a name is caught.
func setting(path string, value float64) dsl.Setting {
	return dsl.Setting(document.Typed(path, strconv.FormatFloat(value, 'g', -1, 64), source.Pos{}))
}

// numberAt is the number that a spec has at a path, and where it is written.
func numberAt(spec *dsl.Spec, path string) (float64, source.Pos, error) {
	t := (*terms.Spec)(spec).Terms()
	n, _ := document.Edit(setting(path, 0)).Find(t.Root)
	if n == nil {
		return quoteAt(t, path)
	}
	if name, isParam := strings.CutPrefix(path, "params."); isParam && n.Kind == document.Scalar {
		if param := t.Names[name]; len(param.Numbers) == 1 && !param.IsList {
			return param.Numbers[0], n.Pos, nil
		}
	}
	if value, err := number.Parse(n.Text, number.Unknown); err == nil && n.Kind == document.Scalar {
		return value, n.Pos, nil
	}
	return 0, n.Pos, source.Mended(n.Pos.Errorf("%s is not a single number", path), "solve for a path that holds one")
}

// quoteAt is numberAt for a path that may be that of a quote in a file.
func quoteAt(t *terms.Terms, path string) (float64, source.Pos, error) {
	known := pathsBelow(t.Root, nil)
	for _, asset := range t.Market.Assets {
		if asset.Surface == nil {
			continue
		}
		for _, quote := range asset.Surface.Inputs {
			if quote.Path == path {
				return quote.Value, t.Root.Field("market").Pos, nil
			}
			known = append(known, quote.Path)
		}
	}
	mend := "write a value there, from which the search can start"
	if _, isSlip := source.Closest(path, known); isSlip {
		mend = source.Suggest(path, known)
	}
	if i := slices.IndexFunc(known, func(whole string) bool { return strings.HasSuffix(whole, "."+path) }); i >= 0 {
		mend = "write the whole path, as in " + known[i]
	}
	return 0, t.Root.Pos, source.Fault(mend, "the spec has no number at %.80q", path)
}

// pathsBelow lists the paths of the values in a mapping, and in the mappings inside it.
func pathsBelow(n *document.Node, steps []string) (paths []string) {
	if n.Kind == document.Scalar {
		return []string{strings.Join(steps, ".")}
	}
	for _, entry := range n.Entries {
		paths = append(paths, pathsBelow(entry.Value, append(steps, entry.Key.Text))...)
	}
	return paths
}

// shortest drops the digits of a number that are only rounding, so that 0.1 + 0.2 is written 0.3.
func shortest(x float64) float64 {
	const trustedDigits = 14
	short, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', trustedDigits, 64), 64) // It was just written.
	return short
}
