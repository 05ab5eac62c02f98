package training

import (
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/pricing/exercise/regressors"
)

const (
	// hedgeTerms is the size of the polynomial that gives a hedge ratio. A parabola follows a delta well enough.
	hedgeTerms = 3
	// hedgeReach is the number of deviations to which its variable is clamped, since a polynomial would make a far
	// outlier's hedge noisier than its outcome. It was set by trial.
	hedgeReach = 2
)

// hedge takes noise out of the outcome of a single right, one date at a time: it subtracts the gain from
// holding a martingale until the next decision, whose mean is 0 whatever the amount held. The amount is
// regressed along with the value, as in Potters, Bouchaud and Sestovic, "Hedged Monte-Carlo" (2001).
type hedge struct {
	level column // The martingale on the date in hand.
	gain  column // Its change from then to the next decision.
	state column // What the amount is a polynomial in.
}

// canHedge needs one martingale, since with several the amounts would take a far larger basis.
func (s *script) canHedge() bool {
	return s.model.Contract.Exercise.Rights == 1 && s.martingales() == 1 && !regressors.IsTextbook(s.model)
}

// stepHedgeBack moves to an earlier decision.
func (in *induction) stepHedgeBack(d int) {
	now := in.history.column(d, in.script.records[d].martingales[0])
	in.apply(kernel.Sub, in.hedge.gain, in.hedge.level, now)
	in.apply(kernel.Copy, in.hedge.level, now)
}

// hedgeControls are the gain times each power of a feature, on the members. It leaves that feature in the state.
func (in *induction) hedgeControls(d int, feature column) [][]float64 {
	s := in.sample
	x := s.Gather(feature)
	axis, _ := s.Standardise(x, "")
	in.apply(kernel.MulAdd, in.hedge.state, feature, column{axis.Scale}, column{-axis.Centre * axis.Scale})
	for _, v := range []column{x, in.hedge.state} {
		in.apply(kernel.Max, v, v, column{-hedgeReach})
		in.apply(kernel.Min, v, v, column{hedgeReach})
	}
	controls := [][]float64{in.gatherOnCurve(s, d, in.hedge.gain)}
	for k := 1; k < hedgeTerms; k++ {
		controls = append(controls, s.Blank())
		in.apply(kernel.Mul, controls[k], controls[k-1], x)
	}
	return controls
}

// applyHedge acts on every path of the regime, members or not, but only if that leaves less noise. Where the
// martingale hardly moves on the members, their ratio can be vast, and would swamp the paths where it does.
func (in *induction) applyHedge(coefficients []float64) {
	held, acts, value := in.amount, in.flags, in.outcomes[1].value
	in.apply(kernel.Copy, held, column{coefficients[hedgeTerms-1]})
	for k := hedgeTerms - 2; k >= 0; k-- {
		in.apply(kernel.MulAdd, held, held, in.hedge.state, column{coefficients[k]})
	}
	in.apply(kernel.Equal, acts, held, held) // A user's regressor may be NaN where exercise pays nothing.
	in.apply(kernel.Mul, acts, acts, in.inRegime)

	hedged := in.amount
	in.apply(kernel.Mul, hedged, held, in.hedge.gain)
	in.apply(kernel.Sub, hedged, value, hedged)
	in.apply(kernel.Select, hedged, acts, hedged, value)
	if paths := in.history.paths; in.sample.Spread(hedged, hedged, paths) < in.sample.Spread(value, value, paths) {
		copy(value, hedged)
	}
}
