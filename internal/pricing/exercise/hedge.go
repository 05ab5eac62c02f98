package exercise

import "github.com/mcdsl/mcdsl/internal/compute/kernel"

// hedgeTerms is the size of the polynomial that gives a hedge ratio.
const hedgeTerms = 3

// hedge takes noise out of the outcome of a single right, one date at a time: it subtracts the gain from
// holding a martingale until the next decision, whose mean is 0 whatever the amount held. The amount is
// regressed along with the value, as in Potters, Bouchaud and Sestovic, "Hedged Monte-Carlo" (2001).
type hedge struct {
	level []float64 // the martingale on the date in hand
	gain  []float64 // its change from then to the next decision
	state []float64 // what the amount is a polynomial in
}

// canHedge needs one martingale, since with several the amounts would take a far larger basis.
func (h *history) canHedge() bool {
	return h.model.Contract.Exercise.Rights == 1 && len(h.records[len(h.records)-1].martingales) == 1 && !h.textbook
}

// stepHedgeBack moves to an earlier decision.
func (in *induction) stepHedgeBack(d int) {
	now := in.column(d, in.records[d].martingales[0])
	in.compute(kernel.Sub, in.hedge.gain, in.hedge.level, now)
	in.compute(kernel.Copy, in.hedge.level, now)
}

// hedgeRegressors are the gain times each power of a feature, on the members. The feature is clamped, since
// a polynomial would make a far outlier's hedge noisier than its outcome.
func (in *induction) hedgeRegressors(feature column) [][]float64 {
	const mostDeviations = 2
	f, state := &in.fitter, in.hedge.state
	x := f.gather(feature)
	axis, _ := f.standardise(x, "")
	in.compute(kernel.MulAdd, state, feature, column{axis.Scale}, column{-axis.Centre * axis.Scale})
	for _, v := range [][]float64{x, state} {
		in.compute(kernel.Max, v, v, column{-mostDeviations})
		in.compute(kernel.Min, v, v, column{mostDeviations})
	}
	regressors := [][]float64{f.gather(in.hedge.gain)}
	for k := 1; k < hedgeTerms; k++ {
		regressors = append(regressors, f.blank())
		in.compute(kernel.Mul, regressors[k], regressors[k-1], x)
	}
	return regressors
}

// applyHedge acts on every path of the regime, members or not, but only if that leaves less noise. Where the
// martingale hardly moves on the members, their ratio can be vast, and would swamp the paths where it does.
func (in *induction) applyHedge(ratio []float64) {
	held, acts, value := in.amount, in.chosen, in.outcomes[1].value
	in.compute(kernel.Copy, held, column{ratio[hedgeTerms-1]})
	for k := hedgeTerms - 2; k >= 0; k-- {
		in.compute(kernel.MulAdd, held, held, in.hedge.state, column{ratio[k]})
	}
	in.compute(kernel.Equal, acts, held, held) // a user's regressor may be NaN where exercise pays nothing
	in.compute(kernel.Mul, acts, acts, in.inRegime)
	in.compute(kernel.Mul, held, held, in.hedge.gain)
	in.compute(kernel.Sub, held, value, held)
	in.compute(kernel.Select, held, acts, held, value)
	if in.fitter.spread(held, held, in.paths) < in.fitter.spread(value, value, in.paths) {
		copy(value, held)
	}
}
