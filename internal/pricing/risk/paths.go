package risk

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/mcdsl/mcdsl/dsl"
	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/input/number"
	"github.com/mcdsl/mcdsl/internal/market"
	"github.com/mcdsl/mcdsl/internal/pricing/estimator"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// This file finds the numbers of a spec, and moves them as --set would: by editing the spec and reading it again.

// Rebuilder takes a spec with some numbers moved through the stages that the price's own went through.
type Rebuilder interface {
	// Model keeps the grid of a model whose numbers are near, and the choices of its fits. It fails with
	// [model.ErrOutOfRange] if the contract's dates have changed.
	Model(changed *terms.Terms, near *model.Model) (*model.Model, error)
	// Decider applies the price's exercise policy to such a model. It is nil if there is none, and fails with
	// [model.ErrOutOfRange] if the policy cannot read that contract.
	Decider(m *model.Model) (model.Decider, error)
	// Train fits a policy for such a model, as the price's was fitted.
	Train(ctx context.Context, m *model.Model) (model.Decider, error)
}

// specNumber is where an input stands in the spec.
type specNumber struct {
	value float64
	// paths has the number's own, and that of its mirror image if it is a correlation that is written twice.
	paths [][]string
	// A quoted vol is moved in the surface itself, since reading hundreds of them again for each would be slow.
	isQuote      bool
	asset, quote int
}

// numberFinder lists the inputs of a model's spec, in the order in which they are written.
type numberFinder struct {
	steps   *steps
	spec    *terms.Terms
	inputs  []input
	numbers []specNumber
}

func findNumbers(s *steps) ([]input, []specNumber) {
	f := numberFinder{steps: s, spec: s.model.Setup.Terms}
	root := f.spec.Root
	f.walk(root.Field("params"), []string{"params"})
	f.walk(root.Field("market").Field("rate"), []string{"market", "rate"})
	for _, asset := range f.usedAssets() {
		f.asset(asset)
	}
	f.walk(root.Field("process"), []string{"process"})
	f.walk(root.Field("rates"), []string{"rates"})
	return f.inputs, f.numbers
}

// usedAssets is those that are simulated, or whose spot the contract may read as today's fixing. Today's
// forward of a foreign one also reads the yield of its currency.
func (f *numberFinder) usedAssets() []int {
	m := f.steps.model
	used := slices.Clone(m.Setup.Assets)
	for _, fixing := range m.Contract.Fixings {
		used = append(used, fixing.Asset)
		if currency := f.spec.Market.Assets[fixing.Asset].Currency; currency != "" {
			used = append(used, f.spec.Names[currency].Index)
		}
	}
	slices.Sort(used)
	return slices.Compact(used)
}

// isUnusedAsset reports whether a key names an asset of the market that plays no part.
func (f *numberFinder) isUnusedAsset(key string) bool {
	name, known := f.spec.Names[key]
	return known && name.Role == terms.IsAsset && !slices.Contains(f.steps.model.Setup.Assets, name.Index)
}

func (f *numberFinder) asset(index int) {
	asset := &f.spec.Market.Assets[index]
	n := f.spec.Root.Field("market").Field("assets").Entries[index].Value
	for _, field := range []string{"spot", "yield", "dividends"} {
		f.walk(n.Field(field), []string{"market", "assets", asset.Name, field})
	}
	if asset.Surface == nil || !slices.Contains(f.steps.model.Setup.Assets, index) {
		return
	}
	const quoteStep = 0.01
	quoteAt := map[string]int{}
	for k, quote := range asset.Surface.Quotes {
		quoteAt[quote.Path] = k
	}
	for _, in := range asset.Surface.Inputs {
		quote, isQuote := quoteAt[in.Path]
		isQuote = isQuote && in.Kind == market.QuotedVol
		cell := &Cell{Asset: asset.Name, Time: in.Time}
		if isQuote {
			cell.Strike = asset.Surface.Quotes[quote].Strike
			cell.Vol = asset.Surface.Quotes[quote].Vol
			label := strings.TrimSuffix(strings.TrimSuffix(asset.Surface.Quotes[quote].Label, " call"), " put")
			cell.Expiry, cell.Column = cutAtLast(label, " ")
		} else {
			_, own, _ := strings.Cut(in.Path, ".surface.quotes.")
			cell.Expiry, cell.Column = cutAtLast(own, ".")
		}
		f.inputs = append(f.inputs, input{first: Greek{ByPath, in.Path}, step: quoteStep, inside: isQuote, cell: cell})
		f.numbers = append(f.numbers, specNumber{
			value: in.Value, paths: [][]string{strings.Split(in.Path, ".")},
			isQuote: isQuote, asset: index, quote: quote,
		})
	}
}

func cutAtLast(text, separator string) (before, after string) {
	at := strings.LastIndex(text, separator)
	return text[:max(at, 0)], text[at+1:]
}

// walk adds each number below a node.
func (f *numberFinder) walk(n *document.Node, path []string) {
	if n == nil || f.steps.model.Setup.IsFixed(n) {
		return
	}
	for k, item := range n.Items {
		f.walk(item, append(slices.Clip(path), strconv.Itoa(k)))
	}
	for _, entry := range n.Entries {
		key := entry.Key.Text
		if len(path) == 1 && path[0] != "params" {
			key = strings.ToLower(key)
		}
		isWithinOption := len(path) > 1 && (path[0] == "process" || path[0] == "rates")
		if !isWithinOption || !f.isUnusedAsset(key) {
			f.walk(entry.Value, append(slices.Clip(path), key))
		}
	}
	if n.Kind != document.Scalar {
		return
	}
	value, err := number.Parse(n.Text, number.Unknown)
	if err != nil || f.joinMirror(path) {
		return
	}
	in := input{first: Greek{ByPath, strings.Join(path, ".")}, step: f.stepOf(path, value), optional: path[0] == "params"}
	if isRate(path) {
		in.reach = f.steps.rateReach()
	}
	f.inputs = append(f.inputs, in)
	f.numbers = append(f.numbers, specNumber{value: value, paths: [][]string{path}})
}

// joinMirror reports whether a path is on the diagonal of a correlation matrix, or the mirror image of an entry that
// is already listed, with which it then moves.
func (f *numberFinder) joinMirror(path []string) bool {
	n := len(path)
	if n < 4 || path[0] != "process" || !f.steps.model.Setup.Settings.IsCorrelation(path[n-3]) {
		return false
	}
	mirror := append(slices.Clone(path[:n-2]), path[n-1], path[n-2])
	at := slices.IndexFunc(f.numbers, func(other specNumber) bool { return slices.Equal(other.paths[0], mirror) })
	if at >= 0 {
		f.numbers[at].paths = append(f.numbers[at].paths, path)
	}
	return at >= 0 || path[n-1] == path[n-2]
}

func isAssetField(path []string, field string) bool {
	return path[0] == "market" && len(path) > 3 && path[3] == field
}

func isRate(path []string) bool {
	return path[0] == "market" && path[1] == "rate" || isAssetField(path, "yield")
}

func (f *numberFinder) stepOf(path []string, value float64) float64 {
	const paramShare, paramAtZero = 0.02, 0.005
	switch {
	case isAssetField(path, "spot"):
		name := f.spec.Names[path[2]]
		if slot := slices.Index(f.steps.model.Setup.Assets, name.Index); slot >= 0 && name.Role == terms.IsAsset {
			return f.steps.spot(slot)
		}
	case isRate(path):
		return f.steps.rate()
	case slices.Contains(path, "correlation") || slices.Contains(path, "rho"):
		return correlationStep(value)
	case path[0] != "params":
		return optionStep(value)
	}
	return cmp.Or(paramShare*math.Abs(value), paramAtZero)
}

// specPoint is a spec with some numbers moved.
type specPoint struct {
	numbers  []specNumber
	rebuild  Rebuilder
	noPolicy bool
	// edited has the moves of all but the quotes, and by has every input's whole move.
	edited *dsl.Spec
	by     []float64
	at     *estimator.Estimator
}

func newSpecPoint(e *estimator.Estimator, numbers []specNumber, rebuild Rebuilder) specPoint {
	spec := (*dsl.Spec)(terms.Seal(e.Model.Setup.Terms))
	return specPoint{numbers: numbers, rebuild: rebuild, edited: spec, by: make([]float64, len(numbers)), at: e}
}

func (p specPoint) model() *model.Model { return p.at.Model }

func (p specPoint) estimator() *estimator.Estimator { return p.at }

func (p specPoint) withoutPolicy() point {
	p.noPolicy = true
	p.at = p.at.Unexercised()
	return p
}

func (p specPoint) retrained(ctx context.Context) (point, error) {
	decide, err := p.rebuild.Train(ctx, p.model())
	if err != nil {
		return nil, err
	}
	p.at, err = p.at.For(p.model(), decide)
	return p, err
}

func (p specPoint) moved(moves ...move) (point, error) {
	p.by = slices.Clone(p.by)
	var settings []dsl.Setting
	for _, m := range moves {
		p.by[m.input] += m.by
		if n := p.numbers[m.input]; !n.isQuote {
			for _, path := range n.paths {
				edit := document.Edit(dsl.Set("", dsl.Number(n.value+p.by[m.input])))
				settings = append(settings, dsl.Setting(edit.Along(path)))
			}
		}
	}
	if len(settings) > 0 {
		edited, err := p.edited.With(settings...)
		if err != nil {
			return nil, model.ErrOutOfRange
		}
		p.edited = edited
	}
	changed, err := p.withQuotes((*terms.Spec)(p.edited).Terms())
	if err != nil {
		return nil, err
	}
	var m *model.Model
	if len(settings) == 0 {
		m, err = p.model().Requoted(changed)
	} else {
		m, err = p.rebuild.Model(changed, p.model())
	}
	if err != nil {
		return nil, err
	}
	return p.on(m)
}

// on is the point with another model, under the same exercise policy.
func (p specPoint) on(m *model.Model) (point, error) {
	var decide model.Decider
	var err error
	if !p.noPolicy {
		decide, err = p.rebuild.Decider(m)
	}
	if err == nil {
		p.at, err = p.at.For(m, decide)
	}
	if err != nil {
		return nil, model.ErrOutOfRange
	}
	return p, nil
}

// withQuotes is a copy of a spec's terms with the quotes moved. A move of the spot can change which of a chain's
// quotes are out of the money, and no fit can follow that.
func (p specPoint) withQuotes(read *terms.Terms) (*terms.Terms, error) {
	changed := *read
	changed.Market.Assets = slices.Clone(read.Market.Assets)
	for k, asset := range read.Market.Assets {
		if asset.Surface == nil {
			continue
		}
		if len(asset.Surface.Quotes) != len(p.model().Setup.Terms.Market.Assets[k].Surface.Quotes) {
			return nil, model.ErrOutOfRange
		}
		surface := *asset.Surface
		surface.Quotes = slices.Clone(surface.Quotes)
		changed.Market.Assets[k].Surface = &surface
	}
	for k, n := range p.numbers {
		if n.isQuote {
			changed.Market.Assets[n.asset].Surface.Quotes[n.quote].Vol += p.by[k]
		}
	}
	return &changed, nil
}
