package contract

import (
	"fmt"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// monitoring is the state of continuous monitoring. The simulation gives an asset's extreme or its integral over each
// interval of the timeline, and the running value is a chain of these, so that an exercise policy can see how far it
// has come.
type monitoring struct {
	inUse    bool
	timeline []terms.Moment // nil until a first pass has found it
	// running has each value when its simulation begins, and then at each later moment of the timeline.
	running   map[monitored][]graph.Ref
	stretches map[stretch]*stretch
	// cuts are the times at which the spans between hits must end, because state or a series is read then.
	cuts         map[float64]bool
	cut          map[*terms.Schedule]bool
	hitsSetState bool
}

func newMonitoring(product *terms.Product, timeline []terms.Moment) monitoring {
	setsAtHit := func(e terms.Event) bool { return e.IsContinuous() && e.Set != nil }
	return monitoring{
		hitsSetState: slices.ContainsFunc(product.Events, setsAtHit),
		timeline:     timeline, running: map[monitored][]graph.Ref{}, stretches: map[stretch]*stretch{},
		cuts: map[float64]bool{}, cut: map[*terms.Schedule]bool{},
	}
}

// monitored is an extreme or an integral of an asset over a window.
type monitored struct {
	asset   int
	reading terms.Reading
	window  terms.Window
}

// stretch is where an observation that spans time begins, and the passage that it is of, if any.
type stretch struct {
	from    terms.Moment
	passage terms.Passage
}

// observeOver returns the one input that stands for an observable over a stretch.
func (w *world) observeOver(over stretch, of observable) graph.Ref {
	over.from = w.canonical(over.from)
	if w.monitoring.stretches[over] == nil {
		w.monitoring.stretches[over] = &over
	}
	of.over = w.monitoring.stretches[over]
	return w.observe(of)
}

// cutOn notes that a schedule is read at the instant of a hit.
func (w *world) cutOn(schedule *terms.Schedule) {
	if w.monitoring.cut[schedule] {
		return
	}
	w.monitoring.cut[schedule] = true
	times := schedule.Times
	if window := schedule.Window; window != nil {
		times = []float64{window.From, window.To}
	}
	for _, time := range times {
		w.monitoring.cuts[time] = true
	}
}

// hasStateAt reports whether the state was recorded at a time, which is then on the agenda.
func (w *world) hasStateAt(time float64) bool {
	_, found := slices.BinarySearchFunc(w.history, time, func(s snapshot, t float64) int {
		return calendar.CompareTimes(s.time, t)
	})
	return found
}

// Monitored implements [terms.World].
func (w *world) Monitored(
	asset int, reading terms.Reading, window terms.Window, at terms.Moment, usedAt func() source.Pos,
) graph.Ref {
	m, of := &w.monitoring, monitored{asset: asset, reading: reading, window: window}
	m.inUse = true
	begin := terms.Moment{Time: max(window.From, 0)} // of the simulated part
	if at.Compare(begin) < 0 {
		return w.soFar(of, at.Time, usedAt)
	}
	if m.running[of] == nil {
		m.running[of] = []graph.Ref{w.soFar(of, begin.Time, usedAt)}
	}
	chain := m.running[of]
	if at.Compare(begin) == 0 {
		return chain[0]
	}
	over := func(from, to terms.Moment) graph.Ref {
		return w.observeOver(stretch{from: from}, observable{reading: reading, asset: int32(asset), moment: to})
	}
	later := m.momentsAfter(begin)
	last, onTimeline := slices.BinarySearchFunc(later, at, terms.Moment.Compare)
	if !onTimeline { // This puts it on the next pass's.
		return reading.Extend(chain[0], over(begin, at))
	}
	for k := len(chain) - 1; k <= last; k++ {
		from := begin
		if k > 0 {
			from = later[k-1]
		}
		chain = append(chain, reading.Extend(chain[k], over(from, later[k])))
	}
	m.running[of] = chain
	return chain[last+1]
}

func (m *monitoring) momentsAfter(begin terms.Moment) []terms.Moment {
	first, onTimeline := slices.BinarySearchFunc(m.timeline, begin, terms.Moment.Compare)
	if onTimeline {
		first++
	}
	return m.timeline[first:]
}

// soFar is the value up to a time that is now, earlier, or the window's beginning itself.
func (w *world) soFar(of monitored, time float64, usedAt func() source.Pos) graph.Ref {
	if of.reading.IsIntegral() {
		return w.pastIntegral(of, time, usedAt)
	}
	return w.pastExtreme(extremeOf{of.asset, of.reading}, of.window, time, usedAt)
}

// pastIntegral joins the daily fixings by straight lines, and holds the first and the last level out to the ends.
func (w *world) pastIntegral(of monitored, to float64, usedAt func() source.Pos) graph.Ref {
	from := of.window.From
	if calendar.CompareTimes(from, to) == 0 {
		return graph.Const(0)
	}
	record := w.dailyRecord(of.asset, from, to)
	if record.gap != nil {
		what := "the average of " + w.terms.Market.Assets[of.asset].Name
		return w.unrecorded(record, what, "give market.date, and a fixing for every business day of the average", usedAt)
	}
	if len(record.fixings) == 0 { // No day of it was a business day.
		return w.priceAt(of.asset, to, usedAt)
	}
	height := func(f terms.Fixing) float64 {
		if of.reading == terms.LogIntegral {
			return math.Log(f.Price)
		}
		return f.Price
	}
	integral, reached, before := 0.0, from, height(record.fixings[0])
	for _, fixing := range record.fixings {
		integral += (fixing.Time - reached) * (before + height(fixing)) / 2
		reached = fixing.Time
		before = height(fixing)
	}
	return graph.Const(integral + (to-reached)*before)
}

// extremeOf is an asset's low or its high.
type extremeOf struct {
	asset   int
	reading terms.Reading
}

// word is the extreme's key under product.extremes.
func (e extremeOf) word() string {
	if e.reading == terms.Low {
		return "low"
	}
	return "high"
}

// given is the extreme from the start up to now, if the product states it.
func (e extremeOf) given(p *terms.Product) (float64, bool) {
	r := p.Extremes[e.asset]
	if e.reading == terms.Low {
		return r.Low, r.HasLow
	}
	return r.High, r.HasHigh
}

// coversThePast reports whether a window's past is the trade's, for which the product's extremes then stand.
func (w *world) coversThePast(window terms.Window) bool {
	product := &w.terms.Product
	return calendar.CompareTimes(window.From, product.Start) == 0 &&
		calendar.CompareTimes(window.To, min(product.Maturity, 0)) >= 0
}

func (w *world) pastExtreme(e extremeOf, window terms.Window, time float64, usedAt func() source.Pos) graph.Ref {
	level, isGiven := e.given(&w.terms.Product)
	isGiven = isGiven && w.coversThePast(window)
	switch {
	case isGiven && calendar.CompareTimes(time, 0) == 0:
		return e.reading.Further(graph.Const(level), w.priceAt(e.asset, 0, usedAt))
	case isGiven:
		w.warnf("the %s of %s up to now stands in for its %[1]s on earlier dates; fixings would date it",
			e.word(), w.terms.Market.Assets[e.asset].Name)
		return graph.Const(level)
	case calendar.CompareTimes(time, window.From) == 0:
		return w.priceAt(e.asset, time, usedAt)
	}
	record := w.dailyRecord(e.asset, window.From, time)
	switch {
	case record.gap != nil:
		return w.unknownExtreme(e, window, record, usedAt)
	case len(record.fixings) == 0:
		return w.priceAt(e.asset, time, usedAt)
	}
	extreme := graph.Const(record.fixings[0].Price)
	for _, fixing := range record.fixings {
		extreme = e.reading.Further(extreme, graph.Const(fixing.Price))
	}
	return extreme
}

// unknownExtreme stands for the extreme of a record that has a gap.
func (w *world) unknownExtreme(
	e extremeOf, window terms.Window, record dailyRecord, usedAt func() source.Pos,
) graph.Ref {
	name := w.terms.Market.Assets[e.asset].Name
	mend := "give market.date and a fixing for every business day of the window; extremes have no dates"
	if _, isGiven := e.given(&w.terms.Product); !isGiven && w.coversThePast(window) {
		mend = fmt.Sprintf("add extremes: {%s: {%s: …}} to product, or a fixing for every business day since the start",
			name, e.word())
	}
	return w.unrecorded(record, fmt.Sprintf("the %s of %s", e.word(), name), mend, usedAt)
}

func (w *world) priceAt(asset int, time float64, usedAt func() source.Pos) graph.Ref {
	return w.Price(asset, terms.Place{Moment: terms.Moment{Time: time}}, usedAt)
}
