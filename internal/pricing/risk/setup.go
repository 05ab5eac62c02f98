package risk

import (
	"context"
	"math"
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

// try makes each set of moves. Where that leaves the graph's shape alone, it hands over the changes per unit of the first.
func (d *differentiation) try(ctx context.Context, sets [][]move, found func(set int, row adjoint.Row)) error {
	type attempt struct {
		set   int
		moved point
		err   error
	}
	// Refitting takes much of the time, and may be done on many threads. Reducers are promised only one.
	refit := func(_, set int) (a attempt, err error) {
		defer model.Recover(&err)
		a.set = set
		a.moved, a.err = d.sweep.at.moved(sets[set]...)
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
		if row, alike := d.sweep.jacobian.Difference(d.sweep.build(a.moved).target, sets[a.set][0].by); alike {
			found(a.set, row)
		}
		return nil
	}
	return parallel.Ordered(ctx, d.threads, len(sets), refit, compare)
}

// eachAlone moves each input that has no row yet by so many tiny steps.
func (d *differentiation) eachAlone(ctx context.Context, steps float64) error {
	var sets [][]move
	for i, wanted := range d.wanted {
		if wanted && !d.sweep.reported[i] {
			sets = append(sets, []move{d.tinyMove(i, steps)})
		}
	}
	return d.try(ctx, sets, func(set int, row adjoint.Row) { d.keep(sets[set][0].input, row) })
}

// quotesTogether moves one quote of each surface at a time, since most move only their own asset's tables. All quotes have
// the same step.
func (d *differentiation) quotesTogether(ctx context.Context) error {
	surfaces := d.quotesByAsset()
	if len(surfaces) < 2 {
		return nil
	}
	var whole, sets [][]move
	for _, quotes := range surfaces {
		var all []move
		for k, quote := range quotes {
			_, uneven := math.Modf(float64(k) * math.Phi) // No two moves can then cancel.
			all = append(all, d.tinyMove(quote, 1+uneven))
			if k == len(sets) {
				sets = append(sets, nil)
			}
			sets[k] = append(sets[k], d.tinyMove(quote, 1))
		}
		whole = append(whole, all)
	}
	var families []adjoint.Row
	err := d.try(ctx, whole, func(_ int, row adjoint.Row) { families = append(families, row) })
	if err != nil || len(families) < len(surfaces) {
		return err
	}
	regions := d.sweep.jacobian.Regions(families)
	return d.try(ctx, sets, func(k int, row adjoint.Row) {
		for surface, part := range regions.Split(row) {
			if k < len(surfaces[surface]) {
				d.keep(surfaces[surface][k], part)
			}
		}
	})
}

// quotesByAsset lists the wanted inputs of each surface.
func (d *differentiation) quotesByAsset() (surfaces [][]int) {
	var assets []string
	for i, in := range d.sweep.inputs {
		if in.cell == nil || !d.wanted[i] {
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
