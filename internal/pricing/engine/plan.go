package engine

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/pricing/fits"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/internal/spec/contract"
	"github.com/mcdsl/mcdsl/internal/spec/lower"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/result"
)

// Plan is a spec that is ready to simulate.
type Plan struct {
	Checked *Checked
	// Model is on the grid that the process alone needs.
	Model   *model.Model
	Options Options
	// Reducers and Simulation are the spec's, unless this is a variant.
	Reducers   Reducers
	Simulation terms.Simulation
	Warnings   Warnings
	// Calibration says how the process fits each surface that it uses, by the asset's name.
	Calibration map[string]result.Calibration

	// favoured has the reducers that auto is to keep from an earlier run. It may be nil.
	favoured *Estimates
	// elapsed is the time that this stage and the earlier ones took.
	elapsed time.Duration
}

// Plan compiles the contract, builds its process and lays out the grid.
func (c *Checked) Plan(options Options) (p *Plan, err error) {
	began := time.Now()
	if c.Terms.Root.Field("product") == nil {
		return nil, terms.NoProduct(c.Terms.Root.Pos)
	}
	defer Guard(c.Terms, &err)
	store := fits.NewStore(c.registry, c.process.Name, options.Fits)
	store.Earlier = options.kept.smiles
	m, err := c.model(store, options.kept.programs)
	if err != nil {
		return nil, err
	}
	p = &Plan{Checked: c, Model: m, Options: options, Reducers: c.Reducers, Simulation: c.Terms.Simulation}
	if err := p.checkRequests(); err != nil {
		return nil, err
	}
	calibration, ofQuotes := m.Calibration()
	p.Calibration = calibration
	p.Warnings = slices.Concat(c.Terms.Warnings, c.warnings, m.Contract.Warnings, m.Warnings, ofQuotes)
	if m.Given != nil && (p.Simulation.Paths > 0 || p.Simulation.Tolerance > 0) {
		p.Warnings = p.Warnings.With("all given paths are used, so paths and tolerance have no effect")
	}
	p.elapsed = c.elapsed + time.Since(began)
	return p, nil
}

// model builds the spec's model. An American right is first given a single date, since the number that it
// needs depends on the process.
func (c *Checked) model(store *fits.Store, programs *vm.Cache) (*model.Model, error) {
	m, err := c.compile(store, programs, 1)
	if err == nil && m.Contract.AmericanDates > 0 {
		m, err = c.compile(store, programs, americanDates(m))
	}
	if err == nil {
		m, err = withTouches(m)
	}
	if err != nil {
		return nil, err
	}
	return m.OnGrid(0)
}

// compile builds the contract, and the process for it.
func (c *Checked) compile(store *fits.Store, programs *vm.Cache, americanDates int) (*model.Model, error) {
	kernels, err := kernel.Default()
	if err != nil {
		return nil, source.Fault("", "%v", err)
	}
	built, err := contract.Compile(c.Terms, lower.NewCompiler(c.Terms, &c.vocabulary), c.controls, americanDates)
	if err != nil {
		return nil, err
	}
	assets, err := c.simulatedAssets(built)
	if err != nil {
		return nil, err
	}
	offered, factorOf, err := c.offers(built, assets)
	if err != nil {
		return nil, err
	}
	setup := &model.Setup{
		Terms: c.Terms, Plugin: c.process, Settings: c.settings, Offered: offered, FactorOf: factorOf,
		Assets: assets, Kernels: kernels, Compiled: model.Compile(built), Fits: store, Near: c.near, Rates: c.rates,
		Programs: programs,
	}
	return setup.Build(model.Move{})
}

// simulatedAssets is those that the contract observes, and those that the process names as its factors.
func (c *Checked) simulatedAssets(built *terms.Contract) ([]int, error) {
	if !built.ReadsProcess() {
		return nil, nil
	}
	if err := c.needsProcess(); err != nil {
		return nil, err
	}
	t, assets := c.Terms, slices.Clone(built.Assets)
	for _, factor := range c.settings.Factors {
		if name := t.Names[factor]; name.Role == terms.IsAsset {
			assets = append(assets, name.Index)
		}
	}
	if c.readsOfferedList(built) {
		assets = append(assets, t.Product.Assets...)
	}
	// A product may read only what the process offers, such as a variance.
	switch {
	case len(assets) > 0:
	case len(t.Market.Assets) == 1:
		assets = []int{0}
	case len(t.Product.Assets) > 0:
		assets = slices.Clone(t.Product.Assets)
	default:
		return nil, source.Mended(t.Product.Pos.Errorf("it is unclear which asset the process moves"), "add assets: [NAME] to product")
	}
	return c.withExchangeRates(assets), nil
}

// checkRequests refuses what cannot be done for this spec.
func (p *Plan) checkRequests() error {
	product, given := p.Checked.Terms.Product, p.Model.Given != nil
	switch {
	case given && len(p.Reducers.Named) > 0:
		first := p.Reducers.Named[0]
		return source.Mended(first.Settings.Pos.Errorf("%s cannot serve given paths: no reducer applies to them", first.Plugin.Name), "remove it")
	case given && !p.Options.IsPlain():
		return p.Checked.settings.Pos.Errorf("given paths cannot be simulated again, which Greeks, risk and bounds need")
	case p.Options.Bounds && product.AllRights() == nil:
		return source.Mended(product.Pos.Errorf("bounds are for early exercise, and this product has none"), "leave them out")
	case p.Options.Bounds:
		return refuseBoundsOfAGame(product.Rights)
	}
	return nil
}

// Variant is the plan for a plain price with other reducers and another seed, on exactly the nominal number of
// paths. Its time starts afresh.
func (p *Plan) Variant(reducers Reducers, seed uint64) *Plan {
	return &Plan{
		Checked:    p.Checked,
		Model:      p.Model,
		Options:    Options{Threads: p.Options.Threads},
		Reducers:   reducers,
		Simulation: terms.Simulation{Paths: p.NominalPaths(), Seed: seed, Steps: p.Simulation.Steps},
		Warnings:   p.Warnings,
	}
}

// Like is the plan with auto bound to the reducers that it chose in another run, for as long as they apply. That saves
// its trials, and keeps the two runs on the same random numbers.
func (p *Plan) Like(other Estimates) *Plan {
	like := *p
	like.favoured = &Estimates{Chosen: other.Chosen, HasChosen: true, Omitted: other.Omitted}
	return &like
}

// NominalPaths is the size of the run for the purpose of sizing its pilots and its training.
func (p *Plan) NominalPaths() int {
	paths := cmp.Or(p.Simulation.Paths, DefaultPaths)
	if p.Simulation.Tolerance > 0 {
		return min(paths, DefaultPaths)
	}
	return paths
}

// Size estimates a run's work, in steps of one driver on one path.
func (p *Plan) Size() float64 {
	const openEnded = 16 // a guess at how much more a tolerance or a bound takes
	size := float64(p.NominalPaths()) * float64(max(p.Model.Last()*p.Model.Grid.Drivers, 1))
	if p.Simulation.Tolerance > 0 || p.Options.Bounds {
		return openEnded * size
	}
	return size
}

// briefCalibration is the calibration without its row for each quote, as a run's result has it.
func (p *Plan) briefCalibration() map[string]result.Calibration {
	brief := maps.Clone(p.Calibration)
	for asset, calibration := range brief {
		calibration.ByQuote = nil
		brief[asset] = calibration
	}
	return brief
}

// When is a time, with its date if the market has one.
func (p *Plan) When(time float64) result.When {
	when := result.When{Time: time}
	if days := p.Checked.Terms.Market.Calendar; days.Dated {
		when.Date = days.Label(time)
	}
	return when
}
