package processes

import (
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/registry"
)

// smileStepper moves one price under its local vol.
//
// A step's log return is a + b·z + c·z² for a standard normal z. The coefficients b and c depend on where the step
// begins, and give the return its true variance and third cumulant. What they miss is of the third order in the
// step's length, so the scheme has weak order 2 (Kloeden and Platen, 1992, section 14.2). With r = √(1 − 2c) and
// m = b/r, the return that keeps the price a martingale is
//
//	(z² − (r·z − m)²)/2 + log r,
//
// the logarithm of a ratio of two normal densities. That holds for any m and r, so interpolating them in their
// tables leaves the forward exact.
type smileStepper struct {
	smile *registry.Smile
	// returns are the smile's, unless rates are random.
	returns returnsOf
}

// stepTables has −m, and the logarithm of r.
type stepTables struct{ minusM, logR registry.Table }

type bridgeTables struct{ variance, slope registry.Table }

func newSmileStepper(smile *registry.Smile) *smileStepper {
	return &smileStepper{smile: smile, returns: smile.Returns}
}

// logReturn is that of the price over its growth.
func (s *smileStepper) logReturn(price, z registry.Vec, from, to float64) registry.Vec {
	tables := sharedSteps.of(s.returns(from, to), newStepTables)
	return tables.logReturn(price.Log().Shift(-math.Log(s.smile.Forward(from))), z)
}

func (tables stepTables) logReturn(moneyness, z registry.Vec) registry.Vec {
	minusM, logR := moneyness.LookUp(tables.minusM), moneyness.LookUp(tables.logR)
	tilted := minusM.Add(logR.Exp().Mul(z))
	logDensity := logR.Add(tilted.Mul(tilted).Scale(-0.5))
	return logDensity.Add(z.Mul(z).Scale(0.5))
}

func (s *smileStepper) bridge(from, to float64) bridgeTables {
	return sharedBridges.of(s.returns(from, to), newBridgeTables)
}

// Where a step is too long for its vol, these limits keep it sound. They are approached smoothly, so that the tables
// can be differentiated.
const (
	// mostBend bounds c over the return's deviation. Beyond it the parabola would turn back within a deviation or two.
	mostBend = 0.35
	// mostCurve bounds c itself, which must be under 1/8 for the price to have a fourth moment.
	mostCurve = 0.12
)

// softened is x while that is well under the limit, and never reaches the limit.
func softened(x, limit float64) float64 {
	square := x * x / (limit * limit)
	return x / math.Sqrt(math.Sqrt(1+square*square))
}

// newStepTables solves b² + 2c² = variance and 6b²c + 8c³ = third cumulant, the latter by two terms of its series.
func newStepTables(returns *registry.Returns) stepTables {
	minusM, logR := make([]float64, len(returns.Variance)), make([]float64, len(returns.Variance))
	for i, variance := range returns.Variance {
		if variance == 0 {
			continue
		}
		deviation := math.Sqrt(variance)
		bend := softened(returns.Third[i]/(6*variance*deviation), mostBend)
		c := softened(deviation*bend*(1+2*bend*bend/3), mostCurve)
		logR[i] = math.Log(1-2*c) / 2
		minusM[i] = -math.Sqrt((variance - 2*c*c) / (1 - 2*c))
	}
	return stepTables{minusM: unbiasedTable(returns, minusM), logR: unbiasedTable(returns, logR)}
}

// unbiasedTable is right on average between its points. A chord lies above a curve by a twelfth of the second difference, on
// average, which would add the same small error to every step's variance, however short the steps were. So that is taken
// off the values, in place.
func unbiasedTable(returns *registry.Returns, values []float64) registry.Table {
	before := values[0]
	for i := 1; i < len(values)-1; i++ {
		here := values[i]
		values[i] -= (before - 2*here + values[i+1]) / 12
		before = here
	}
	return registry.NewTable(returns.From, returns.To, values)
}

func newBridgeTables(returns *registry.Returns) bridgeTables {
	variances := returns.Variance
	slopes := make([]float64, len(variances))
	gap := (returns.To - returns.From) / float64(len(variances)-1)
	for i := 1; i < len(slopes)-1; i++ {
		slopes[i] = (variances[i+1] - variances[i-1]) / (2 * gap)
	}
	return bridgeTables{registry.NewTable(returns.From, returns.To, variances), registry.NewTable(returns.From, returns.To, slopes)}
}

// pace spreads the steps over time by the roughness of the local vols, which is constant between expiries.
type pace struct {
	// roughness is the greatest of any asset up to each time from the one before, and after the last.
	times, roughness []float64
}

func newPace(smiles []*registry.Smile) pace {
	var p pace
	for _, smile := range smiles {
		p.times = append(p.times, smile.Expiries()...)
	}
	slices.Sort(p.times)
	p.times = slices.Compact(p.times)
	p.roughness = make([]float64, len(p.times))
	for i, t := range p.times {
		for _, smile := range smiles {
			p.roughness[i] = max(p.roughness[i], smile.Roughness(t))
		}
	}
	return p
}

// With N steps over a horizon T, at a roughness R, the error in vol goes as R·T/N² while steps are short beside 1/R,
// and falls more slowly until they are. So N has a term in √(R·T), and one in R·T. The weights were set by trial on
// the Euro Stoxx and S&P surfaces, for a few basis points of vol out to three deviations.
const (
	fewestSmileSteps = 6
	stepsPerRoot     = 45
	stepsPerRough    = 16
	// mostSmileSteps bounds the cost of a surface that is all but arbitrage. What error is left is reported as bias.
	mostSmileSteps = 1500
)

// stepsUpTo is how many steps a simulation to the horizon takes up to a time.
func (p pace) stepsUpTo(t, horizon float64) (steps float64) {
	from := 0.0
	for i, roughness := range p.roughness {
		to := min(p.times[i], t)
		if i == len(p.times)-1 {
			to = t
		}
		rough := roughness * horizon
		byRoot, byRough := stepsPerRoot*math.Sqrt(rough), stepsPerRough*rough
		inAll := math.Sqrt(fewestSmileSteps*fewestSmileSteps + byRoot*byRoot + byRough*byRough)
		steps += min(inAll, mostSmileSteps) * (to - from) / horizon
		if to == t {
			break
		}
		from = to
	}
	return steps
}
