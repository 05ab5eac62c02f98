package contract

import (
	"cmp"
	"maps"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// finish completes a contract whose dates have been built. Lowering observes more than the price depends on, as in a
// term that is multiplied by 0, so only now is it known what to simulate, and which missing fixings matter.
func (w *world) finish(c *terms.Contract) error {
	needed := w.neededFor(c.Roots())
	if err := w.refuseUnknown(needed); err != nil {
		return err
	}
	w.addObservationDates(c, needed)
	if len(c.Dates) > terms.MaxDates+1 { // Today comes on top of the limit.
		return w.terms.Product.Pos.Errorf("the product has more dates than the limit of %d", terms.MaxDates)
	}
	dateIndex := indexDates(c.Dates)
	assets := w.neededAssets(needed)
	isSimulatedAnyway := func(of observable) bool {
		_, onTimeline := dateIndex[of.moment]
		return onTimeline && of.reading == terms.Price && assets[int(of.asset)]
	}
	w.dropCostlyIntrinsics(c, needed, isSimulatedAnyway)

	intrinsics := intrinsicCone(c)
	c.Observations = slices.Grow(c.Observations, len(w.observations))
	for _, o := range w.observations {
		if needed.Has(o.ref) || intrinsics.Has(o.ref) {
			c.Observations = append(c.Observations, w.published(o, dateIndex))
		}
	}
	c.RandomRates = w.terms.HasRandomRates()
	c.Assets = slices.Sorted(maps.Keys(assets))
	c.Fixings = slices.SortedFunc(maps.Keys(w.fixings), func(a, b terms.Fixing) int {
		return cmp.Or(cmp.Compare(a.Time, b.Time), cmp.Compare(a.Asset, b.Asset))
	})
	c.Warnings = slices.Concat(w.warnings, doubts(w.terms, c), lapsedRights(w.terms))
	return nil
}

// neededFor is all that some values depend on. The reading of a passage depends on its level, which the graph does not
// show.
func (w *world) neededFor(roots []graph.Ref) *graph.Cone {
	for {
		cone, known := graph.ConeOf(roots), len(roots)
		for _, o := range w.observations {
			if o.of.over == nil || !cone.Has(o.ref) {
				continue
			}
			for _, operand := range o.of.over.passage.Operands() {
				if !operand.IsConst() && !cone.Has(operand) {
					roots = append(roots, operand)
				}
			}
		}
		if len(roots) == known {
			return cone
		}
	}
}

// published is an observation as the contract lists it.
func (w *world) published(o observation, dateIndex map[terms.Moment]int) terms.Observation {
	listed := terms.Observation{
		Ref: o.ref, Reading: o.of.reading, Asset: int(o.of.asset), Name: o.of.name,
		Date: dateIndex[o.of.moment], From: terms.Beginning,
	}
	if o.of.reading == terms.Decided {
		listed.Right = listed.Asset
		listed.Asset = 0
	}
	if from, isDate := w.beginningOf(o.of); isDate {
		listed.From = dateIndex[from]
	}
	if over := o.of.over; over != nil && over.passage != (terms.Passage{}) {
		listed.Passage = &over.passage
	}
	return listed
}

// beginningOf is where an observable that spans time begins, unless that is [terms.Beginning].
func (w *world) beginningOf(of observable) (from terms.Moment, isDate bool) {
	if of.over == nil {
		return from, false
	}
	from = of.over.from
	if of.reading.IsIntegral() && from.Time > 0 { // As a date, a later start keeps its place when now moves.
		return from, true
	}
	return from, from.Compare(terms.Moment{Time: max(w.terms.Product.Start, 0)}) != 0
}

// refuseUnknown reports each value that the price depends on, and the spec does not give.
func (w *world) refuseUnknown(needed *graph.Cone) error {
	if len(w.unknown) == 0 {
		return nil
	}
	var faults source.Tally
	seen := map[source.Error]bool{} // A fixing may be read in many places.
	for i := range needed.Len() {
		gap, isUnknown := w.unknown[needed.At(i)]
		if !isUnknown {
			continue
		}
		fault := w.terms.Product.Pos.Wrap(gap.fault())
		if !seen[*fault] {
			seen[*fault] = true
			faults.Add(gap.name, w.terms.Product.Pos, fault)
		}
	}
	return faults.Err()
}

// addObservationDates adds the dates on which nothing is due, but something is observed for a later one.
func (w *world) addObservationDates(c *terms.Contract, needed *graph.Cone) {
	known := indexDates(c.Dates)
	var added []terms.Moment
	add := func(moment terms.Moment) {
		if _, onTimeline := known[moment]; !onTimeline {
			known[moment] = len(c.Dates) + len(added)
			added = append(added, moment)
		}
	}
	for _, o := range w.observations {
		if !needed.Has(o.ref) {
			continue
		}
		add(o.of.moment)
		if from, isDate := w.beginningOf(o.of); isDate {
			add(from)
		}
	}
	c.Dates = slices.Grow(c.Dates, len(added))
	for _, moment := range added {
		c.Dates = append(c.Dates, terms.Date{Moment: moment, CashTime: moment.Time})
	}
	slices.SortStableFunc(c.Dates, func(a, b terms.Date) int { return a.Compare(b.Moment) })
}

func indexDates(dates []terms.Date) map[terms.Moment]int {
	index := make(map[terms.Moment]int, len(dates))
	for i, date := range dates {
		index[date.Moment] = i
	}
	return index
}

func (w *world) neededAssets(needed *graph.Cone) map[int]bool {
	assets := map[int]bool{}
	for _, o := range w.observations {
		if o.of.reading != terms.Offered && o.of.reading != terms.Decided && needed.Has(o.ref) {
			assets[int(o.of.asset)] = true
		}
		if o.of.reading == terms.PriceAtHit && needed.Has(o.ref) {
			assets[o.of.over.passage.Barrier.Asset] = true
		}
	}
	return assets
}

func intrinsicCone(c *terms.Contract) *graph.Cone {
	roots := make([]graph.Ref, len(c.Dates))
	for i, date := range c.Dates {
		roots[i] = date.Intrinsic
	}
	return graph.ConeOf(roots)
}

// dropCostlyIntrinsics drops each intrinsic value that would need more to be simulated, or a fixing that is missing.
// They are only hints for an exercise policy.
func (w *world) dropCostlyIntrinsics(c *terms.Contract, needed *graph.Cone, isFree func(observable) bool) {
	cone := intrinsicCone(c)
	costly := slices.Collect(maps.Keys(w.unknown))
	for _, o := range w.observations {
		if cone.Has(o.ref) && !needed.Has(o.ref) && !isFree(o.of) {
			costly = append(costly, o.ref)
		}
	}
	dependsOnCostly := cone.Reach(costly...)
	for i := range c.Dates {
		if at := cone.Index(c.Dates[i].Intrinsic); at >= 0 && dependsOnCostly[at] {
			c.Dates[i].Intrinsic = graph.Ref{}
		}
	}
}
