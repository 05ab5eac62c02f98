package processes

import (
	"cmp"
	"math"
	"sync"

	"github.com/mcdsl/mcdsl/registry"
	"github.com/mcdsl/mcdsl/result"
)

// leverage moves one asset under slv.
type leverage struct {
	smile    *registry.Smile
	variance squareRoot
	// returns are the smile's, unless rates are random. Rough is then the same from fewer particles.
	returns returnsOf
	rough   *leverage
	// local moves the price instead, where the variance is not random.
	local *smileStepper
	// means is the mean variance at each price and time, and roughMeans the same from fewer particles.
	means, roughMeans meanVariances
	// repriced is the Black vol that the particles gave each quote, or 0 where too few reached its strike.
	repriced []float64

	mutex  sync.Mutex
	tables map[[2]float64]leverageTables
}

// leverageTables are by the log of the price over its forward. They have the leverage, and the slope of its logarithm.
type leverageTables struct{ level, steepness registry.Table }

func (l *leverage) isRandom() bool { return l.local == nil }

func (l *leverage) rougher() *leverage {
	if l.rough != nil {
		return l.rough
	}
	return &leverage{smile: l.smile, returns: l.returns, variance: l.variance, local: l.local, means: l.roughMeans}
}

// step is the log return over the price's growth, and the next variance.
func (l *leverage) step(price, variance registry.Vec, shock hestonShock, from, to float64) (logReturn, next registry.Vec) {
	if l.isRandom() {
		moneyness := price.Log().Shift(-math.Log(l.smile.Forward(from)))
		return l.variance.leveragedStep(l.tablesOf(from, to), moneyness, variance, shock, to-from)
	}
	rho := l.variance.rho
	whole := shock.ofVariance.Scale(rho).Add(shock.ofPrice.Scale(math.Sqrt(1 - rho*rho)))
	next = l.variance.quadraticExponential(variance, shock.ofVariance, registry.Const(1), to-from).variance
	return l.local.logReturn(price, whole, from, to), next
}

// tablesOf is for a step, and takes the mean variance in its middle.
func (l *leverage) tablesOf(from, to float64) leverageTables {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	key := [2]float64{from, to}
	tables, known := l.tables[key]
	if !known {
		tables = newLeverageTables(l.returns(from, to), to-from, l.means.at((from+to)/2))
		if l.tables == nil {
			l.tables = map[[2]float64]leverageTables{}
		}
		l.tables[key] = tables
	}
	return tables
}

// newLeverageTables divides the local variance of a step by the mean of Heston's at each price.
func newLeverageTables(returns *registry.Returns, dt float64, meanVariance func(moneyness float64) float64) leverageTables {
	points := len(returns.Variance)
	gap := (returns.To - returns.From) / float64(points-1)
	level, steepness := make([]float64, points), make([]float64, points)
	for i, variance := range returns.Variance {
		level[i] = math.Sqrt(variance / dt / meanVariance(returns.From+float64(i)*gap))
	}
	for i := 1; i < points-1; i++ {
		if sum := level[i+1] + level[i-1]; sum > 0 {
			steepness[i] = (level[i+1] - level[i-1]) / (gap * sum)
		}
	}
	return leverageTables{registry.NewTable(returns.From, returns.To, level), registry.NewTable(returns.From, returns.To, steepness)}
}

// leveragedStep is QE with a leverage that depends on the price. It returns the log return over the price's growth,
// and the next variance.
//
// The price moves in two parts, each an exact martingale. The part that the variance explains takes the leverage from
// the start of the step. The rest takes it from where that part leads, and has a term in the square of its normal, as
// in smileStepper. Together they give the step most of the skew that the leverage's slope calls for.
func (p squareRoot) leveragedStep(tables leverageTables, moneyness, v registry.Vec, shock hestonShock, dt float64) (logReturn, next registry.Vec) {
	move := p.quadraticExponential(v, shock.ofVariance, moneyness.LookUp(tables.level), dt)
	if move.weight == 0 {
		return move.logReturn, move.variance
	}
	moneyness = moneyness.Add(move.logReturn)
	deviation := moneyness.LookUp(tables.level).Mul(move.spread.Scale(move.weight).Sqrt())
	bend := clamped(deviation.Mul(moneyness.LookUp(tables.steepness)).Scale(0.5), mostBend)
	r := clamped(deviation.Mul(bend), mostCurve).Scale(-2).Shift(1).Sqrt()
	z, _ := shock.under(move)
	tilted := r.Mul(z).Sub(deviation.Div(r))
	return move.logReturn.Add(z.Sub(tilted).Mul(z.Add(tilted)).Scale(0.5)).Add(r.Log()), move.variance
}

func clamped(x registry.Vec, limit float64) registry.Vec {
	return x.Max(registry.Const(-limit)).Min(registry.Const(limit))
}

// calibration is the smile's, with the particles' vols wherever they reach.
func (l *leverage) calibration() result.Calibration {
	calibration := l.smile.Calibration()
	if !l.isRandom() {
		return calibration
	}
	return withModelVols(calibration, func(i int, q result.FittedQuote) float64 {
		if q.Dropped {
			return q.ModelVol
		}
		return cmp.Or(l.repriced[i], q.ModelVol)
	})
}
