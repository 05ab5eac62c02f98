package options

import (
	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/market"
	"github.com/mcdsl/mcdsl/registry"
)

// numbersByAsset reads a mapping from assets to numbers.
func (d *Decoder) numbersByAsset(n *document.Node, option registry.Option) map[string]float64 {
	assets, byAsset := d.assetNames(), map[string]float64{}
	lo, hi := bounds(option)
	for _, entry := range n.Entries {
		d.indexOf(entry.Key, assets) // This reports an unknown asset.
		byAsset[entry.Key.Text] = d.Between(entry.Value, option.Name, lo, hi)
	}
	return byAsset
}

// numberOf gives an asset's number under an option, if the spec has one for it. One number for all assets is one
// parameter.
func (b *Binding) numberOf(s *Settings, v *value, asset string) (x float64, given bool) {
	if v.byAsset == nil {
		if v.node == nil {
			return v.option.Default, false
		}
		return b.numbers(s, v)[0], true
	}
	x, given = v.byAsset[asset]
	if !given {
		return v.option.Default, false
	}
	if v.option.Fixed {
		return x, true
	}
	lo, hi := bounds(v.option)
	input := market.Input{Kind: market.Option, Name: v.option.Name, Factor: asset}
	return b.read(Parameter{Input: input, Value: x, Min: lo, Max: hi}), true
}
