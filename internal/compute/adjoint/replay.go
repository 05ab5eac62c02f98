package adjoint

import (
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

// Where the value is not affine in a flag, the size of the jump is found by flipping the flag and replaying what follows.
// A replay for every flag would cost the square of a path's length. So the flags are dealt into a few groups, and each
// path draws one from each group, with a chance in proportion to its weight. Dividing by that chance leaves no bias.

const (
	// mostGroups and replayBudget trade cost for noise. All replays together cost at most so many times the value
	// itself, unless one alone costs more.
	mostGroups   = 8
	replayBudget = 3
)

// replay is the value, with each node that is to be changed passed through its function.
func (s *sweep) replay(changes map[int]func(graph.Ref) graph.Ref) graph.Ref {
	l := s.layout
	last := l.cone.Index(l.target.value)
	images := make([]graph.Ref, last+1)
	for i := range images {
		r := l.cone.At(i)
		args, count := r.Args()
		changed := false
		for k, place := range l.operandsOf(i) {
			if place >= 0 && images[place] != args[k] {
				args[k] = images[place]
				changed = true
			}
		}
		if changed {
			r = r.Reapply(args[:count]...)
		}
		if change := changes[i]; change != nil {
			r = change(r)
		}
		images[i] = r
	}
	return images[last]
}

// groupsFor is how many groups the budget allows, if each takes so many replays from some nodes.
func (s *sweep) groupsFor(sources []graph.Ref, replays int) int {
	cone := s.layout.cone
	whole, part := 0, 1
	for i, reached := range cone.Reach(sources...) {
		cost := cone.At(i).Cost()
		whole += cost
		if reached {
			part += replays * cost
		}
	}
	return min(max(replayBudget*whole/part, 1), mostGroups)
}

// draw picks one of some weights on each path, and none where all are 0. It returns a flag for each, and their total.
func (s *sweep) draw(weights []graph.Ref) (picks []graph.Ref, total graph.Ref) {
	if len(weights) == 1 {
		return []graph.Ref{graph.Less(graph.Const(0), weights[0])}, weights[0]
	}
	running := make([]graph.Ref, len(weights))
	for k, weight := range weights {
		total = add(total, weight)
		running[k] = total
	}
	mark := mul(graph.NormCDF(s.layout.target.graph.Fresh(graph.Normal, s.stage)), total)
	var passed graph.Ref
	for _, sum := range running {
		now := graph.Less(mark, sum)
		picks = append(picks, sub(now, passed))
		passed = now
	}
	return picks, total
}

// seedFlips starts the sweep from the sites that are not affine.
func (s *sweep) seedFlips() {
	var sites []site
	var nodes []graph.Ref
	rank := map[int]int{} // of each class
	for _, site := range s.jumps.sites {
		if site.width == 0 || site.affine {
			continue
		}
		sites = append(sites, site)
		nodes = append(nodes, s.layout.cone.At(site.node))
		if _, known := rank[site.class]; !known {
			rank[site.class] = len(rank)
		}
	}
	if len(sites) == 0 {
		return
	}
	groups := min(s.groupsFor(nodes, 1), len(rank))
	for group := range groups {
		s.flipOne(slices.DeleteFunc(slices.Clone(sites), func(site site) bool { return rank[site.class]%groups != group }))
	}
}

// flipOne draws one of some sites, and flips it together with all whose gap is the same on that path. Any of those could
// have been drawn, so they share the jump.
func (s *sweep) flipOne(sites []site) {
	signed, weights := make([]graph.Ref, len(sites)), make([]graph.Ref, len(sites))
	members := map[int]int{}
	for k, site := range sites {
		inside, weight, scale := site.kernel(s.layout.cone.At(site.node).Op(), s.widen)
		signed[k] = where(inside, mul(weight, graph.Const(scale/site.unit)))
		weights[k] = graph.Exact(kernel.Abs, signed[k])
		members[site.class]++
	}
	picks, total := s.draw(weights)

	sizeOf := func(site site) graph.Ref { return graph.Exact(kernel.Abs, mul(site.gap, graph.Const(site.unit))) }
	drawn := graph.Const(-1) // This is the size of the gap that was drawn, if it can have ties.
	for k, site := range sites {
		if members[site.class] > 1 {
			drawn = graph.Select(picks[k], sizeOf(site), drawn)
		}
	}
	changes := map[int]func(graph.Ref) graph.Ref{}
	var flipped graph.Ref
	for k, site := range sites {
		flips := picks[k]
		if members[site.class] > 1 {
			flips = graph.Less(graph.Exact(kernel.Abs, sub(sizeOf(site), drawn)), graph.Const(tieTolerance))
		}
		flipped = add(flipped, flips)
		opposite := graph.Not(s.layout.cone.At(site.node))
		changes[site.node] = func(flag graph.Ref) graph.Ref { return graph.Select(flips, opposite, flag) }
	}
	gain := div(mul(sub(s.replay(changes), s.layout.target.value), total), flipped)
	for k, site := range sites {
		// The gain is the jump where the flag was 0, and its opposite where it was 1. The kernel has a sign too.
		opposed := graph.Exact(kernel.NotEqual, s.layout.cone.At(site.node), graph.Less(signed[k], graph.Const(0)))
		jump := graph.Select(opposed, mul(gain, graph.Const(-1)), gain)
		s.giveGap(site.node, scaled{where(picks[k], jump), site.unit})
	}
}

// seedCrossings starts the sweep from the crossings. As the logarithm of a chance rises, the chance grows at its own size,
// and the paths that cross gain the difference between two replays: from just beyond the level, and just short of it.
// That is exact, however near a barrier the path begins.
func (s *sweep) seedCrossings() {
	// hair is a share of a level that is far above the rounding of an extreme, and far below what the nudge puts between two levels.
	const hair = 1e-9
	l := s.layout
	crossings := slices.DeleteFunc(slices.Clone(l.target.crossings), func(c crossing) bool {
		return !s.jumps.moves(l.place(c.logChance))
	})
	if len(crossings) == 0 {
		return
	}
	chances := make([]graph.Ref, len(crossings))
	for k, c := range crossings {
		l.target.graph.SetStage(c.logChance.Stage())
		chances[k] = where(graph.Less(c.logChance, graph.Const(0)), graph.Exp(c.logChance))
	}
	s.nextStage()
	picks, total := s.draw(chances)
	replayAt := func(factor float64) graph.Ref {
		changes := map[int]func(graph.Ref) graph.Ref{}
		for k, c := range crossings {
			at := l.cone.Index(c.draw)
			earlier := changes[at]
			changes[at] = func(drawn graph.Ref) graph.Ref {
				if earlier != nil {
					drawn = earlier(drawn)
				}
				return graph.Select(picks[k], mul(c.level, graph.Const(factor)), drawn)
			}
		}
		return s.replay(changes)
	}
	gain := mul(sub(replayAt(1+hair), replayAt(1-hair)), total)
	for k, c := range crossings {
		s.give(l.place(c.logChance), scaled{where(picks[k], gain), 1})
	}
}
