package markov

import (
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/lattice"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/liveness"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/registry"
)

// These size the lattice. Its errors move a boundary a little, which costs the policy only their square. All were set
// by trial.
const (
	// latticeReach is its half width, and trustedReach that of the part that is free of effects of the ends, both in
	// deviations of the last log price.
	latticeReach, trustedReach = 8, 7
	// A step of the mean length has this many nodes to a deviation.
	nodesPerDeviation      = 2.5
	fewestNodes, mostNodes = 768, 8192
	// Beyond these, regression is the cheaper way. The work is in multiplications.
	mostStates      = 24
	mostLatticeWork = 8e9
)

// chain is a contract on one lognormal price as a Markov chain: whatever it carries from date to date takes only a few
// values, such as a count of coupons or the side of a barrier on which a running maximum lies.
type chain struct {
	model   *model.Model
	lattice *lattice.Lattice
	cone    *graph.Cone
	stages  []stage
}

// stage is the dates of one moment, with the moves of the price that lead to it.
type stage struct {
	// The dates run from first to date, which alone has observations. Any touches come first.
	first, date int
	// legs has at least one, and exactly one if an extreme is watched.
	legs []lattice.Leg

	// These are the date's observations, or 0 where it has none.
	price, high, low graph.Ref
	ofHigh, ofLow    liveness.Reading
	// jumps are the levels with which the price is compared, on this stage or on the next if no time passes.
	jumps []float64
	// guesses stand for the time and the price of a hit. They need be only near, since they serve only the policy.
	guesses map[graph.Ref]column

	// carried is what earlier dates hand on, and states lists the values that it can have.
	carried []carried
	states  [][]float64
	// exits has, for each state and then each outcome of the watch, the next stage's state on each node.
	exits [][]stretch
}

// carried is a value that is known before a date, and read on it or later.
type carried struct {
	ref     graph.Ref
	reading liveness.Reading
}

// stretch is some nodes in a row that lead to one state.
type stretch struct{ from, to, state int }

func (s *stage) watch() lattice.Watch {
	return lattice.Watch{Highs: s.ofHigh.Levels, Lows: s.ofLow.Levels}
}

// centre is the price on the middle node on the stage's date.
func (s *stage) centre() float64 { return s.legs[len(s.legs)-1].To }

// newChain returns nil if the model is no such chain, or one too large.
func newChain(m *model.Model) *chain {
	law, lognormal := m.Process.(registry.Lognormal)
	if !lognormal || m.Given != nil || len(m.Setup.Assets) != 1 || !(m.Market.Assets[0].Spot > 0) {
		return nil
	}
	c := &chain{model: m, cone: m.Compiled.Function.Cone()}
	c.layOutStages(law)
	if !c.sizeLattice() || !c.readContract() || !c.findStates() || c.work() > mostLatticeWork {
		return nil
	}
	return c
}

// layOutStages follows the grid from date to date. Steps with no dividend between them make one leg.
func (c *chain) layOutStages(law registry.Lognormal) {
	m := c.model
	defer model.Blame(m.Setup.Culprit())
	centre := m.Market.Assets[0].Spot
	point, paid := 0, 0 // The price has reached one point, and paid the dividends up to another.
	var legs []lattice.Leg
	add := func(leg lattice.Leg) {
		legs = append(legs, leg)
		centre = leg.To
	}
	diffuse := func(to int) {
		if from := m.Grid.Times[point]; to > point {
			until := m.Grid.Times[to]
			add(lattice.Diffusion(centre, law.Growth(0, from, until), law.Covariance(0, 0, from, until)))
			point = to
		}
	}
	for _, at := range exercise.Moments(m.Contract) {
		d := at.Last
		for paid < m.Grid.PaidThrough(d) {
			paid++
			if amount := m.Grid.Dividend(paid, 0); amount > 0 {
				diffuse(paid)
				add(lattice.Drop(centre, amount))
			}
		}
		diffuse(m.Grid.Point[d])
		if legs == nil {
			add(lattice.Drop(centre, 0))
		}
		c.stages = append(c.stages, stage{first: at.First, date: d, legs: legs})
		legs = nil
	}
}

// sizeLattice reports false if the price hardly moves, or dividends take so much of it that its log is no guide.
func (c *chain) sizeLattice() bool {
	const leastVariance, mostWidening = 1e-14, 3
	variance, steps := 0.0, 0.0
	widening := 1.0 // A dividend spreads the log prices by the factor by which it lowers them.
	for _, s := range c.stages {
		for _, leg := range s.legs {
			if leg.Variance > 0 {
				variance += leg.Variance
				steps++
			} else if leg.Dividend > 0 {
				widening *= leg.From / leg.To
			}
		}
	}
	if !(variance > leastVariance) || widening > mostWidening {
		return false
	}
	reach := latticeReach*math.Sqrt(variance)*widening + variance
	nodes := 2 * reach * nodesPerDeviation / math.Sqrt(variance/steps)
	c.lattice = lattice.New(c.model.Setup.Kernels, reach, int(min(max(nodes, fewestNodes), mostNodes)))
	return true
}

// readContract gives each stage its observations, and what is carried into it. It reports false if the contract reads
// more than the price, or more of an extreme than its place among levels.
func (c *chain) readContract() bool {
	m, l := c.model, liveness.Analyse(c.model)
	all, later := l.Readings(m.Contract.Amounts())
	stageOf := make([]*stage, len(m.Contract.Dates))
	var live []int
	for k := range c.stages {
		s := &c.stages[k]
		stageOf[s.date] = s
		for _, i := range live {
			s.carried = append(s.carried, carried{ref: l.Cone.At(i), reading: later[i]})
		}
		live = slices.DeleteFunc(append(live, l.BornOn[s.date]...), func(i int) bool { return l.Nodes[i].LastRead <= s.date })
		if len(live) > liveness.MostCarried {
			return false
		}
	}
	for _, o := range m.Contract.Observations {
		if i := l.Cone.Index(o.Ref); i >= 0 && !c.supply(stageOf[o.Date], o, all[i]) {
			return false
		}
	}
	for k, next := range slices.Backward(c.stages[1:]) {
		if leg := next.legs[0]; len(next.legs) == 1 && leg.Variance == 0 {
			for _, level := range next.jumps {
				c.stages[k].jumps = append(slices.Clip(c.stages[k].jumps), level+leg.Dividend)
			}
		}
	}
	return true
}

// supply lets a stage give an observation, and reports whether it can.
func (c *chain) supply(s *stage, o terms.Observation, read liveness.Reading) bool {
	if o.Reading == terms.Price {
		s.price, s.jumps = o.Ref, read.Levels
		return true
	}
	if !c.spansOneLeg(s, o) || o.Passage != nil && (o.Passage.Resumed || !o.Passage.Barrier.Level.IsConst()) {
		return false
	}
	guess := func(value float64) {
		if s.guesses == nil {
			s.guesses = map[graph.Ref]column{}
		}
		s.guesses[o.Ref] = column{value}
	}
	switch {
	case o.Reading == terms.High && !read.Whole && s.high.IsConst():
		s.high, s.ofHigh = o.Ref, read
	case o.Reading == terms.Low && !read.Whole && s.low.IsConst():
		s.low, s.ofLow = o.Ref, read
	case o.Reading == terms.HitTime:
		guess(c.model.Contract.Dates[s.date].Time)
	case o.Reading == terms.PriceAtHit:
		level, _ := o.Passage.Barrier.Level.Value()
		guess(level)
	default:
		return false
	}
	return true
}

// spansOneLeg reports whether an observation covers just the one leg that leads to its stage.
func (c *chain) spansOneLeg(s *stage, o terms.Observation) bool {
	m := c.model
	since, previous := max(m.Setup.Terms.Product.Start, 0), 0
	if o.From != terms.Beginning {
		since = m.Contract.Dates[o.From].Time
	}
	if s.first > 0 {
		previous = m.Grid.Point[s.first-1]
	}
	return len(s.legs) == 1 && calendar.CompareTimes(m.Grid.Times[previous], since) == 0
}

// work counts the multiplications of one pass back through the chain.
func (c *chain) work() (work float64) {
	for _, s := range c.stages {
		for _, leg := range s.legs {
			work += float64(len(s.states) * s.watch().Outcomes() * c.lattice.Width(leg.Variance))
		}
	}
	return work * float64(c.lattice.Nodes()*c.model.Contract.Exercise.Rights)
}
