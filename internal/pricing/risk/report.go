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

// Derivative is one with its error, which allows for any smoothing, exercise policy, time steps and fit by simulation.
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
	// Vol is the quoted one, if it has a strike.
	Vol float64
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
	// Noise alone seldom makes a second opinion show a bias of so many sampling errors.
	const clearly = 4
	slices.SortStableFunc(all, func(a, b measured) int { return cmp.Compare(a.reading.input, b.reading.input) })
	report := &Report{Warnings: r.warnings}
	largest := largestByFamily(all)
	r.warnOfUnsizedSteps(report, all)
	var swamped, unsettled, unsure, biased, blurred []string
	sharpSteps := 0.0
	for _, m := range all {
		name, in, value := m.reading.name, r.plan.inputs[m.reading.input], m.estimate.Value
		ofPolicy := r.policyError(m)
		ofModel := r.modelError(m)
		shares := m.shares.Sized(math.Hypot(m.error(), ofPolicy))
		stdErr := math.Hypot(shares.StdErr(), ofModel.StdErr())
		shares.Add(ofModel, 1)
		report.Derivatives = append(report.Derivatives, Derivative{
			Greek: name, Estimate: result.Estimate{Value: value, StdErr: stdErr}, Shares: shares.Sized(stdErr), Cell: in.cell,
		})
		doubtful := max(doubtfulShare*largest[name.Family()], m.estimate.StdErr)
		isRounding := stdErr <= 2*m.reading.floorByPrice*math.Abs(r.job.Price.Value)
		switch {
		case isRounding:
		case m.clearBias > doubtful:
			unsettled = append(unsettled, name.String())
		case ofPolicy > doubtful:
			unsure = append(unsure, name.String())
		case ofModel.StdErr() > max(doubtful, clearly*m.estimate.StdErr) && m.isBlurred():
			blurred = append(blurred, name.Family().String()+"*")
			sharpSteps = max(sharpSteps, m.blur.sharpSteps)
		case ofModel.StdErr() > max(doubtful, clearly*m.estimate.StdErr):
			biased = append(biased, name.String())
		case name.Kind != ByPath && stdErr > math.Abs(value)/2:
			swamped = append(swamped, name.String())
		}
	}
	report.warn("the error swamps the value of %s; more paths would tell it from 0", swamped)
	report.warn("the price bends too sharply for %s to settle, so its error is only a guide", unsettled)
	report.warn("the exercise policy leaves %s unsure, and more pricing paths alone would not mend that", unsure)
	report.warn("the time steps, or a fit by simulation, leave %s unsure; more simulation.steps may mend that, but more paths would not", biased)
	report.warn("the time steps blur %s across neighbouring strikes, which leaves their sums sound; "+
		fmt.Sprintf("a simulation.steps of %.0f or more would sharpen it", math.Ceil(sharpSteps)), slices.Compact(blurred))
	return report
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
