package dsl

import (
	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/market"
	"github.com/mcdsl/mcdsl/internal/spec/lower"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// readAssets reads the exchange rates before the assets that name them, whose surfaces need their yields.
func (d *decoder) readAssets(entries []document.Entry) {
	assets := make([]market.Asset, len(entries))
	d.terms.Market.Assets = assets
	for _, foreign := range []bool{false, true} {
		for i, entry := range entries {
			if isForeign(entry) == foreign {
				assets[i] = d.asset(entry, entries)
			}
		}
	}
}

func isForeign(asset document.Entry) bool { return asset.Value.Field("currency") != nil }

// currency reads the name of an asset's exchange rate. It is empty for the pricing currency, and after a fault.
func (d *decoder) currency(n *document.Node, entries []document.Entry) string {
	name, found := d.lookUp(n, terms.IsAsset)
	if !found {
		return ""
	}
	switch rate := d.terms.Market.Assets[name.Index]; {
	case isForeign(entries[name.Index]):
		d.Addf(n.Pos, "name the price of one unit of the currency in the pricing currency",
			"%s has a currency itself, so it is no exchange rate", n.Text)
	case len(rate.Dividends) > 0:
		d.Addf(n.Pos, "give its currency's interest rate as its yield", "%s pays dividends, so it is no exchange rate", n.Text)
	default:
		return rate.Name
	}
	return ""
}

// needsProcess refuses a spec that has no process for the assets that it reads or fits, or a process and no assets.
func (d *decoder) needsProcess(root *document.Node, top document.Fields) {
	// An unknown key, which has been reported, may be the one that is missing.
	hasUnknownKey := func(n *document.Node, known int) bool {
		return n.Kind != document.Map || n.Unread || known < len(n.Entries)
	}
	switch market := top["market"]; {
	case top["process"] == nil && (top["product"] == nil || lower.ReadsAssets(d.terms)) && !hasUnknownKey(root, len(top)):
		d.Addf(root.Pos, "add process", "a spec needs process")
	case top["process"] != nil && market != nil && market.Field("assets") == nil && !hasUnknownKey(market, d.marketKeys):
		d.Addf(market.Pos, "add assets", "market needs assets")
	}
}
