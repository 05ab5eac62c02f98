// Package touch lets an American right be used between the dates of its grid.
//
// Where the exercise value is smooth, a grid of dates loses in proportion to its step. Where the value has a peak, as at
// a cap or just inside a knock-out, the best policy exercises the instant that the price gets there, and a grid loses
// in proportion to the root of its step, which no affordable number of dates mends. So each step gets a chance to
// exercise at each such level, if the step's own high or low reaches it. That is a chance which the contract really
// gives, so a level that was poorly chosen costs only time.
package touch

import (
	"cmp"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/closedform"
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/liveness"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/registry"
)

const (
	// Margin is the relative distance to either side of a level at which its value is read.
	Margin = 1e-9
	// mostTouchLevels bounds the levels of a step. Those nearest the spot are kept.
	mostTouchLevels = 3
)

// Add returns an American contract on one asset with those chances added, or nil if it has no use for any. The
// model needs no grid.
func Add(m *model.Model) *terms.Contract {
	_, bridged := m.Process.(registry.LocalVariance)
	_, periodic := m.Process.(registry.Periodic)
	old := m.Contract
	if old.AmericanDates == 0 || old.Exercise == nil || old.Exercise.Rights > 1 || len(m.Setup.Assets) != 1 || !bridged || periodic {
		return nil
	}
	t := newFinder(m)
	touched := *old
	touched.Dates = nil
	moved := make([]int, len(old.Dates))
	for _, at := range exercise.Moments(old) {
		touched.Dates = append(touched.Dates, t.touchesBefore(at)...)
		for d := at.First; d <= at.Last; d++ {
			moved[d] = len(touched.Dates)
			touched.Dates = append(touched.Dates, old.Dates[d])
		}
	}
	if len(touched.Dates) == len(old.Dates) {
		return nil
	}
	touched.Observations = t.observations
	for i := range touched.Observations {
		o := &touched.Observations[i]
		o.Date = moved[o.Date]
		if o.From != terms.Beginning {
			o.From = moved[o.From]
		}
	}
	return &touched
}

// finder finds the touches of one step after another. It counts dates as the contract without them does.
type finder struct {
	model    *model.Model
	liveness *liveness.Analysis
	spot     float64
	// atRest is the contract's nodes if the price stays at the spot. It stands for the past when levels are sought.
	atRest graph.Instance
	probe  graph.Ref // The price, in a graph of its own.

	observations []terms.Observation
	readings     map[graph.Ref]terms.Reading
	observed     map[observationKey]graph.Ref
}

type observationKey struct {
	reading    terms.Reading
	from, date int
}

func newFinder(m *model.Model) *finder {
	spot := m.Market.Assets[0].Spot
	t := &finder{
		model: m, liveness: liveness.Analyse(m), spot: spot,
		atRest:       m.Compiled.Function.Build(func(int) graph.Ref { return graph.Const(spot) }),
		probe:        graph.New().Fresh(graph.Input, 0),
		observations: slices.Clone(m.Contract.Observations),
		readings:     map[graph.Ref]terms.Reading{},
		observed:     map[observationKey]graph.Ref{},
	}
	for _, o := range t.observations {
		t.readings[o.Ref] = o.Reading
		if o.Passage == nil {
			t.observed[observationKey{reading: o.Reading, from: o.From, date: o.Date}] = o.Ref
		}
	}
	return t
}

// touchesBefore lists those of the step that ends at a moment, in the order in which a path would come to them.
func (t *finder) touchesBefore(at exercise.Moment) (touches []terms.Date) {
	if !t.endsPlainStep(at) {
		return nil
	}
	// The price comes to a level from the spot's side, unless it can get across unseen.
	spec := t.model.Setup.Terms
	startsLater := spec.Product.Start > 0
	drops := len(spec.Market.Assets[t.model.Setup.Assets[0]].Dividends) > 0
	levels := t.peaks(at)
	for _, level := range levels {
		if t.spot <= level || startsLater || drops {
			touches = append(touches, t.touch(at, level, terms.High))
		}
	}
	for _, level := range slices.Backward(levels) {
		if t.spot >= level || startsLater {
			touches = append(touches, t.touch(at, level, terms.Low))
		}
	}
	return touches
}

// endsPlainStep reports whether the right is open all through the step to a moment, and no fixing or dated event
// changes the contract then. The exercise value at that moment then serves for the whole step.
func (t *finder) endsPlainStep(at exercise.Moment) bool {
	dates := t.model.Contract.Dates
	date := dates[at.Last]
	if at.First == 0 || !date.Exercisable {
		return false
	}
	previous := dates[at.First-1]
	isStep := calendar.CompareTimes(previous.Time, t.opens()) >= 0 && calendar.CompareTimes(previous.Time, date.Time) < 0
	isQuiet := date.Sampled || date.BeforeDividend || at.Last == len(dates)-1 && date.Payments == nil && date.Stop.Is(0)
	return isStep && isQuiet && !previous.BeforeDividend
}

// opens is the time from which the right can be used.
func (t *finder) opens() float64 { return max(t.model.Setup.Terms.Product.Start, 0) }

// peaks lists, in rising order, the prices at which the exercise value jumps, is lost, or bends against whoever decides.
func (t *finder) peaks(at exercise.Moment) []float64 {
	const slopeStep, leastJump, leastBend = 1e-5, 1e-6, 1e-2 // All are relative, and lie well above rounding.
	value, stopped, known := t.valueAt(at, t.probe, t.atRest.Of)
	value = graph.Where(graph.Not(stopped), value)
	if !known || value.IsConst() {
		return nil
	}
	profile := closedform.ProfileOf(value, t.probe, exercise.Side(t.model))
	levels := slices.DeleteFunc(profile.Kinks(), func(level float64) bool {
		near := func(distance float64) float64 {
			value, _ := profile.At(graph.Const(level * (1 + distance))).Value()
			return value
		}
		below, above := near(-Margin), near(Margin)
		rise, fall := below-near(-slopeStep), above-near(slopeStep)
		slopes := math.Abs(rise) + math.Abs(fall)
		jumps := math.Abs(above-below) > leastJump*math.Abs(above)+slopes
		return !jumps && !(rise+fall > leastBend*slopes)
	})
	slices.SortFunc(levels, func(a, b float64) int { return cmp.Compare(math.Abs(a-t.spot), math.Abs(b-t.spot)) })
	levels = levels[:min(len(levels), mostTouchLevels)]
	slices.Sort(levels)
	return levels
}

// valueAt rebuilds a moment's exercise value, and whether a hit has stopped the contract, as they are if the step goes
// straight to a price. Older stands in for each node from before the step. They are not known if they read more of the
// step than its prices.
func (t *finder) valueAt(at exercise.Moment, price graph.Ref, older func(graph.Ref) graph.Ref) (value, stopped graph.Ref, known bool) {
	dates := t.model.Contract.Dates
	roots := []graph.Ref{dates[at.Last].Value}
	for _, date := range dates[at.First : at.Last+1] {
		roots = append(roots, date.Stop)
	}
	rebuilt, known := t.straightTo(at, price, older, roots)
	for _, stop := range rebuilt[1:] {
		stopped = graph.Or(stopped, stop)
	}
	return rebuilt[0], stopped, known
}

// straightTo is valueAt for any of the contract's values. What else they read of the step stays as it is at its end.
func (t *finder) straightTo(
	at exercise.Moment, price graph.Ref, older func(graph.Ref) graph.Ref, roots []graph.Ref,
) (rebuilt []graph.Ref, known bool) {
	l := t.liveness
	built := map[graph.Ref]graph.Ref{}
	known = true
	var rebuild func(r graph.Ref) graph.Ref
	rebuild = func(r graph.Ref) graph.Ref {
		switch {
		case r.IsConst() || l.Nodes[l.Cone.Index(r)].Born < at.First:
			return older(r)
		case r.Kind() == graph.Input:
			if reading := t.readings[r]; reading == terms.Price || reading == terms.PriceAtHit || reading.IsExtreme() {
				return price
			}
			known = false
			return older(r)
		}
		if _, isBuilt := built[r]; !isBuilt {
			args, count := r.Args()
			for k := range count {
				args[k] = rebuild(args[k])
			}
			built[r] = r.Reapply(args[:count]...)
		}
		return built[r]
	}
	for _, root := range roots {
		rebuilt = append(rebuilt, rebuild(root))
	}
	return rebuilt, known
}

// outputsAt is the contract's outputs, if it has them, at a touch of a level: just above it where a flag is set, and
// else just below.
func (t *finder) outputsAt(at exercise.Moment, level float64, isAbove graph.Ref) []graph.Ref {
	contract := t.model.Contract
	same := func(r graph.Ref) graph.Ref { return r }
	price := graph.Select(isAbove, graph.Const(level*(1+Margin)), graph.Const(level*(1-Margin)))
	outputs, _ := t.straightTo(at, price, same, contract.Outputs.On(contract.Dates[at.Last].Moment))
	return outputs
}

// touch is the chance to exercise when the step to a moment rises to a level, or falls to it.
func (t *finder) touch(at exercise.Moment, level float64, extreme terms.Reading) terms.Date {
	dates, previous := t.model.Contract.Dates, at.First-1
	step := observationKey{reading: extreme, from: previous, date: at.Last}
	if calendar.CompareTimes(dates[previous].Time, t.opens()) == 0 {
		step.from = terms.Beginning
	}
	barrier := terms.Barrier{Side: extreme, Level: graph.Const(level)}
	start := t.observe(observationKey{reading: terms.Price, from: terms.Beginning, date: previous})
	when := graph.And(graph.Not(barrier.ReachedBy(start)), barrier.ReachedBy(t.observe(step)))

	// A price that touches a level is on both sides of it within an instant, so whoever decides takes the better.
	same := func(r graph.Ref) graph.Ref { return r }
	below, stoppedBelow, _ := t.valueAt(at, graph.Const(level*(1-Margin)), same)
	above, stoppedAbove, _ := t.valueAt(at, graph.Const(level*(1+Margin)), same)
	better := graph.Max(below, above)
	prefersAbove := graph.Less(below, above)
	if t.model.Contract.Exercise.ByIssuer {
		better = graph.Min(below, above)
		prefersAbove = graph.Less(above, below)
	}
	isAbove := graph.And(graph.Not(stoppedAbove), graph.Or(stoppedBelow, prefersAbove))
	end := dates[at.Last]
	return terms.Date{
		Moment:      end.Moment,
		CashTime:    end.CashTime - (end.Time-dates[previous].Time)/2,
		Exercisable: true,
		Value:       graph.Select(stoppedAbove, below, graph.Select(stoppedBelow, above, better)),
		Touch: &terms.Touch{
			Level:   level,
			When:    graph.And(when, graph.Not(graph.And(stoppedBelow, stoppedAbove))),
			Outputs: t.outputsAt(at, level, isAbove),
		},
	}
}

// observe finds an observation of the asset, or adds it.
func (t *finder) observe(key observationKey) graph.Ref {
	if _, known := t.observed[key]; !known {
		ref := t.observations[0].Ref.Graph().Fresh(graph.Input, 0)
		t.observed[key] = ref
		t.observations = append(t.observations,
			terms.Observation{Ref: ref, Reading: key.reading, Asset: t.model.Setup.Assets[0], From: key.from, Date: key.date})
	}
	return t.observed[key]
}
