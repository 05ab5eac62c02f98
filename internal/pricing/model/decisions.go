package model

import (
	"maps"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// A contract with Rights is a function of decisions as well as of the market. A path is first built with no right used
// before maturity. A branch of it has other decisions, and builds again, on demand, just the nodes that depend on them.
//
// A turn is a date that has decisions, counted among those.

// decisions says which of a contract's nodes depend on them.
type decisions struct {
	dependent []bool // by place in the function's cone
	// observations has the index of each observation that does.
	observations map[graph.Ref]int
	// carried has, for each turn, the dependent nodes that are known just after it, and that a later amount reads.
	carried [][]graph.Ref
}

// findDecisions lists the turns, and finds what each carries by a liveness analysis.
func (c *Compiled) findDecisions() {
	for d := range c.Contract.Dates {
		if c.Contract.Dates[d].Decides() {
			c.Turns = append(c.Turns, d)
		}
	}
	if c.Turns == nil {
		return
	}
	cone := c.Function.Cone()
	c.decisions = decisions{
		dependent: make([]bool, cone.Len()), observations: map[graph.Ref]int{}, carried: make([][]graph.Ref, len(c.Turns)),
	}
	born, lastRead := c.traceDecisions()
	for d := range c.Contract.Dates {
		for _, amount := range c.Contract.AmountsOn(d) {
			if at := cone.Index(amount); at >= 0 {
				lastRead[at] = max(lastRead[at], decisionTick(d))
			}
		}
	}
	for i, isDependent := range c.decisions.dependent {
		turn, _ := slices.BinarySearch(c.Turns, dateOfTick(born[i]))
		for ; isDependent && turn < len(c.Turns) && decisionTick(c.Turns[turn]) < lastRead[i]; turn++ {
			c.decisions.carried[turn] = append(c.decisions.carried[turn], cone.At(i))
		}
	}
}

// The analysis runs on a clock that ticks twice for each date: for its market, and then for its decisions.
func marketTick(date int) int   { return 2 * date }
func decisionTick(date int) int { return 2*date + 1 }
func dateOfTick(tick int) int   { return tick / 2 }

// traceDecisions marks the nodes that depend on decisions. It returns, for each node, the tick at which it is known and
// the last at which another node that matters reads it.
func (c *Compiled) traceDecisions() (born, lastRead []int) {
	cone, dependent := c.Function.Cone(), c.decisions.dependent
	observed := make(map[graph.Ref]int, len(c.Contract.Observations))
	for k, o := range c.Contract.Observations {
		observed[o.Ref] = k
	}
	amounts := graph.ConeOf(c.Contract.Amounts())
	born, lastRead = make([]int, cone.Len()), make([]int, cone.Len())
	for i := range cone.Len() {
		operands, isNeeded := cone.Operands(i), amounts.Has(cone.At(i))
		k, isObserved := observed[cone.At(i)]
		if isObserved {
			o := c.Contract.Observations[k]
			born[i] = marketTick(o.Date)
			if o.Reading == terms.Decided {
				born[i] = decisionTick(o.Date)
				dependent[i] = true
			}
			if o.Passage != nil {
				for j, operand := range o.Passage.Operands() {
					operands[j] = cone.Index(operand)
				}
				isNeeded = true
			}
		}
		inCone := slices.DeleteFunc(operands[:], func(at int) bool { return at < 0 })
		for _, at := range inCone {
			born[i] = max(born[i], born[at])
			dependent[i] = dependent[i] || dependent[at]
		}
		for _, at := range inCone {
			if isNeeded {
				lastRead[at] = max(lastRead[at], born[i])
			}
		}
		if isObserved && dependent[i] {
			c.decisions.observations[cone.At(i)] = k
		}
	}
	return born, lastRead
}

// nodeValues gives what a contract's nodes are on a path.
type nodeValues interface {
	Of(node graph.Ref) graph.Ref
}

// branch is the contract's nodes under some decisions. A right with no known decision is not used.
type branch struct {
	path    *Path
	passive nodeValues
	known   map[graph.Ref]graph.Ref
}

func (b *branch) Of(r graph.Ref) graph.Ref {
	m := b.path.Model
	at := m.Compiled.Function.Cone().Index(r)
	if at < 0 || !m.Compiled.decisions.dependent[at] {
		return b.passive.Of(r)
	}
	value, isKnown := b.known[r]
	if isKnown {
		return value
	}
	if r.Kind() == graph.Operation {
		value = m.Compiled.Function.Rebuild(at, b.Of)
	} else if o := m.Contract.Observations[m.Compiled.decisions.observations[r]]; o.Passage != nil {
		value = b.path.observePassage(o, b)
	}
	b.known[r] = value
	return value
}

// branched is a copy of the path that knows what it knows, and can go on to other decisions.
func (p *Path) branched() (*Path, *branch) {
	copied := *p
	copied.Spans = slices.Clip(p.Spans)
	b := &branch{path: &copied, passive: p.instance, known: map[graph.Ref]graph.Ref{}}
	if earlier, isBranch := p.instance.(*branch); isBranch {
		b.passive = earlier.passive
		b.known = maps.Clone(earlier.known)
	}
	copied.instance = b
	return &copied, b
}

// PolicyState is what a policy remembers of a path from one turn to the next.
type PolicyState struct {
	// Turn is the last that it decided. In flags the paths in each of its situations then, and Wants those on which
	// it would take each offer.
	Turn      int
	In, Wants []graph.Ref
}

// Following is the path on which a decider makes the contract's decisions, in order. It is p if there are none.
func (p *Path) Following(decide Decider) *Path {
	compiled := p.Model.Compiled
	if decide == nil || compiled.Turns == nil {
		return p
	}
	followed, b := p.branched()
	for _, d := range compiled.Turns {
		free := graph.Bool(true)
		for j, offer := range compiled.Contract.Dates[d].Offers {
			used := graph.And(free, b.Of(offer.When))
			if !used.Is(0) {
				used = graph.And(used, decide(followed, d, j))
			}
			b.known[offer.Decision] = used
			free = graph.And(free, graph.Not(used))
		}
	}
	followed.observed = slices.Clone(p.observed)
	for k, o := range compiled.Contract.Observations {
		if _, isDependent := compiled.decisions.observations[o.Ref]; isDependent {
			followed.observed[k] = b.Of(o.Ref)
		}
	}
	return followed
}

// Carried is all that the decisions up to a turn leave to later dates. Paths that agree on it have the same future.
func (p *Path) Carried(turn int) []graph.Ref {
	nodes := p.Model.Compiled.decisions.carried[turn]
	values := make([]graph.Ref, len(nodes))
	for k, node := range nodes {
		values[k] = p.Of(node)
	}
	return values
}

// Carrying is the branch that comes to a turn with what the turn before carried. It serves for later dates only.
func (p *Path) Carrying(turn int, carried []graph.Ref) *Path {
	resumed, b := p.branched()
	for k, value := range carried {
		b.known[p.Model.Compiled.decisions.carried[turn-1][k]] = value
	}
	return resumed
}

// Taking is the branch on which an offer is taken on every path. It has a meaning only where the offer is made.
func (p *Path) Taking(offer terms.Offer) *Path {
	taken, b := p.branched()
	b.known[offer.Decision] = graph.Bool(true)
	return taken
}

// Nodes is the size of the graph that the path and its branches share.
func (p *Path) Nodes() int { return p.graph.Size() }

// Draw is a new normal that is independent of the market, and known on a date.
func (p *Path) Draw(date int) graph.Ref { return p.graph.Fresh(graph.Normal, p.Model.Grid.Point[date]) }

// Column is a value that whoever runs the path supplies on a date.
func (p *Path) Column(index, date int) graph.Ref {
	return p.graph.Leaf(graph.Column, index, p.Model.Grid.Point[date])
}
