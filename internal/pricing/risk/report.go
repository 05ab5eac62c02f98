package risk

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/mcdsl/mcdsl/internal/pricing/sampling"
	"github.com/mcdsl/mcdsl/result"
)

// Derivative is one with its error, which allows for any smoothing and any exercise policy.
type Derivative struct {
	Greek    Greek
	Estimate result.Estimate
	// Shares is the error by bucket, which a book needs for that of its total.
	Shares *sampling.Shares
	// Cell is set for a number of a surface.
	Cell *Cell
}

// Cell is where a number stands in a grid of its surface.
type Cell struct {
	Asset string
	// Expiry and Column are as the spec writes them. A column is a strike, or a kind of FX quote.
	Expiry, Column string
	// Time and Strike put them in order. An FX quote has no strike.
	Time, Strike float64
}

// Report is a plan's derivatives, in the order of its inputs.
type Report struct {
	Derivatives []Derivative
	Warnings    []string
}

// report adds up each derivative's errors, and warns of those that cannot be trusted.
func (r *run) report(all []measured) *Report {
	// Past this share of a derivative, a bias is too large for its own size to be known.
	const doubtfulShare = 0.05
	slices.SortStableFunc(all, func(a, b measured) int { return cmp.Compare(a.reading.input, b.reading.input) })
	report := &Report{Warnings: r.warnings}
	largest := largestByFamily(all)
	stepShare := r.stepShare(report)
	var swamped, unsettled, unsure []string
	for _, m := range all {
		name, in, value := m.reading.name, r.plan.inputs[m.reading.input], m.estimate.Value
		ofPolicy := r.policyError(m)
		stdErr := math.Hypot(math.Hypot(m.error(), ofPolicy), stepShare*value)
		report.Derivatives = append(report.Derivatives, Derivative{
			Greek: name, Estimate: result.Estimate{Value: value, StdErr: stdErr}, Shares: m.shares.Sized(stdErr), Cell: in.cell,
		})
		doubtful := max(doubtfulShare*largest[name.Family()], m.estimate.StdErr)
		isRounding := stdErr <= 2*m.reading.floorByPrice*math.Abs(r.job.Price.Value)
		switch {
		case isRounding:
		case m.clearBias > doubtful:
			unsettled = append(unsettled, name.String())
		case ofPolicy > doubtful:
			unsure = append(unsure, name.String())
		case name.Kind != ByPath && stdErr > math.Abs(value)/2:
			swamped = append(swamped, name.String())
		}
	}
	report.warn("the error swamps the value of %s; more paths would tell it from 0", swamped)
	report.warn("the price bends too sharply for %s to settle, so its error is only a guide", unsettled)
	report.warn("the exercise policy leaves %s unsure, and more pricing paths alone would not mend that", unsure)
	return report
}

// stepShare is the share of each derivative that is put down to the time steps. It is the price's own, since measuring
// it would double the cost. A large one is warned of, and capped in case the price is only near 0.
func (r *run) stepShare(report *Report) float64 {
	const notable, most = 0.002, 0.01
	if r.job.StepBias == 0 {
		return 0
	}
	share := r.job.StepBias / math.Abs(r.job.Price.Value)
	if share > notable {
		const rough = "the time steps leave at least %.2g in the price, and their bias in its derivatives is only " +
			"roughly allowed for; more simulation.steps would shrink it"
		report.Warnings = append(report.Warnings, fmt.Sprintf(rough, r.job.StepBias))
	}
	return min(share, most)
}

// warn adds a warning that names a few derivatives, if there are any.
func (r *Report) warn(format string, names []string) {
	const mostNamed = 8
	if len(names) > mostNamed {
		names = append(names[:mostNamed], fmt.Sprintf("%d more", len(names)-mostNamed))
	}
	if len(names) > 0 {
		r.Warnings = append(r.Warnings, fmt.Sprintf(format, strings.Join(names, ", ")))
	}
}

func largestByFamily(all []measured) map[Greek]float64 {
	largest := map[Greek]float64{}
	for _, m := range all {
		family := m.reading.name.Family()
		largest[family] = max(largest[family], math.Abs(m.estimate.Value))
	}
	return largest
}
