// Package model joins a contract to a process: it lays out the grid, and builds simulated paths and
// their cash flows in a graph.
package model

import (
	"errors"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/market"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/pricing/options"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/registry"
)

// Setup is what all models of one spec share.
type Setup struct {
	Terms    *terms.Terms
	Plugin   registry.ProcessPlugin
	Settings *options.Settings
	Offered  []string // the names of the first factors
	Assets   []int    // those simulated, in the market's order
	Kernels  *kernel.Set
	Compiled *Compiled
}

// Model is a contract under one process and market, on one grid.
type Model struct {
	Setup      *Setup
	Contract   *terms.Contract
	Compiled   *Compiled
	Grid       *Grid
	Process    registry.Process
	Market     registry.Market
	Parameters []options.Parameter
	Warnings   []string
	// Given holds the paths where they are data, and is nil where they are simulated. OnGrid sets it.
	Given *GivenPaths

	market market.Market
}

// Move changes one input, for a Greek. The zero Move changes nothing.
type Move struct {
	Input market.Input
	By    float64
}

// ErrOutOfRange reports a move that no valid process has.
var ErrOutOfRange = errors.New("the move takes a parameter out of its range")

// Build makes the process, with one input moved. The model has no grid yet.
func (s *Setup) Build(move Move) (*Model, error) {
	m := &Model{Setup: s, Contract: s.Compiled.Contract, Compiled: s.Compiled, market: s.Terms.Market, Process: still{}}
	if move.Input.Kind == market.Rate {
		m.market.Rate = m.market.Rate.Shifted(move.By)
	}
	m.Market.Rate = m.market.Rate.Accrued
	binding := options.Binding{Moved: move.Input, By: move.By}
	for i, index := range s.Assets {
		asset := &s.Terms.Market.Assets[index]
		m.Market.Assets = append(m.Market.Assets, registry.Asset{Name: asset.Name, Spot: asset.Spot, Yield: asset.Yield.Accrued})
		if binding.Assets = append(binding.Assets, asset.Name); move.Input.Kind == market.Spot && move.Input.Name == asset.Name {
			m.Market.Assets[i].Spot += move.By
		}
	}
	if len(s.Assets) == 0 {
		return m, nil
	}
	defer Blame(s.Culprit())
	process, err := s.Plugin.New(binding.Config(s.Settings), m.Market)
	switch {
	case err != nil:
		var faults source.Errors
		faults.Include(s.Settings.Pos, err)
		return nil, faults.Err()
	case binding.Invalid:
		return nil, ErrOutOfRange
	}
	m.Process, m.Parameters, m.Warnings = process, binding.Parameters, binding.Warnings
	m.checkState(process.Start())
	return m, nil
}

// Moved is the model with one input moved, on the same steps.
func (m *Model) Moved(move Move) (*Model, error) {
	moved, err := m.Setup.Build(move)
	if err != nil {
		return nil, err
	}
	if moved.Grid = m.Grid; move.Input.Kind == market.Time {
		moved.Grid = m.startingAt(move.By)
	}
	moved.Given = m.Given
	return moved, nil
}

// Last is the last point of the grid.
func (m *Model) Last() int { return m.Grid.Last() }

// Culprit names the process in an error.
func (s *Setup) Culprit() string { return "process " + s.Plugin.Name }

func (m *Model) checkState(state registry.State) {
	if len(state.Prices) != len(m.Setup.Assets) || len(state.Factors) < len(m.Setup.Offered) {
		panic(&PluginError{m.Setup.Culprit(), "its state needs a price for each asset, and a factor for each name that it offers"})
	}
}

// Slot is the place among the simulated assets of one of the market's.
func (s *Setup) Slot(asset int) int {
	slot, _ := slices.BinarySearch(s.Assets, asset)
	return slot
}

// Discount is the value now of a unit that a date pays.
func (m *Model) Discount(date int) float64 {
	cash := m.Contract.Dates[date].CashTime + m.Grid.shift[date]
	if calendar.CompareTimes(cash, 0) <= 0 {
		return 1
	}
	return m.market.Discount(m.Grid.Times[0], cash)
}

// Growth is an asset's expected growth from now to a point of the grid, if the process knows it, and else 1.
func (m *Model) Growth(slot, point int) float64 {
	if forwards, ok := m.Process.(registry.Forwards); ok {
		defer Blame(m.Setup.Culprit())
		return forwards.Growth(slot, m.Grid.Times[0], m.Grid.Times[point])
	}
	return 1
}

// still is the process of a contract that observes nothing.
type still struct{}

func (still) Drivers() int                                          { return 0 }
func (still) Start() registry.State                                 { return registry.State{} }
func (still) Step(s registry.State, _ registry.Step) registry.State { return s }

// Compiled is a contract with what follows from it alone.
type Compiled struct {
	Contract *terms.Contract
	// Cash is what each date pays on a path that reaches it alive. On the last date that includes the
	// payoff, or the exercise value if that is chosen instead.
	Cash []graph.Ref
	// Unexercised is the last date's cash if the right is not used.
	Unexercised graph.Ref
	// Closing is the last date whose cash or exercise value is uncertain, and ClosingCash what it pays to
	// one who cannot wait longer.
	Closing     int
	ClosingCash graph.Ref
	// Jumps is set if the contract compares, rounds or lets someone choose.
	Jumps bool

	Function *graph.Function
	inputs   []graph.Ref
}

// Compile prepares a contract for simulation.
func Compile(contract *terms.Contract) *Compiled {
	last := len(contract.Dates) - 1
	c := &Compiled{Contract: contract, Cash: make([]graph.Ref, last+1), Closing: last, inputs: contract.Inputs()}
	roots := contract.Roots()
	for d, date := range contract.Dates {
		var events, otherwise graph.Ref
		for _, payment := range date.Payments {
			events = graph.Exact(kernel.Add, events, payment.Amount)
		}
		ending := func(amount graph.Ref) graph.Ref {
			return graph.Exact(kernel.Add, events, graph.Where(graph.Not(date.Stop), amount))
		}
		if d == last {
			otherwise = contract.Payoff.Amount
		}
		if !date.Value.IsConst() || !events.IsConst() || !otherwise.IsConst() {
			c.Closing = d
		}
		if c.Cash[d] = events; d == last || d == c.Closing {
			closing := ending(c.better(date, otherwise))
			if d == c.Closing {
				c.ClosingCash = closing
			}
			if d == last {
				c.Cash[d], c.Unexercised = closing, ending(otherwise)
			}
		}
		roots = append(roots, c.Cash[d], date.Intrinsic)
	}
	c.Function = graph.Abstract(append(roots, c.Unexercised, c.ClosingCash), c.inputs)
	amounts := graph.ConeOf(contract.Amounts())
	for i := range amounts.Len() {
		c.Jumps = c.Jumps || graph.Jumps(amounts.At(i).Op())
	}
	c.Jumps = c.Jumps || contract.Exercise != nil
	return c
}

// better is what whoever decides makes of the exercise value and its known alternative.
func (c *Compiled) better(date terms.Date, otherwise graph.Ref) graph.Ref {
	switch {
	case !date.Exercisable:
		return otherwise
	case c.Contract.Exercise.ByIssuer:
		return graph.Min(date.Value, otherwise)
	}
	return graph.Max(date.Value, otherwise)
}
