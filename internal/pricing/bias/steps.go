package bias

import (
	"math"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/stats"
	"github.com/mcdsl/mcdsl/internal/pricing/estimator"
	"github.com/mcdsl/mcdsl/internal/pricing/sampling"
	"github.com/mcdsl/mcdsl/result"
)

// Coarser compares the price's grid with those of twice and four times its steps' length, which is the cheaper and
// less noisy way. Steps that cannot be joined may hold all of the bias, as for a date
// tomorrow, so those are also compared with their halves. It returns nil if the dates leave no room for longer steps.
func Coarser(e *estimator.Estimator) (*Comparison, error) {
	// On fewer steps than these, terms of higher order hide how the bias falls.
	const mostLevels, fewestSteps = 3, 8
	levels := []*estimator.Estimator{e}
	for len(levels) < mostLevels {
		m, err := levels[len(levels)-1].Model.Coarsened()
		if err != nil {
			return nil, err
		}
		if m == nil || m.Last() < fewestSteps {
			break
		}
		level, err := e.On(m)
		if err != nil {
			return nil, err
		}
		levels = append(levels, level)
	}
	if len(levels) == 1 {
		return nil, nil
	}
	m, err := e.Model.WithLoneStepsHalved()
	if err != nil {
		return nil, err
	}
	if m == nil {
		return compile(nil, levels, sampling.CoarserSteps)
	}
	halved, err := e.On(m)
	if err != nil {
		return nil, err
	}
	return compile(halved, levels, sampling.CoarserSteps)
}

// Finer compares the price's grid with one of half its steps' length.
func Finer(e *estimator.Estimator) (*Comparison, error) {
	m, err := e.Model.Subdivided(2)
	if err != nil {
		return nil, err
	}
	fine, err := e.On(m)
	if err != nil {
		return nil, err
	}
	return compile(nil, []*estimator.Estimator{fine, e}, sampling.FinerSteps)
}

// The measure tracks these values. With only two grids it has only the first. The change from halving lone steps, if any,
// comes last.
const (
	// firstChange is how the price changes when the finest grid's steps double, and bothChanges when they double twice.
	firstChange = iota
	bothChanges
	// departureFromUsual is the second change, less what the first would make it at the usual growth.
	departureFromUsual
)

// compile makes the draws on the finest grid, and joins them for each of the others. That is the one with its lone steps
// halved, unless it is nil, and then the first level.
func compile(halved *estimator.Estimator, levels []*estimator.Estimator, kind sampling.TaskKind) (*Comparison, error) {
	all := levels
	if halved != nil {
		all = append([]*estimator.Estimator{halved}, levels...)
	}
	g, finest := graph.New(), all[0]
	draws := finest.Draws(g)
	values := []graph.Ref{finest.ValueOn(g, draws)}
	for i, level := range all[1:] {
		for k := range draws {
			draws[k].Normals = level.Model.JoinDraws(all[i].Model.Grid, draws[k].Normals)
		}
		values = append(values, level.ValueOn(g, draws))
	}
	onFinest, values := values[0], values[len(all)-len(levels):]
	changes := []graph.Ref{firstChange: graph.Sub(values[1], values[0])}
	if len(values) > 2 {
		both := graph.Sub(values[2], values[0])
		changes = append(changes, both, graph.Sub(both, graph.Scale(changes[firstChange], 1+usualGrowth)))
	}
	if halved != nil {
		changes = append(changes, graph.Sub(values[0], onFinest))
	}
	measure, err := finest.Compile(sampling.Outputs{Tracked: changes})
	if err != nil {
		return nil, err
	}
	return &Comparison{Measure: measure, kind: kind, grids: len(levels), halvesLoneSteps: halved != nil}, nil
}

// When the steps double, the bias grows by 2 to the power of the scheme's weak order. That is 1 for most schemes,
// a half where a boundary is crudely treated, and 2 for the best. Assuming less growth gives a larger bias.
const (
	leastGrowth = math.Sqrt2
	// usualGrowth is short of 2, since a run can seldom tell order 1 from somewhat less.
	usualGrowth = 1.8
	// mostGrowth is short of 4, since a term of lower order may be hidden.
	mostGrowth = 3
	// significant is how many standard errors make a difference more than noise.
	significant = 2.5
)

// extrapolate turns the prices on other grids into the bias on the price's own.
func (c *Comparison) extrapolate(tally *sampling.Tally) Size {
	// A few large differences make most of the noise where the payoff jumps, and the noise is then itself unsure.
	doubt := stats.HalfWidth(tally.EffectiveSize()) / stats.HalfWidth(math.Inf(1))
	scaled := func(change result.Estimate, factor float64) Size {
		return Size{Value: factor * math.Abs(change.Value), StdErr: factor * doubt * change.StdErr}
	}
	size := c.ofLevels(tally, scaled)
	if c.halvesLoneSteps {
		lone := scaled(tally.Estimate(len(tally.Samples.Mean)-1), usualGrowth/(usualGrowth-1))
		size = Size{Value: size.Value + lone.Value, StdErr: math.Hypot(size.StdErr, lone.StdErr)}
	}
	return size
}

// ofLevels is the bias that the levels show, given how a change and a factor make a size.
//
// Where the two doublings of the step show the usual growth, as far as the noise can tell, both are used together,
// which more than halves the noise. Otherwise the growth is their ratio.
func (c *Comparison) ofLevels(tally *sampling.Tally, scaled func(result.Estimate, float64) Size) Size {
	first := tally.Estimate(firstChange)
	if c.kind == sampling.FinerSteps {
		return scaled(first, usualGrowth/(usualGrowth-1))
	}
	if c.kind == sampling.RougherFit {
		return scaled(first, 1/roughness)
	}
	if c.grids == 2 {
		return scaled(first, 1/(usualGrowth-1))
	}
	both, departure := tally.Estimate(bothChanges), tally.Estimate(departureFromUsual)
	if math.Abs(departure.Value) <= significant*departure.StdErr {
		return scaled(both, 1/(usualGrowth*usualGrowth-1))
	}
	second := both.Value - first.Value
	if math.Abs(second) > mostGrowth*math.Abs(first.Value) {
		// The first change may be small only because terms of two orders cancel in it.
		first.Value = max(math.Abs(first.Value), math.Abs(second)/(mostGrowth+1))
		return scaled(first, 1/(mostGrowth-1.0))
	}
	return scaled(first, 1/(max(second/first.Value, leastGrowth)-1))
}
