// Package contract turns a spec's product into a contract: a timeline of observations, payments, stops and exercise
// rights, over one graph.
//
// It runs the term sheet once, from its start, on values that stand for all paths. agenda.go says what is due on
// which date. builder.go goes through those dates and lowers their expressions. The world (world.go, monitoring.go)
// answers what they observe, with fixings for the past and inputs of the graph for the future. hits.go lowers the
// events that happen between dates, and rights.go the rights that are more than a lone plain one. finish.go then keeps
// the observations on which the price depends.
package contract

import (
	"slices"

	"github.com/mcdsl/mcdsl/internal/spec/lower"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// Compile builds the contract, with any control payoffs that the user gave. An American right becomes a grid of
// americanDates dates.
//
// Three things are known only once the contract has been built, and each then calls for another pass: the times
// around which an American right needs dates of its own, the dates before and after which hits must be told apart,
// and the dates between which extremes are taken.
func Compile(
	t *terms.Terms, compiler *lower.Compiler, controls []*terms.Expr, americanDates int,
) (*terms.Contract, error) {
	p := pass{terms: t, compiler: compiler, controls: controls, americanDates: americanDates}
	if isAmerican(&t.Product) {
		jumps, err := p.findJumps()
		if err != nil {
			return nil, err
		}
		p.jumps = jumps
	}
	contract, w, err := p.run()
	for err == nil && p.addCuts(w) {
		contract, w, err = p.run()
	}
	if err == nil && w.monitoring.inUse {
		p.timeline = w.observedMoments()
		contract, _, err = p.run()
	}
	return contract, err
}

// pass is what one run through the term sheet is given.
type pass struct {
	terms         *terms.Terms
	compiler      *lower.Compiler
	controls      []*terms.Expr
	americanDates int

	// An earlier pass finds these.
	jumps    []float64      // in order, the times at which the value of an American right can jump
	timeline []terms.Moment // every moment at which something is observed
	cuts     []float64      // in order, the times within an event's window at which state or a series is read
}

func (p *pass) run() (*terms.Contract, *world, error) {
	w := newWorld(p.terms, p.timeline)
	agendas, err := p.agendas(w)
	if err != nil {
		return nil, nil, err
	}
	contract, err := newBuilder(p, w).build(agendas)
	if err != nil {
		return nil, nil, err
	}
	if isAmerican(&p.terms.Product) {
		p.markAmerican(contract)
	}
	contract.ExerciseReadsClock = p.compiler.ExerciseReadsClock()
	w.warnings = append(w.warnings, p.compiler.Warnings()...)
	return contract, w, w.finish(contract)
}

func isAmerican(p *terms.Product) bool {
	return slices.ContainsFunc(p.AllRights(), func(e *terms.Exercise) bool { return e.Dates == nil })
}
