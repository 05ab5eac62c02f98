package registry

import "github.com/mcdsl/mcdsl/internal/compute/vm"

// ReducerPlugin describes a variance reducer and makes one for a problem.
type ReducerPlugin struct {
	Name    string
	Doc     string
	Options []Option
	// Automatic lets auto try the reducer, with default options.
	Automatic bool
	// Reserve keeps an automatic reducer for runs that are long enough to pay for a wider search.
	Reserve bool
	// Handicap, if above 1, is how many times better than the others a trial must show the reducer to be. It stands for what
	// auto cannot count, such as slow work in a Filler.
	Handicap float64
	// New returns an error that gives the reason if the reducer cannot serve the problem.
	New func(Config, *Problem) (Reducer, error)
}

// Reducer takes part in one or more stages of a simulation, by being a [Sampler], a [Mirror], a
// [Reweighter], a [Conditioner] or a [Controller]. They run in that order.
type Reducer interface {
	// Describe names the reducer as it was set up, such as "control(spot)".
	Describe() string
}

// BlockSize is the number of paths that are simulated together.
const BlockSize = vm.Block

// Problem is what a reducer is asked to help with. Its functions are for use inside New.
type Problem struct {
	// Path is a simulated path to inspect. Its values never run.
	Path *Path
	// Automatic is set when auto asks, which prefers what is cheap.
	Automatic bool
	// Omitted is the families of controls that auto has found not to earn their cost. See [Control].
	Omitted []string
	// Jumps is set if the payoff may be discontinuous.
	Jumps bool
	// Unconditional is why the last price cannot be integrated out, or nil if it can.
	Unconditional error
	// Fit returns what fit computes, calling it at most once for a key. Anything estimated from pilot
	// paths belongs in one, so that the workers of a cluster receive it rather than repeat it.
	Fit func(key string, fit func() ([]float64, error)) ([]float64, error)
	// Probe compiles the discounted payoff as a function of the given draws.
	Probe func(draw func(Source) Draws) (Probe, error)
	// Normals fills a block with pilot normals that depend only on the seed and the stream.
	Normals func(stream int, dst []float64)
}

// Probe returns the payoffs of one block, in a slice that its next call reuses. The block's
// pseudo-random normals depend only on the stream, and fill supplies its columns.
type Probe func(stream int, fill func(column int, dst []float64)) ([]float64, error)

// Source is the raw material of draws.
type Source struct {
	// Times is the grid. Step k runs from Times[k] to Times[k+1].
	Times []float64
	// Drivers counts the process's, and then any that the engine adds for continuous monitoring.
	Drivers int
	// Uses reports whether the payoff depends on a draw.
	Uses func(step, driver int) bool
	// Normal is a new pseudo-random normal, drawn just before a step.
	Normal func(step int) Vec
	// Column is a vector that the sampler's Filler supplies just before a step.
	Column func(column, step int) Vec
}

// Draws is what drives each path of a block.
type Draws struct {
	Normals [][]Vec // by step, then driver
	Weight  Vec     // the likelihood ratio; Const(1) if the normals have their usual law
}

// Plain returns independent pseudo-random draws.
func (s Source) Plain() Draws {
	return s.Build(func(step, _ int) Vec { return s.Normal(step) })
}

// Build returns unweighted draws, calling normal for each in the order of time.
func (s Source) Build(normal func(step, driver int) Vec) Draws {
	d := Draws{Normals: make([][]Vec, len(s.Times)-1), Weight: Const(1)}
	for step := range d.Normals {
		d.Normals[step] = make([]Vec, s.Drivers)
		for driver := range s.Drivers {
			d.Normals[step][driver] = normal(step, driver)
		}
	}
	return d
}

// Sampler makes draws that depend on each other within a group of blocks. The error bar is computed
// across groups. A simulation has at most one.
type Sampler interface {
	// Groups divides a run of some blocks: it returns the blocks in a group, and the fewest groups.
	Groups(blocks int) (size, fewest int)
	Draw(Source) Draws
	// NewFiller is called once for each thread. A filler sees a group's blocks in order.
	NewFiller() Filler
}

// Filler writes the BlockSize values of a column, which must depend only on the block.
type Filler func(block *Block, column int, dst []float64)

// Block tells a Filler which block to fill, and gives it random numbers of the block's group.
type Block struct {
	Index, Count int // the block's place in its group, and the group's size
	// Uniforms and Normals fill dst with numbers that depend only on the group, the stream and the
	// index, so they can be made again.
	Uniforms, Normals func(stream, index int, dst []float64)
	// Sobol fills dst with the block's points in one of 256 dimensions of a sequence scrambled for the group.
	Sobol func(dimension int, dst []float64)
}

// Tuner is a Sampler that adapts itself to the whole estimator that it ends up in.
type Tuner interface {
	// Tune may run pilot groups through the estimator, visiting each block's values. What it returns is
	// passed to Use, there or on another machine.
	Tune(pilot func(groups int, visit func(block int, values []float64)) error) ([]float64, error)
	Use(tuning []float64)
}

// Mirror makes several paths of each one. Every copy must have the law of the original, and counts as a path.
type Mirror interface {
	Copies(Draws) []Draws
}

// Reweighter changes the law of the draws, and multiplies their weight by the likelihood ratio.
// A simulation has at most one.
type Reweighter interface {
	Reweight(Source, Draws) Draws
}

// Conditioner replaces a payment by its mean over the last price. A simulation has at most one.
type Conditioner interface {
	// Expect is the mean of payment over a lognormal price with the given mean, and variance of its logarithm.
	// It may be a random estimate, made with the spare standard normal.
	Expect(payment Profile, forward, variance, spare Vec) Vec
}

// Control is a value of a path whose mean is known.
type Control struct {
	Name  string
	Value Vec
	Mean  float64
	// Given marks a mean that the user supplied. It is checked against the pilot, and not used for Greeks.
	Given bool
	// MeanError is how far off a mean that was found numerically may be. It goes into the result's bias.
	MeanError float64
	// Family, if set, lets auto do without all the controls that have this one. It then makes the reducer again with
	// the family in [Problem].Omitted, and expects the other controls in the same order.
	Family string
}

// Controller offers controls. The engine fits their coefficients on pilot paths.
type Controller interface {
	// Controls returns the same controls, in the same order, for every path.
	Controls(*Path) []Control
}

// Combiner is a Controller whose controls enter other than linearly. The error is by the delta method.
type Combiner interface {
	// Combine estimates the price from the sample means of the payoff and the controls, and the true means.
	Combine(payoff float64, sampled, known []float64) float64
}

// Refiner is a Controller that needs a finer grid than the product's dates.
type Refiner interface {
	// StepsPerYear is the default for a simulation that ends at the horizon; 0 asks for nothing.
	StepsPerYear(horizon float64) float64
}
