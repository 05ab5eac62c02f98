package explain

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/mcdsl/mcdsl/dsl"
	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/market"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	"github.com/mcdsl/mcdsl/internal/pricing/scenario"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/registry"
	"github.com/mcdsl/mcdsl/result"
)

// comparedModel is one of the built-in processes that fit a surface.
type comparedModel struct {
	process string
	// mixing is 0 except for slv.
	mixing float64
	// reprices is set if the model matches every quote.
	reprices bool
	// keeps lists the keys of the spec's own process that carry over to it.
	keeps []string
}

func comparedModels() []comparedModel {
	flat := []string{"correlation", "repair", "vol"}
	stochastic := []string{"correlation", "repair", "v0", "kappa", "theta", "xi", "rho"}
	return []comparedModel{
		{"gbm", 0, false, flat}, {"local_vol", 0, true, flat}, {"heston", 0, false, stochastic},
		{"slv", 0.4, true, stochastic}, {"slv", 0.7, true, stochastic}, {"slv", 1, true, stochastic},
	}
}

func (m comparedModel) String() string {
	if m.mixing == 0 {
		return m.process
	}
	return fmt.Sprintf("%s at mixing %g", m.process, m.mixing)
}

// CompareModels prices a spec's product under each of the built-in processes that fit a surface.
func CompareModels(
	ctx context.Context, reg *registry.Registry, spec *dsl.Spec, options engine.Options,
) (*result.ModelComparison, error) {
	checked, err := engine.Check(reg, spec)
	if err != nil {
		return nil, err
	}
	t := checked.Terms
	if !slices.ContainsFunc(t.Market.Assets, market.Asset.HasSurface) {
		return nil, source.Mended(t.Root.Field("market").Pos.Errorf("models are compared on a surface, and no asset has one"),
			"add surface to each asset")
	}
	comparison := &result.ModelComparison{Name: t.Name, Seed: t.Simulation.Seed, Refused: []result.ModelRefusal{}}
	var warnings [][]string
	var firstFault error
	for _, m := range comparedModels() {
		priced, err := m.price(ctx, scenario.Pricer{Registry: reg, Options: options}, spec)
		if fault, refused := errors.AsType[*source.Error](err); refused {
			comparison.Refused = append(comparison.Refused, result.ModelRefusal{Model: m.String(), Reason: fault.Message})
			firstFault = cmp.Or(firstFault, err)
			continue
		}
		if err != nil {
			return nil, err
		}
		comparison.Models = append(comparison.Models, m.row(priced))
		warnings = append(warnings, priced.Warnings)
	}
	if comparison.Models == nil {
		return nil, firstFault
	}
	comparison.Spread = spreadOf(comparison.Models)
	comparison.Warnings = mergeWarnings(comparison.Models, warnings)
	return comparison, nil
}

func (m comparedModel) price(ctx context.Context, pricer scenario.Pricer, spec *dsl.Spec) (*result.Result, error) {
	changed, err := spec.With(m.replacing((*terms.Spec)(spec).Terms()))
	if err != nil {
		return nil, err
	}
	run, err := pricer.Price(ctx, changed)
	if err != nil {
		return nil, err
	}
	return &run.Priced.Result, nil
}

// replacing is the setting that puts the model in the place of a spec's own process. What carries over keeps its
// position, so a fault in it points into the spec.
func (m comparedModel) replacing(t *terms.Terms) dsl.Setting {
	own := cmp.Or(t.Root.Field("process"), &document.Node{Pos: t.Root.Pos})
	process := &document.Node{Kind: document.Map, Pos: own.Pos}
	add := func(key string, value *document.Node) {
		process.Entries = append(process.Entries, document.Entry{Key: document.Text(key, own.Pos), Value: value})
	}
	add("type", document.Text(m.process, own.Pos))
	if m.mixing > 0 {
		add("mixing", document.Text(fmt.Sprint(m.mixing), own.Pos))
	}
	for _, key := range m.keeps {
		value := own.Field(key)
		if key == "vol" {
			value = volsWithoutSurfaces(t, value)
		}
		if value != nil {
			add(key, value)
		}
	}
	build := func(source.Pos, *source.Errors) *document.Node { return process }
	return dsl.Setting(document.NewEdit("process", "process", own.Pos, build))
}

// volsWithoutSurfaces keeps the vols of the assets that have no surface, so that all others take theirs from it.
func volsWithoutSurfaces(t *terms.Terms, vols *document.Node) *document.Node {
	if vols == nil {
		return nil
	}
	byAsset := slices.ContainsFunc(vols.Entries, func(e document.Entry) bool { return t.Names[e.Key.Text].Role == terms.IsAsset })
	kept := &document.Node{Kind: document.Map, Pos: vols.Pos}
	for _, asset := range t.Market.Assets {
		vol := vols
		if byAsset {
			vol = vols.Field(asset.Name)
		}
		if vol != nil && !asset.HasSurface() {
			kept.Entries = append(kept.Entries, document.Entry{Key: document.Text(asset.Name, vols.Pos), Value: vol})
		}
	}
	if kept.Entries == nil {
		return nil
	}
	return kept
}

func (m comparedModel) row(r *result.Result) result.ModelPrice {
	row := result.ModelPrice{
		Model: m.process, Reprices: m.reprices, Price: r.Price, StdErr: r.StdErr, Bias: r.Bias, CI95: r.CI95, Seconds: r.Seconds,
	}
	if m.mixing > 0 {
		row.Mixing = &m.mixing
	}
	for _, calibration := range r.Calibration {
		row.RMSError = max(row.RMSError, calibration.RMSError)
	}
	return row
}

func spreadOf(models []result.ModelPrice) float64 {
	var prices []float64
	for _, m := range models {
		if m.Reprices {
			prices = append(prices, m.Price)
		}
	}
	if prices == nil {
		return 0
	}
	return slices.Max(prices) - slices.Min(prices)
}

// mergeWarnings gives each warning once, after the names of the models that gave it, unless all did.
func mergeWarnings(models []result.ModelPrice, byModel [][]string) []string {
	merged := []string{}
	for _, warning := range (engine.Warnings{}).With(slices.Concat(byModel...)...) {
		var names []string
		for i, m := range models {
			if slices.Contains(byModel[i], warning) {
				names = append(names, m.Model)
			}
		}
		if len(names) < len(models) {
			warning = strings.Join(slices.Compact(names), ", ") + ": " + warning
		}
		merged = append(merged, warning)
	}
	return merged
}
