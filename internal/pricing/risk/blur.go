package risk

import (
	"cmp"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/pricing/sampling"
	"github.com/mcdsl/mcdsl/result"
)

// Under a local vol, a quote moves the vol only between its neighbours' strikes. A step that carries the price as far as
// those cannot tell them apart, so it blurs the risk across them, and leaves their sum alone. The risk to the quotes around a
// digital's strike can then be out by a third, while the price is right. Once the blur is that strong, longer steps add little
// to it and a second opinion understates it, so it is sized by a rule: a diffusion moves a share of each second difference.

// blur is what the steps may do to the risk to one quote.
type blur struct {
	// coarseness is the variance of a step's log return, over the square of the distance between the log strikes there.
	coarseness float64
	// sharpSteps is how many steps a year would leave little blur.
	sharpSteps float64
	// bySteps and byTable each add up to 0 over the quotes of an expiry. The second is from interpolating the local vol,
	// which no steps change.
	bySteps, byTable sampling.Shares
}

// mostResolved is the coarseness up to which the blur grows in proportion, so that a second opinion can size it.
const mostResolved = 0.1

func (m measured) isBlurred() bool { return m.blur.coarseness > mostResolved }

// blurredShare is the share of a second difference that is misplaced. It was set by trial against much shorter steps. It
// can exceed 1, since a strong blur has flattened the second difference too.
func blurredShare(coarseness float64) float64 {
	const most = 4
	return min(coarseness/4+coarseness*coarseness, most)
}

// tableShare is the same for a table, per square of its spacing over the strikes'. It was set by trial against a finer one.
const tableShare = 0.3

// addBlur sizes it for the quotes of each surface that is simulated by its local vol.
func (r *run) addBlur(all []measured) {
	m := r.plan.pricing.Estimator.Model
	if !m.StepsAreApproximate() || r.controlsAreExact() {
		return
	}
	type expiry struct {
		asset string
		time  float64
	}
	smiles := m.RepricedSmiles()
	rows := map[expiry][]*measured{}
	for k := range all {
		if cell := r.cellOf(&all[k]); cell != nil && cell.Strike > 0 && smiles[cell.Asset] != nil {
			at := expiry{cell.Asset, cell.Time}
			rows[at] = append(rows[at], &all[k])
		}
	}
	for at, row := range rows {
		slices.SortFunc(row, func(a, b *measured) int { return cmp.Compare(r.cellOf(a).Strike, r.cellOf(b).Strike) })
		end, _ := slices.BinarySearch(m.Grid.Times, at.time)
		end = min(max(end, 1), m.Last())
		from, to := m.Grid.Times[end-1], m.Grid.Times[end]
		table := smiles[at.asset].Returns(from, to)
		r.blurRow(row, to-from, (table.To-table.From)/float64(len(table.Variance)-1))
	}
}

func (r *run) cellOf(m *measured) *Cell { return r.plan.inputs[m.reading.input].cell }

// blurRow is for the quotes of one expiry, in the order of their strikes. The step that leads to it takes so many years,
// and its table has that spacing. Each quote trades an amount with its neighbours. The amounts count as independent errors, so
// each has a bucket.
func (r *run) blurRow(row []*measured, years, spacing float64) {
	for k, own := range row {
		lower, upper := max(k-1, 0), min(k+1, len(row)-1)
		neighbours := float64(upper - lower)
		distance := math.Log(r.cellOf(row[upper]).Strike/r.cellOf(row[lower]).Strike) / neighbours
		if !(distance > 0) {
			continue
		}
		vol := r.cellOf(own).Vol
		perYear := vol * vol / (distance * distance)
		own.blur.coarseness = perYear * years
		own.blur.sharpSteps = perYear / mostResolved
		secondDifference := clearBend(row[lower].estimate, own.estimate, row[upper].estimate)
		add := func(to *measured, amount float64) {
			to.blur.bySteps[k%sampling.Buckets] += amount * blurredShare(own.blur.coarseness)
			to.blur.byTable[k%sampling.Buckets] += amount * tableShare * min(spacing*spacing/(distance*distance), 1)
		}
		add(own, secondDifference)
		for _, other := range []int{lower, upper} {
			if other != k {
				add(row[other], -secondDifference/neighbours)
			}
		}
	}
}

// clearBend is the second difference of three estimates, with its noise taken off in squares.
func clearBend(lower, own, upper result.Estimate) float64 {
	bend := lower.Value - 2*own.Value + upper.Value
	noise := math.Hypot(math.Hypot(lower.StdErr, upper.StdErr), 2*own.StdErr)
	return math.Copysign(math.Sqrt(max(math.Abs(bend)-noise, 0)*(math.Abs(bend)+noise)), bend)
}
