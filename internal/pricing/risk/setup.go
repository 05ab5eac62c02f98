package risk

import (
	"context"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/adjoint"
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/parallel"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
)

// This file differentiates the set-up: all that is worked out before any path, from curves to fits.

// differentiate finds how some inputs move the target's constants. It marks as reported those that the sweep can follow.
func (s *sweep) differentiate(ctx context.Context, wanted []bool, threads int) error {
	base := s.build(s.at)
	s.jacobian = adjoint.NewJacobian(base.target)
	s.reported = make([]bool, len(s.inputs))
	d := differentiation{sweep: s, threads: threads, wanted: wanted, rows: make([]adjoint.Row, len(s.inputs))}
	if err := d.quotesByKnots(ctx); err != nil {
		return err
	}
	if err := d.quotesTogether(ctx); err != nil {
		return err
	}
	// Rounding in the set-up can change the graph's shape, so an input has a few tries.
	for _, steps := range []float64{1, 1.5, -1} {
		if err := d.eachAlone(ctx, steps); err != nil {
			return err
		}
	}
	for _, row := range d.rows {
		s.jacobian.Add(row)
	}

	branches := branchesOf(base.sample)
	branching := s.jacobian.Reaching(func(r graph.Ref) bool { return branches[r] })
	s.holdsBranches = count(branching) > mostSimulated
	for i, rounded := range s.jacobian.Rounded() {
		s.reported[i] = s.reported[i] && !rounded && (s.holdsBranches || !branching[i])
	}
	s.jacobian = s.jacobian.Only(func(i int) bool { return s.reported[i] })
	return nil
}

func count(marks []bool) (n int) {
	for _, marked := range marks {
		if marked {
			n++
		}
	}
	return n
}

// differentiation is the rows of a sweep's Jacobian, while they are being found.
type differentiation struct {
	sweep   *sweep
	threads int
	wanted  []bool
	rows    []adjoint.Row
}

func (d *differentiation) tinyMove(input int, steps float64) move {
	return move{input, steps * tinyShare * d.sweep.inputs[input].step}
}

func (d *differentiation) keep(input int, row adjoint.Row) {
	d.rows[input] = row
	d.sweep.reported[input] = true
}

// trial is a way to another point, and the size of that move.
type trial struct {
	move func() (point, error)
	by   float64
}

// trialOf has the size of the first of some moves.
func (d *differentiation) trialOf(moves []move) trial {
	return trial{by: moves[0].by, move: func() (point, error) { return d.sweep.at.moved(moves...) }}
}

// try makes each trial. Where that leaves the graph's shape alone, it hands over the changes per unit of the move.
func (d *differentiation) try(ctx context.Context, trials []trial, found func(index int, row adjoint.Row)) error {
	type attempt struct {
		index int
		moved point
		err   error
	}
	// Refitting takes much of the time, and may be done on many threads. Reducers are promised only one.
	refit := func(_, index int) (a attempt, err error) {
		defer model.Recover(&err)
		a.index = index
		a.moved, a.err = trials[index].move()
		return a, nil
	}
	compare := func(a attempt) (err error) {
		defer model.Recover(&err)
		if isInvalid(a.err) {
			return nil
		}
		if a.err != nil {
			return a.err
		}
		if row, alike := d.sweep.jacobian.Difference(d.sweep.build(a.moved).target, trials[a.index].by); alike {
			found(a.index, row)
		}
		return nil
	}
	return parallel.Ordered(ctx, d.threads, len(trials), refit, compare)
}

// eachAlone moves each input that has no row yet by so many tiny steps.
func (d *differentiation) eachAlone(ctx context.Context, steps float64) error {
	var inputs []int
	var trials []trial
	for i, wanted := range d.wanted {
		if wanted && !d.sweep.reported[i] {
			inputs = append(inputs, i)
			trials = append(trials, d.trialOf([]move{d.tinyMove(i, steps)}))
		}
	}
	return d.try(ctx, trials, func(k int, row adjoint.Row) { d.keep(inputs[k], row) })
}

// quotesTogether moves one quote of each surface at a time, since most move only their own asset's tables. All quotes have
// the same step.
func (d *differentiation) quotesTogether(ctx context.Context) error {
	surfaces := d.quotesByAsset()
	if len(surfaces) < 2 {
		return nil
	}
	var whole, trials []trial
	var sets [][]move
	for _, quotes := range surfaces {
		whole = append(whole, d.trialOf(d.allUnevenly(quotes)))
		for k, quote := range quotes {
			if k == len(sets) {
				sets = append(sets, nil)
			}
			sets[k] = append(sets[k], d.tinyMove(quote, 1))
		}
	}
	for _, set := range sets {
		trials = append(trials, d.trialOf(set))
	}
	var families []adjoint.Row
	err := d.try(ctx, whole, func(_ int, row adjoint.Row) { families = append(families, row) })
	if err != nil || len(families) < len(surfaces) {
		return err
	}
	regions := d.sweep.jacobian.Regions(families)
	return d.try(ctx, trials, func(k int, row adjoint.Row) {
		for surface, part := range regions.Split(row) {
			if k < len(surfaces[surface]) {
				d.keep(surfaces[surface][k], part)
			}
		}
	})
}

// quotesByAsset lists the wanted inputs of each surface that have no row yet.
func (d *differentiation) quotesByAsset() (surfaces [][]int) {
	var assets []string
	for i, in := range d.sweep.inputs {
		if in.cell == nil || !d.wanted[i] || d.sweep.reported[i] {
			continue
		}
		if !slices.Contains(assets, in.cell.Asset) {
			assets = append(assets, in.cell.Asset)
			surfaces = append(surfaces, nil)
		}
		at := slices.Index(assets, in.cell.Asset)
		surfaces[at] = append(surfaces[at], i)
	}
	return surfaces
}
