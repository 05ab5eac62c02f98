package options

import (
	"math"
	"slices"
	"strings"

	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/market"
	"github.com/mcdsl/mcdsl/registry"
)

// volCurves is an option of kind Vols: either one curve for all assets, or a curve for each.
type volCurves struct {
	shared  *market.Curve
	byAsset map[string]market.Curve
}

// vols reads a number, a curve, or either by asset. A mapping is a curve if all its keys look like times.
func (d *Decoder) vols(n *document.Node) volCurves {
	days := d.Terms.Market.Calendar
	assets := d.assetNames()
	isName := func(entry document.Entry) bool {
		return slices.Contains(assets, entry.Key.Text) || !startsLikeTime(entry.Key.Text)
	}
	if !slices.ContainsFunc(n.Entries, isName) {
		shared := market.ReadVols(d.Reader, days, n)
		return volCurves{shared: &shared}
	}
	byAsset := map[string]market.Curve{}
	for _, entry := range n.Entries {
		d.indexOf(entry.Key, assets) // This reports an unknown asset.
		byAsset[entry.Key.Text] = market.ReadVols(d.Reader, days, entry.Value)
	}
	return volCurves{byAsset: byAsset}
}

// startsLikeTime reports whether a key begins as a number, a tenor or a date does.
func startsLikeTime(key string) bool { return strings.IndexAny(key, "0123456789.-") == 0 }

// volOf finds an asset's curve in an option.
func (v *value) volOf(asset string) (curve market.Curve, found bool) {
	if v.vols.shared != nil {
		return *v.vols.shared, true
	}
	curve, found = v.vols.byAsset[asset]
	return curve, found
}

// vols gives each simulated asset's curve.
func (b *Binding) vols(s *Settings, v *value) (curves []registry.VolCurve, err error) {
	for _, asset := range b.Assets {
		curve, found := b.vol(v, asset)
		if !found {
			return nil, source.Mended(s.posOf(v).Errorf("%s has no %s", asset, v.option.Name),
				"add one for each asset that the product uses")
		}
		curves = append(curves, curve)
	}
	return curves, nil
}

// vol gives one asset's curve, if it has one. Each is a parameter of its own, even where the spec gives one for all.
func (b *Binding) vol(v *value, asset string) (view registry.VolCurve, found bool) {
	curve, found := v.volOf(asset)
	if !found {
		return view, false
	}
	input := market.Input{Kind: market.Vol, Name: asset}
	if by := b.note(Parameter{Input: input, Value: slices.Min(curve.Levels), Max: math.Inf(1)}); by != 0 {
		curve = curve.Shifted(by)
		if slices.Min(curve.Levels) < 0 || curve.FirstFall() > 0 {
			b.Invalid = true
		}
	}
	view.Variance = curve.Variance
	if len(curve.Times) > 1 {
		view.Pillars = curve.Times
	}
	return view, true
}
