// Package model joins a contract to a process: it lays out the grid, and builds simulated paths and their cash flows
// in a graph.
//
// Each value is made from the one before, and is not changed afterwards:
//
//	Compile         a contract's cash on each date, whatever the process
//	Setup.Build     a Model: the process, on the market as it is or with one input moved
//	Model.OnGrid    the same model with the times that are simulated
//	Model.Simulate  a Path: the process's states and the contract's observations, as nodes of a graph
//
// A date is an index into the contract's dates, a point is an index into the grid's times, and a slot is an index
// into the assets that are simulated.
package model

import (
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
	"github.com/mcdsl/mcdsl/internal/market"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/pricing/fits"
	"github.com/mcdsl/mcdsl/internal/pricing/model/hybrid"
	"github.com/mcdsl/mcdsl/internal/pricing/options"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/registry"
)

// Setup is what all models of one spec share.
type Setup struct {
	Terms    *terms.Terms
	Plugin   registry.ProcessPlugin
	Settings *options.Settings
	Offered  []string // the names of the process's first factors, which expressions can read
	// FactorOf is the factor that each offered name stands for.
	FactorOf map[string]int
	Assets   []int // by slot, the market's index of each simulated asset, in rising order
	Kernels  *kernel.Set
	Compiled *Compiled
	Fits     *fits.Store
	// Programs has code that was compiled for the same spec under other numbers. It may be nil.
	Programs *vm.Cache
	// Near is set if the spec is another model's with some numbers moved. Its fits are then adjusted from that model's.
	Near *Model
	// Rates is nil if they are fixed.
	Rates *RatesSetup
	// OnlyFits is set if nothing will be simulated, so that the process is left without rates and quanto drifts.
	OnlyFits bool

	fitting registry.Fitting
}

// Culprit names the process in an error.
func (s *Setup) Culprit() string {
	if len(s.Assets) == 0 && s.Rates != nil {
		return s.Rates.culprit()
	}
	return "process " + s.Plugin.Name
}

// Program compiles some outputs, unless their code is among the Programs.
func (s *Setup) Program(outputs []vm.Output) (*vm.Program, error) {
	return s.Programs.Compile(s.Kernels, outputs)
}

// Slot is the place among the simulated assets of one of the market's.
func (s *Setup) Slot(asset int) int {
	slot, _ := slices.BinarySearch(s.Assets, asset)
	return slot
}

// asset is the simulated asset in a slot, as the spec gives it.
func (s *Setup) asset(slot int) *market.Asset { return &s.Terms.Market.Assets[s.Assets[slot]] }

// checkState holds a process to the shape of state that the contract will read.
func (s *Setup) checkState(state registry.State) {
	if len(state.Prices) != len(s.Assets) || len(state.Factors) < len(s.Offered) {
		panic(&PluginError{
			Plugin: s.Culprit(),
			Cause:  "its state needs a price for each asset, and a factor for each name that it offers",
		})
	}
}

// Model is a contract under one process and market, on one grid.
type Model struct {
	Setup    *Setup
	Contract *terms.Contract
	Compiled *Compiled
	Process  registry.Process
	// Market is what the process was told of the market, with any move made.
	Market registry.Market
	// Parameters are the inputs that the process read from its options, in the order that it read them.
	Parameters []options.Parameter
	Warnings   []string

	// Grid is nil until OnGrid lays one out.
	Grid *Grid
	// Given holds the paths where they are data, and is nil where they are simulated. OnGrid sets it.
	Given *GivenPaths

	// discounting is the spec's market, with any move of its rate.
	discounting market.Market
	// own is the plugin's process. Unless hybrid is nil, Process is that, joined to random rates or exchange rates.
	own    registry.Process
	hybrid *hybrid.Process
}

// Build makes the process, with any inputs moved. The model has no grid yet.
func (s *Setup) Build(made ...Move) (*Model, error) {
	move := moves(made)
	discounting := s.Terms.Market
	discounting.Rate = move.rate(discounting.Rate)
	view := registry.Market{Rate: discounting.Rate.Accrued, Horizon: s.Compiled.Horizon(), Now: move.of(market.Time, "")}
	view.Fitting = s.fittingInUse()
	binding := options.Binding{Moves: made}
	binding.Fit = func(fit registry.Fit) ([]float64, error) { return s.Fits.Fit(fit, s.isMoved(move)) }
	for slot := range s.Assets {
		asset := s.asset(slot)
		view.Assets = append(view.Assets, registry.Asset{
			Name: asset.Name, Spot: move.spot(asset), Yield: s.yieldOf(asset, &discounting), Currency: asset.Currency,
			Smile: s.smileOf(slot, move, discounting.RateOf(asset)),
		})
		binding.Assets = append(binding.Assets, asset.Name)
	}
	var err error
	view.Rates, err = s.newRates(&binding, view)
	if err != nil {
		return nil, err
	}
	own, err := s.newProcess(&binding, view)
	if err != nil {
		return nil, err
	}
	joined, err := s.join(own, view)
	if err != nil {
		return nil, err
	}
	process := own
	if joined != nil {
		process = joined.Offered()
	}
	return &Model{
		Setup:       s,
		Contract:    s.Compiled.Contract,
		Compiled:    s.Compiled,
		Process:     process,
		Market:      view,
		Parameters:  binding.Parameters,
		Warnings:    binding.Warnings,
		discounting: discounting,
		own:         own,
		hybrid:      joined,
	}, nil
}

// newProcess has the plugin make its process. The binding notes what the plugin read, and what it warned of.
func (s *Setup) newProcess(binding *options.Binding, view registry.Market) (registry.Process, error) {
	if len(s.Assets) == 0 {
		return emptyProcess{}, nil
	}
	defer Blame(s.Culprit())
	process, err := s.Plugin.New(binding.Config(s.Settings), view)
	if err != nil {
		return nil, s.Settings.Pos.WrapEach(err)
	}
	s.noteSurfaces(binding, view)
	if binding.Invalid {
		return nil, ErrOutOfRange
	}
	s.checkState(process.Start())
	return process, nil
}

// Last is the last point of the grid.
func (m *Model) Last() int { return m.Grid.Last() }

// Discount is the value now of a unit that a date is sure to pay. Under random rates, a path has its own.
func (m *Model) Discount(date int) float64 {
	paid := m.Contract.Dates[date].CashTime + m.Grid.shift[date]
	if calendar.CompareTimes(paid, 0) <= 0 {
		return 1
	}
	return m.discounting.Discount(m.Grid.Times[0], paid)
}

// Growth is an asset's expected growth from now to a point of the grid, if the process knows it, and else 1.
// Where random rates or a quanto drift leave that unknown, it is the growth of the asset's forward.
func (m *Model) Growth(slot, point int) float64 {
	forwards, ok := m.Process.(registry.Forwards)
	if !ok {
		forwards, ok = m.own.(registry.Forwards)
	}
	if !ok {
		return 1
	}
	defer Blame(m.Setup.Culprit())
	return forwards.Growth(slot, m.Grid.Times[0], m.Grid.Times[point])
}

// Forward is an asset's spot times its Growth. It leaves out cash dividends.
func (m *Model) Forward(slot, point int) float64 {
	return m.Market.Assets[slot].Spot * m.Growth(slot, point)
}

// start is the process's state now.
func (m *Model) start() registry.State { return Ask(m.Setup.Culprit(), m.Process.Start) }

// isLognormal reports whether the process's log returns are jointly normal, so that its steps are exact.
func (m *Model) isLognormal() bool {
	_, ok := m.Process.(registry.Lognormal)
	return ok
}

// slotOf is the slot of the asset that an observation reads.
func (m *Model) slotOf(o terms.Observation) int { return m.Setup.Slot(o.Asset) }

// pointOf is the point at which an observation is made.
func (m *Model) pointOf(o terms.Observation) int { return m.Grid.Point[o.Date] }

// factorOf is the place among a state's factors of an offered value that an observation reads.
func (m *Model) factorOf(o terms.Observation) int { return m.Setup.FactorOf[o.Name] }

// emptyProcess is the process of a contract that observes nothing.
type emptyProcess struct{}

func (emptyProcess) Drivers() int                                          { return 0 }
func (emptyProcess) Start() registry.State                                 { return registry.State{} }
func (emptyProcess) Step(s registry.State, _ registry.Step) registry.State { return s }
