package adjoint

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

// Jacobian has the derivatives of a target's constants and table entries by each input. Those by one input are a weighted
// sum of some rows: usually of one row of its own, but the quotes of a surface share those of its knots.
// Once its inputs are added it is only read, and may be shared.
type Jacobian struct {
	base   *layout
	rows   []row
	inputs []combination
}

// row keeps only the stretches of slots that move.
type row []stretch

type stretch struct {
	first  int
	slopes []float64
}

// combination weights successive rows, from the first on.
type combination struct {
	first   int
	weights []float64
}

// NewJacobian has no inputs yet.
func NewJacobian(base *Target) *Jacobian { return &Jacobian{base: newLayout(base)} }

// Inputs is how many have been added.
func (j *Jacobian) Inputs() int { return len(j.inputs) }

// Row is one input's part of a Jacobian. It has stretches of its own, or else combines those of a [Basis].
type Row struct {
	stretches row
	shared    combination
}

// Add makes a row that of the next input. The zero Row moves nothing.
func (j *Jacobian) Add(r Row) {
	if len(r.stretches) > 0 {
		r = j.AddBasis([]Row{r}).Combine([]float64{1})
	}
	j.inputs = append(j.inputs, r.shared)
}

// Basis is some rows that a Jacobian keeps for its inputs to share.
type Basis struct{ first int }

// AddBasis keeps some rows that Difference gave.
func (j *Jacobian) AddBasis(rows []Row) Basis {
	basis := Basis{first: len(j.rows)}
	for _, r := range rows {
		j.rows = append(j.rows, r.stretches.padded())
	}
	return basis
}

// Combine is the weighted sum of the basis's rows.
func (b Basis) Combine(weights []float64) Row {
	c := combination{b.first, weights}
	for len(c.weights) > 0 && c.weights[0] == 0 {
		c = combination{c.first + 1, c.weights[1:]}
	}
	return Row{shared: c}
}

// A stretch of at least this length is padded with zeros, so that a kernel can take it whole.
const shortestPadded = kernel.Granule / 2

func (r row) padded() row {
	padded := slices.Clone(r)
	for k, s := range padded {
		if len(s.slopes) >= shortestPadded {
			padded[k].slopes = make([]float64, (len(s.slopes)+kernel.Granule-1)&^(kernel.Granule-1))
			copy(padded[k].slopes, s.slopes)
		}
	}
	return padded
}

// Difference finds an input's row from the target that is built when it has moved by a small step. It reports false if
// that target differs in more than its constants and tables. It is safe for concurrent use.
func (j *Jacobian) Difference(moved *Target, step float64) (Row, bool) {
	l := j.base
	m := matcher{
		base: l, images: make([]graph.Ref, l.cone.Len()), changes: make([]float64, l.slots()),
		seen: make([]bool, len(l.constants)), tables: make([]*kernel.Table, len(l.tables)),
	}
	if !m.match(moved) {
		return Row{}, false
	}
	return Row{stretches: stretchesOf(m.changes, step)}, true
}

// stretchesOf turns changes into slopes. A few zeros do not end a stretch, since a long one is the quicker to apply.
func stretchesOf(changes []float64, step float64) (r row) {
	const mostZeros = 16
	for first := 0; first < len(changes); first++ {
		if changes[first] == 0 {
			continue
		}
		last := first
		for next := first + 1; next < len(changes) && next <= last+1+mostZeros; next++ {
			if changes[next] != 0 {
				last = next
			}
		}
		moved := changes[first : last+1]
		r = append(r, stretch{first, floats.ScaleTo(make([]float64, len(moved)), 1/step, moved)})
		first = last
	}
	return r
}

// Agree reports whether two rows that Difference gave are the same, but for the errors of differencing.
func (j *Jacobian) Agree(a, b Row) bool {
	// Those errors are about a tenth of this share of a slope, plus the size of the number that it is the slope of.
	const share = 1e-3
	gaps, sizes := make([]float64, j.base.slots()), j.base.sizes()
	a.stretches.each(func(slot int, slope float64) {
		gaps[slot] = slope
		sizes[slot] += math.Abs(slope)
	})
	b.stretches.each(func(slot int, slope float64) { gaps[slot] -= slope })
	for slot, gap := range gaps {
		if math.Abs(gap) > share*sizes[slot] {
			return false
		}
	}
	return true
}

// each calls a function for each slot that a row moves.
func (r row) each(visit func(slot int, slope float64)) {
	for _, s := range r {
		for k, slope := range s.slopes {
			if slope != 0 {
				visit(s.first+k, slope)
			}
		}
	}
}

// each calls a function for each row that has some weight.
func (c combination) each(visit func(row int, weight float64)) {
	for k, weight := range c.weights {
		if weight != 0 {
			visit(c.first+k, weight)
		}
	}
}

// slopes is an input's derivatives, by slot.
func (j *Jacobian) slopes(input int) []float64 {
	slopes := make([]float64, j.base.slots())
	j.inputs[input].each(func(row int, weight float64) {
		j.rows[row].each(func(slot int, slope float64) { slopes[slot] += float64(weight * slope) })
	})
	return slopes
}

// Moves reports whether an input moves anything.
func (j *Jacobian) Moves(input int) (moves bool) {
	j.inputs[input].each(func(row int, _ float64) { moves = moves || len(j.rows[row]) > 0 })
	return moves
}

// MovesTable reports whether an input moves any table.
func (j *Jacobian) MovesTable(input int) bool {
	return slices.ContainsFunc(j.slopes(input)[len(j.base.constants):], func(slope float64) bool { return slope != 0 })
}

// moving reports, for each input, whether it moves any of the marked slots.
func (j *Jacobian) moving(slots []bool) []bool {
	rows, inputs := make([]bool, len(j.rows)), make([]bool, len(j.inputs))
	for k, r := range j.rows {
		r.each(func(slot int, _ float64) { rows[k] = rows[k] || slots[slot] })
	}
	for input, c := range j.inputs {
		c.each(func(row int, _ float64) { inputs[input] = inputs[input] || rows[row] })
	}
	return inputs
}

// Only returns a Jacobian in which the inputs that are not kept move nothing, and which has no row that they alone use.
func (j *Jacobian) Only(keep func(input int) bool) *Jacobian {
	kept := &Jacobian{base: j.base, rows: make([]row, len(j.rows)), inputs: make([]combination, len(j.inputs))}
	for input, c := range j.inputs {
		if keep(input) {
			kept.inputs[input] = c
			c.each(func(row int, _ float64) { kept.rows[row] = j.rows[row] })
		}
	}
	return kept
}

// size counts the entries that are kept.
func (j *Jacobian) size() (size int) {
	for _, r := range j.rows {
		for _, s := range r {
			size += len(s.slopes)
		}
	}
	for _, c := range j.inputs {
		size += len(c.weights)
	}
	return size
}

// apply turns derivatives by slot into derivatives by input. A granule of zeros must follow the slots. Its conversions
// forbid fused multiply-adds, which not all machines have.
func (j *Jacobian) apply(kernels *kernel.Set, bySlot []float64) []float64 {
	partial := new(kernel.Partial)
	byRow := make([]float64, len(j.rows))
	for i, r := range j.rows {
		sum := 0.0
		for _, s := range r {
			from := bySlot[s.first:][:len(s.slopes)]
			if len(from) >= shortestPadded {
				kernels.Dot(partial, s.slopes, from)
				continue
			}
			for k, slope := range s.slopes {
				sum += float64(slope * from[k])
			}
		}
		byRow[i] = sum + partial.Total()
	}
	byInput := make([]float64, len(j.inputs))
	for input, c := range j.inputs {
		sum := 0.0
		for k, weight := range c.weights {
			sum += float64(weight * byRow[c.first+k])
		}
		byInput[input] = sum
	}
	return byInput
}
