package book

import (
	"maps"
	"slices"
	"strings"
)

// OutputNames lists the outputs that any trade has, in alphabetical order, so that a header can precede the prices.
func (b *Book) OutputNames() []string {
	names := map[string]bool{}
	for trade := range b.Trades() {
		spec, err := trade.spec, trade.Err
		if err == nil && slices.ContainsFunc(trade.changes, change.mayNameOutputs) {
			spec, err = trade.Spec()
		}
		if err != nil { // It is reported when the trade's turn comes.
			continue
		}
		for _, output := range termsOf(spec).Product.Outputs {
			names[output.Name] = true
		}
	}
	return slices.Sorted(maps.Keys(names))
}

func (c change) mayNameOutputs() bool {
	path := strings.ToLower(c.path)
	return path == "product" || strings.HasPrefix(path, "product.outputs")
}
