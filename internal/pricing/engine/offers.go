package engine

import (
	"fmt"
	"slices"

	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// offers gives the names of the process's first factors, when it simulates some assets for a contract. It also says
// which factor each name that an expression can read stands for.
func (c *Checked) offers(built *terms.Contract, assets []int) (names []string, factorOf map[string]int, err error) {
	names, factorOf = c.vocabulary.Offered, map[string]int{}
	var elements []string
	if list := c.vocabulary.OfferedList; list != "" {
		for _, asset := range assets {
			elements = append(elements, terms.ElementName(list, c.Terms.Market.Assets[asset].Name))
		}
	}
	if len(elements) > 1 {
		names = elements
	}
	for _, list := range [][]string{names, elements} {
		for factor, name := range list {
			factorOf[name] = factor
		}
	}
	for _, o := range built.Observations {
		if _, known := factorOf[o.Name]; o.Name != "" && !known && !terms.IsBondName(o.Name) {
			return nil, nil, source.Mended(c.Terms.Product.Pos.Errorf("with several assets, it is unclear whose %s is meant", o.Name),
				fmt.Sprintf("write %s[0] for that of the first asset in spots", c.vocabulary.OfferedList))
		}
	}
	return names, factorOf, nil
}

// readsOfferedList reports whether a contract reads an element of the process's list, which has one for each of spots.
func (c *Checked) readsOfferedList(built *terms.Contract) bool {
	return slices.ContainsFunc(built.Observations, func(o terms.Observation) bool {
		return o.Name != "" && !terms.IsBondName(o.Name) && !slices.Contains(c.vocabulary.Offered, o.Name)
	})
}
