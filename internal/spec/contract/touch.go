package contract

import (
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// touch is whether and when a barrier is first reached in a span. All else means nothing where it is not reached.
type touch struct {
	barrier terms.Barrier
	reached graph.Ref
	// time orders the touch and dates its cash. It is the instant's own, unless that is not known.
	time    graph.Ref
	instant terms.Instant
}

// touch watches a span of the future for a barrier: from its beginning, or else from the last hit in it.
func (w *world) touch(barrier terms.Barrier, s span, last *touch) touch {
	if s.from == s.to {
		return w.touchOnDate(barrier, s.to)
	}
	passage := terms.Passage{Barrier: barrier}
	extreme := stretch{from: s.from}
	if last != nil {
		passage.Resumed = true
		passage.After = last.time
		passage.Price = last.instant.Price(barrier.Asset)
		extreme.passage = passage
	}
	atHit := func(reading terms.Reading, asset int, name string) graph.Ref {
		of := observable{reading: reading, asset: int32(asset), name: name, moment: s.to}
		return w.observeOver(stretch{from: s.from, passage: passage}, of)
	}
	furthest := w.observeOver(extreme, observable{reading: barrier.Side, asset: int32(barrier.Asset), moment: s.to})
	time := atHit(terms.HitTime, barrier.Asset, "")
	return touch{barrier: barrier, reached: barrier.ReachedBy(furthest), time: time, instant: terms.Instant{
		Time:    time,
		Price:   func(asset int) graph.Ref { return atHit(terms.PriceAtHit, asset, "") },
		Offered: func(name string) graph.Ref { return atHit(terms.OfferedAtHit, barrier.Asset, name) },
		Monitored: func(asset int, reading terms.Reading) graph.Ref {
			untilHit := stretch{from: s.from, passage: passage}
			untilHit.passage.Ends = true
			return w.observeOver(untilHit, observable{reading: reading, asset: int32(asset), moment: s.to})
		},
	}}
}

// touchOnDate is for a price that may already stand beyond a level, at a moment of the future.
func (w *world) touchOnDate(barrier terms.Barrier, moment terms.Moment) touch {
	instant := terms.Instant{
		Time: graph.Const(moment.Time),
		Price: func(asset int) graph.Ref {
			return w.observe(observable{reading: terms.Price, asset: int32(asset), moment: moment})
		},
		Offered: func(name string) graph.Ref {
			return w.observe(observable{reading: terms.Offered, name: name, moment: moment})
		},
	}
	instant.Monitored = func(asset int, reading terms.Reading) graph.Ref {
		if reading.IsIntegral() {
			return graph.Const(0)
		}
		return instant.Price(asset)
	}
	reached := barrier.ReachedBy(instant.Price(barrier.Asset))
	return touch{barrier: barrier, reached: reached, time: instant.Time, instant: instant}
}

// onlyWhere is some touches that count only where a flag is set.
func onlyWhere(flag graph.Ref, touches []touch) []touch {
	touches = slices.Clone(touches)
	for i := range touches {
		touches[i].reached = graph.And(flag, touches[i].reached)
	}
	return touches
}

// anyOf joins touches of which at most one is reached on any path.
func anyOf(touches []touch) touch {
	touches = slices.DeleteFunc(slices.Clone(touches), func(t touch) bool { return t.reached.Is(0) })
	if len(touches) == 0 {
		return touch{}
	}
	chosen := func(of func(touch) graph.Ref) graph.Ref {
		value := of(touches[0])
		for _, t := range touches[1:] {
			value = graph.Select(t.reached, of(t), value)
		}
		return value
	}
	joined := touch{barrier: touches[0].barrier, time: chosen(func(t touch) graph.Ref { return t.time })}
	for _, t := range touches {
		joined.reached = graph.Or(joined.reached, t.reached)
	}
	joined.instant = terms.Instant{
		Time:    chosen(func(t touch) graph.Ref { return t.instant.Time }),
		Price:   func(asset int) graph.Ref { return chosen(func(t touch) graph.Ref { return t.instant.Price(asset) }) },
		Offered: func(name string) graph.Ref { return chosen(func(t touch) graph.Ref { return t.instant.Offered(name) }) },
		Monitored: func(asset int, reading terms.Reading) graph.Ref {
			return chosen(func(t touch) graph.Ref { return t.instant.Monitored(asset, reading) })
		},
	}
	return joined
}

// keepEarliest leaves, on each path, only the first touch reached. Of two at one instant, that is the one listed first.
//
// Levels on one side of one asset are reached in the order of the prices at which they are, which is exact and needs
// no times. Only the winners of such groups are compared by time.
func keepEarliest(touches []touch) []touch {
	touches = slices.Clone(touches)
	var groups [][]int
	for i, t := range touches {
		if t.reached.Is(0) {
			continue
		}
		at := slices.IndexFunc(groups, func(group []int) bool {
			other := touches[group[0]].barrier
			return other.Asset == t.barrier.Asset && other.Side == t.barrier.Side
		})
		if at < 0 {
			groups = append(groups, []int{i})
			continue
		}
		contest(touches, groups[at], []int{i}, isNearer)
		groups[at] = append(groups[at], i)
	}
	var leaders []int
	for _, group := range groups {
		contest(touches, leaders, group, isSooner)
		leaders = append(leaders, group...)
	}
	return touches
}

// contest is between two sets of touches, each with at most one reached on any path. It leaves one of them reached.
func contest(touches []touch, holders, challengers []int, precedes func(a, b touch) graph.Ref) {
	joined := func(places []int) touch {
		var members []touch
		for _, i := range places {
			members = append(members, touches[i])
		}
		return anyOf(members)
	}
	holder, challenger := joined(holders), joined(challengers)
	if holder.reached.Is(0) || challenger.reached.Is(0) {
		return
	}
	overtakes := precedes(challenger, holder)
	for _, i := range holders {
		touches[i].reached = graph.And(touches[i].reached, graph.Not(graph.And(challenger.reached, overtakes)))
	}
	for _, i := range challengers {
		touches[i].reached = graph.And(touches[i].reached, graph.Or(graph.Not(holder.reached), overtakes))
	}
}

func isSooner(a, b touch) graph.Ref { return isLess(a.time, b.time) }

// isNearer is for two touches on the same side of one asset.
func isNearer(a, b touch) graph.Ref {
	own, other := a.instant.Price(a.barrier.Asset), b.instant.Price(a.barrier.Asset)
	if a.barrier.Side == terms.Low {
		return isLess(other, own)
	}
	return isLess(own, other)
}

func isLess(a, b graph.Ref) graph.Ref {
	if a == b {
		return graph.Bool(false)
	}
	return graph.Less(a, b)
}
