package risk

import (
	"cmp"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/pricing/sampling"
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
	// shares add up to 0 over the quotes of an expiry.
	shares sampling.Shares
}

// mostResolved is the coarseness up to which the blur grows in proportion, so that a second opinion can size it.
const mostResolved = 0.1

func (m measured) isBlurred() bool { return m.blur.coarseness > mostResolved }

// blurredShare is the share of a second difference that is misplaced. It was set by trial against much shorter steps.
func blurredShare(coarseness float64) float64 { return min(coarseness/4+coarseness*coarseness, 1) }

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
	rows := map[expiry][]*measured{}
	for k := range all {
		if cell := r.cellOf(&all[k]); cell != nil && cell.Strike > 0 && m.Reprices(cell.Asset) {
			at := expiry{cell.Asset, cell.Time}
			rows[at] = append(rows[at], &all[k])
		}
	}
	for at, row := range rows {
		slices.SortFunc(row, func(a, b *measured) int { return cmp.Compare(r.cellOf(a).Strike, r.cellOf(b).Strike) })
		end, _ := slices.BinarySearch(m.Grid.Times, at.time)
		end = min(max(end, 1), m.Last())
		r.blurRow(row, m.Grid.Times[end]-m.Grid.Times[end-1])
	}
}

func (r *run) cellOf(m *measured) *Cell { return r.plan.inputs[m.reading.input].cell }

// blurRow is for the quotes of one expiry, in the order of their strikes, and the length of the step that leads to it.
// Each quote trades an amount with its neighbours. The amounts count as independent errors, so each has a bucket.
func (r *run) blurRow(row []*measured, years float64) {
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
		secondDifference := row[lower].estimate.Value - 2*own.estimate.Value + row[upper].estimate.Value
		amount, bucket := blurredShare(own.blur.coarseness)*secondDifference, k%sampling.Buckets
		own.blur.shares[bucket] += amount
		for _, other := range []int{lower, upper} {
			if other != k {
				row[other].blur.shares[bucket] -= amount / neighbours
			}
		}
	}
}
