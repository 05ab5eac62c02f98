// Package engine prices a spec: it wires a process to its reducers, runs blocks of paths on all cores or on
// a cluster, and merges their statistics in a fixed order. It names no process and no reducer.
package engine

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"time"

	"github.com/mcdsl/mcdsl/dsl"
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	contracts "github.com/mcdsl/mcdsl/internal/spec/contract"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/registry"
	"github.com/mcdsl/mcdsl/result"
)

// DefaultPaths is the size of a run that the spec leaves open.
const DefaultPaths = 1 << 18

// MaxThreads bounds Options.Threads.
const MaxThreads = 4096

// Options are the choices that do not belong to a spec. None of them changes the price.
type Options struct {
	Threads        int // 0 for all cores
	Greeks, Bounds bool
	Progress       func(result.Progress)
}

// Session is a spec that is ready to price. It is not safe for concurrent use.
type Session struct {
	*inspection
	registry *registry.Registry
	options  Options
	remote   Remote
	began    time.Time

	model    *model.Model // on the grid that the process alone needs
	fitted   Fitted
	decide   model.Decider
	warnings []string
}

// Fitted is all that a run estimated before its pricing paths, so that other machines need not.
type Fitted struct {
	Policy *exercise.Policy
	Values map[string][]float64 // by reducers, under their own keys
	Trials map[string]Trial
	// Chosen is the reducers that auto chose.
	Chosen []string
}

func newFitted(policy *exercise.Policy) Fitted {
	return Fitted{Policy: policy, Values: map[string][]float64{}, Trials: map[string]Trial{}}
}

// Open checks a spec against a registry and compiles its contract. It simulates nothing.
func Open(reg *registry.Registry, spec *dsl.Spec, options Options) (s *Session, err error) {
	if reg == nil || spec == nil || (*terms.Spec)(spec).Terms() == nil {
		return nil, errors.New("pricing needs a registry, and a spec from Load, Parse or New")
	}
	s = &Session{registry: reg, options: options, began: time.Now(), fitted: newFitted(nil)}
	s.options.Threads = min(cmp.Or(max(options.Threads, 0), runtime.GOMAXPROCS(0)), MaxThreads)
	t := (*terms.Spec)(spec).Terms()
	defer tooLarge(t, &err)
	defer model.Recover(&err)
	s.inspection = inspect(reg, t, false)
	if err := s.decoder.Err(); err != nil {
		return nil, err
	}
	if s.setup.Kernels, err = kernel.Default(); err != nil {
		return nil, source.Fault("", "%v", err)
	}
	m, err := s.compile(1)
	if err == nil && m.Contract.AmericanDates > 0 {
		m, err = s.compile(s.americanDates(m))
	}
	if err == nil {
		s.model, err = m.OnGrid(0)
	}
	if err == nil {
		_, err = s.model.GivenColumns()
	}
	if err != nil {
		return nil, err
	}
	s.warnings = slices.Concat(s.warnings, t.Warnings, *s.decoder.Warnings, s.model.Contract.Warnings, s.model.Warnings)
	return s, s.checkRequests()
}

func isTooLarge(err error) bool {
	_, is := errors.AsType[graph.TooLarge](err)
	return is
}

// tooLarge makes bad input of a job that is past a limit.
func tooLarge(t *terms.Terms, err *error) {
	if isTooLarge(*err) {
		*err = source.Mended(t.Product.Pos.Errorf("%v", *err), "use fewer dates, steps or assets")
	}
}

// compile builds the contract and the process for it.
func (s *Session) compile(americanDates int) (*model.Model, error) {
	setup, t := &s.setup, s.setup.Terms
	contract, err := contracts.Compile(t, s.decoder.Compiler, s.decoder.Payoffs, americanDates)
	if err != nil {
		return nil, err
	}
	setup.Compiled, setup.Assets = model.Compile(contract), slices.Clone(contract.Assets)
	if len(contract.Observations) > 0 {
		for _, factor := range setup.Settings.Factors {
			if name := t.Names[factor]; name.Role == terms.IsAsset {
				setup.Assets = append(setup.Assets, name.Index)
			}
		}
		if len(setup.Assets) == 0 { // the product reads only what the process offers
			if setup.Assets = slices.Clone(t.Product.Assets); len(t.Market.Assets) == 1 {
				setup.Assets = []int{0}
			}
		}
		if len(setup.Assets) == 0 {
			return nil, source.Mended(t.Product.Pos.Errorf("it is unclear which asset the process moves"), "add assets: [NAME] to product")
		}
	}
	slices.Sort(setup.Assets)
	setup.Assets = slices.Compact(setup.Assets)
	return setup.Build(model.Move{})
}

// americanDates sizes the grid for a bias below 0.1%. Waiting for the next date costs about a fifth of a
// step's carry on the strike, against a value of about the boundary's distance from it.
func (s *Session) americanDates(m *model.Model) int {
	const fewest, most, bias = 150, 4000, 0.00022
	defer model.Blame(m.Setup.Culprit())
	product := m.Setup.Terms.Product
	years := product.Maturity - max(product.Start, 0)
	if calendar.CompareTimes(years, 0) <= 0 {
		return 1
	}
	if periodic, ok := m.Process.(registry.Periodic); ok {
		return int(min(max(math.Round(years/periodic.Period()), 1), terms.MaxDates))
	}
	needed := 0.0
	for slot, asset := range m.Market.Assets {
		variance := 0.04
		if local, ok := m.Process.(registry.LocalVariance); ok {
			start := m.Process.Start()
			v, logarithmic := local.LocalVariance(slot, start, start, 0, years)
			if variance, _ = v.Constant(); !logarithmic {
				variance /= asset.Spot * asset.Spot
			}
			variance /= years
		}
		carry := max(math.Abs(m.Market.Rate(0, years)), math.Abs(asset.Yield(0, years))) / years
		if depth := min(math.Sqrt(variance*years), variance/(2*carry+variance)); depth > 0 {
			needed = max(needed, carry*years/4/depth/bias)
		}
	}
	if needed > 3*most {
		s.warn("the American grid is capped at %d dates, so its bias may exceed 0.1%%", most)
	}
	return int(min(max(needed, fewest), most))
}

// checkRequests refuses what cannot be done for this spec.
func (s *Session) checkRequests() error {
	t := s.setup.Terms
	e := t.Product.Exercise
	switch given := s.isGiven(); {
	case given && len(s.named) > 0:
		return source.Mended(s.named[0].settings.Pos.Errorf("%s cannot serve given paths: no reducer applies to them", s.named[0].plugin.Name), "remove it")
	case given && (s.options.Greeks || s.options.Bounds):
		return s.setup.Settings.Pos.Errorf("given paths cannot be simulated again, which Greeks and bounds need")
	case s.options.Bounds && e == nil:
		return source.Mended(t.Product.Pos.Errorf("bounds are for early exercise, and this product has none"), "leave them out")
	case s.options.Bounds && e.Rights > 1:
		return source.Mended(e.Pos.Errorf("bounds are for a single right, and this product has %d", e.Rights), "leave them out")
	case given && (t.Simulation.Paths > 0 || t.Simulation.Tolerance > 0):
		s.warn("all given paths are used, so paths and tolerance have no effect")
	}
	return nil
}

func (s *Session) isGiven() bool {
	_, given := s.model.Process.(registry.Given)
	return given
}

func (s *Session) warn(format string, args ...any) {
	if warning := fmt.Sprintf(format, args...); !slices.Contains(s.warnings, warning) {
		s.warnings = append(s.warnings, warning)
	}
}

// nominalPaths is the size of the run for the purpose of sizing its pilots.
func (s *Session) nominalPaths() int {
	simulation := s.setup.Terms.Simulation
	if simulation.Tolerance > 0 {
		return min(cmp.Or(simulation.Paths, DefaultPaths), DefaultPaths)
	}
	return cmp.Or(simulation.Paths, DefaultPaths)
}

// Size estimates a run's work, in steps of one driver on one path.
func (s *Session) Size() float64 {
	size := float64(s.nominalPaths()) * float64(max(s.model.Grid.Last()*s.model.Grid.Drivers, 1))
	if s.setup.Terms.Simulation.Tolerance > 0 || s.options.Bounds {
		return 16 * size
	}
	return size
}

func (s *Session) report(progress result.Progress) {
	if s.options.Progress != nil {
		s.options.Progress(progress)
	}
}

func (s *Session) when(time float64) result.When {
	w := result.When{Time: time}
	if c := s.setup.Terms.Market.Calendar; c.Dated {
		w.Date = c.Label(time)
	}
	return w
}

// remember is the memory of what has been fitted.
func (s *Session) remember(key string, fit func() ([]float64, error)) ([]float64, error) {
	values, known := s.fitted.Values[key]
	if known {
		return values, nil
	}
	values, err := fit()
	if err == nil {
		s.fitted.Values[key] = values
	}
	return values, err
}
