package engine

import (
	"slices"

	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/registry"
)

// rates reads the spec's rates section. It returns nil if there is none, and after a fault.
func (k checker) rates(reg *registry.Registry) *model.RatesSetup {
	plugins, n := reg.Rates(), k.decoder.Terms.Root.Field("rates")
	var names []string
	for _, plugin := range plugins {
		names = append(names, plugin.Name)
	}
	index := k.find(k.typeOf(n, "rates model"), "rates model", names)
	if index < 0 {
		return nil
	}
	plugin := plugins[index]
	return &model.RatesSetup{Plugin: plugin, Settings: k.decoder.Decode("rates model "+plugin.Name, n, plugin.Options)}
}

// withExchangeRates adds to some assets those that are their currencies, and sorts them.
func (c *Checked) withExchangeRates(assets []int) []int {
	for _, asset := range slices.Clone(assets) {
		if currency := c.Terms.Market.Assets[asset].Currency; currency != "" {
			assets = append(assets, c.Terms.Names[currency].Index)
		}
	}
	slices.Sort(assets)
	return slices.Compact(assets)
}

// needsProcess refuses a spec without a process, which may be left out only if no asset is to be simulated or fitted.
func (c *Checked) needsProcess() error {
	if c.process.New != nil {
		return nil
	}
	return source.Mended(c.Terms.Root.Pos.Errorf("a spec needs process"), "add process")
}
