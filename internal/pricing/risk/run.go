package risk

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/random"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
	"github.com/mcdsl/mcdsl/internal/numeric"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/internal/pricing/sampling"
	"github.com/mcdsl/mcdsl/result"
)

// Job is the price whose derivatives are to be measured, and where.
type Job struct {
	Price    result.Estimate
	Losses   Losses
	StepBias StepBias
	// Second plans the same derivatives for a second opinion. It returns nil if there can be none.
	Second func(context.Context) (*Plan, error)
	// Batch covers all the price's groups.
	Batch    sampling.Batch
	Machines sampling.Machines
	// Progress hears what share of the work is done.
	Progress func(done float64)
}

// measured is a reading's estimate at one level.
type measured struct {
	reading  reading
	estimate result.Estimate
	shares   *sampling.Shares
	// bias is what the smoothing seems to leave, and clearBias the part of that which is beyond doubt.
	bias, clearBias float64
	// usual is the estimate at the usual level. secondGap is how far a second opinion is from that, if there is one.
	usual            sampled
	secondGap        float64
	hasSecondOpinion bool
	blur             blur
}

func (m measured) error() float64 { return math.Hypot(m.estimate.StdErr, m.bias) }

// run is a plan being measured.
type run struct {
	plan     *Plan
	job      Job
	done     int // parts
	isSecond bool
	// stepBias is what the steps are taken to leave in the price, for the derivatives that have no second opinion.
	stepBias float64
	warnings []string
}

// Run measures the derivatives.
func (p *Plan) Run(ctx context.Context, job Job) (*Report, error) {
	r := run{plan: p, job: job, warnings: slices.Clone(p.warnings)}
	var all []measured
	for part := range p.needed {
		found, err := r.partOrStandIns(ctx, part)
		if err != nil {
			return nil, err
		}
		all = append(all, found...)
		r.done++
	}
	r.addBlur(all)
	r.stepBias = job.StepBias.Least
	if r.wantsSecondOpinion(all) {
		r.stepBias = job.StepBias.likely()
		if err := r.addSecondOpinion(ctx, all); err != nil {
			return nil, err
		}
	}
	return r.report(all), nil
}

// partOrStandIns turns to finite differences if a sweep is too large, or meets a derivative that is not a number.
func (r *run) partOrStandIns(ctx context.Context, part int) ([]measured, error) {
	found, err := r.part(ctx, part)
	bad, notFinite := errors.AsType[sampling.NotFiniteError](err)
	_, tooLarge := errors.AsType[graph.TooLarge](err)
	standIns := r.plan.standIns[part]
	if !notFinite && !tooLarge {
		return found, err
	}
	if len(standIns) == 0 && notFinite {
		return nil, r.plan.pricing.Estimator.Diagnose(ctx, bad.Batch)
	}
	if len(standIns) == 0 {
		return nil, err
	}
	found = nil
	for _, standIn := range standIns {
		more, err := r.partOrStandIns(ctx, standIn)
		if err != nil {
			return nil, err
		}
		found = append(found, more...)
	}
	return found, nil
}

// part measures a part at the usual level, and sizes its bias from a short run at twice the widths. While the bias is
// what limits a derivative, it halves the widths and runs again. Each derivative keeps its best level.
func (r *run) part(ctx context.Context, part int) (best []measured, err error) {
	defer model.Recover(&err)
	whole := r.wholeBatch()
	best, err = r.measure(ctx, part, 0, whole)
	if err != nil || !slices.ContainsFunc(best, func(m measured) bool { return m.reading.smoothed }) {
		return best, err
	}
	wider, err := r.measure(ctx, part, checkLevel, r.shortBatch(whole, checkShare))
	if err != nil {
		return nil, err
	}
	sizeBias(best, wider)
	latest := slices.Clone(best)
	for level := 1; level <= lastLevel && r.biasLimits(latest); level++ {
		wider = latest
		latest, err = r.measure(ctx, part, level, whole)
		if err != nil {
			return nil, err
		}
		sizeBias(latest, wider)
		for _, m := range latest {
			k := slices.IndexFunc(best, func(b measured) bool { return b.reading.name == m.reading.name })
			// A wider level is at least as wrong as it is far from this one.
			best[k].bias = max(best[k].bias, clearGap(best[k].estimate, m.estimate))
			if m.error() < best[k].error() {
				m.usual = best[k].usual
				best[k] = m
			}
		}
	}
	return best, nil
}

// wholeBatch has the price's groups, in whole blocks, and enough of them for an error to be told.
func (r *run) wholeBatch() sampling.Batch {
	const fewestBlocks = 32
	b := r.job.Batch
	groups := max(b.Groups, numeric.CeilDiv(fewestBlocks, b.Blocks))
	return sampling.Batch{Purpose: random.Pricing, Groups: groups, Blocks: b.Blocks, LastSamples: vm.Block}
}

// One path in checkShare is run again with wider kernels.
const checkShare = 8

// shortBatch has about one in so many of a batch's paths. Where blocks are independent they are joined into a few groups, since each
// bucket's gradient takes time to turn into derivatives.
func (r *run) shortBatch(b sampling.Batch, share int) sampling.Batch {
	const fewestGroups = 16
	b.Groups = min(max(b.Groups/share, fewestGroups), b.Groups)
	if !r.plan.pricing.Estimator.HasSampler() && b.Groups > fewestGroups {
		b.Blocks = b.Groups / fewestGroups
		b.Groups = fewestGroups
	}
	return b
}

// clearGap is the part of the distance between two estimates that chance does not explain.
func clearGap(a, b result.Estimate) float64 {
	return max(math.Abs(a.Value-b.Value)-byChance(a, b), 0)
}

// likelyGap takes chance off in squares. It is the better estimate, but noise alone more often makes it large.
func likelyGap(a, b result.Estimate) float64 {
	gap := math.Abs(a.Value - b.Value)
	return math.Sqrt(clearGap(a, b) * (gap + byChance(a, b)))
}

func byChance(a, b result.Estimate) float64 {
	const standardErrors = 2
	return standardErrors * math.Hypot(a.StdErr, b.StdErr)
}

// sizeBias takes the bias to go with the square of the width, so that it is a third of the gap to twice that width
// (Richardson's rule). Most of the kernels and stencils do better, once the width is small enough.
func sizeBias(narrow, wide []measured) {
	byName := map[Greek]result.Estimate{}
	for _, m := range wide {
		byName[m.reading.name] = m.estimate
	}
	for k, m := range narrow {
		if other, found := byName[m.reading.name]; found && m.reading.smoothed {
			narrow[k].bias = likelyGap(m.estimate, other) / 3
			narrow[k].clearBias = clearGap(m.estimate, other) / 3
		}
	}
}

// biasLimits reports whether any derivative's bias is both above its other errors and large enough to matter. Among a
// surface's quotes, or a curve's pillars, that is judged against the largest.
func (r *run) biasLimits(all []measured) bool {
	const mattersFrom = 0.002
	all = slices.Clone(all)
	r.addBlur(all)
	largest := largestByFamily(all)
	return slices.ContainsFunc(all, func(m measured) bool {
		others := math.Hypot(math.Hypot(m.estimate.StdErr, r.policyError(m)), m.blur.bySteps.StdErr())
		return m.clearBias > others && m.clearBias > mattersFrom*largest[m.reading.name.Family()]
	})
}

// policyError is what exercise adds to a derivative's error. One that no path feels has none.
func (r *run) policyError(m measured) float64 {
	if m.estimate == (result.Estimate{}) {
		return 0
	}
	return r.job.Losses.errorOf(r.plan.inputs[m.reading.input], m.reading.name, m.estimate.Value)
}

// measure runs a part at one level.
func (r *run) measure(ctx context.Context, part, level int, batch sampling.Batch) ([]measured, error) {
	compiled, err := r.plan.parts[part].compile(ctx, level)
	if err != nil || len(compiled.readings) == 0 && len(compiled.warnings) == 0 {
		return nil, err
	}
	if level == 0 {
		r.warnings = append(r.warnings, compiled.warnings...)
	}
	var progress func(float64)
	if level == 0 && part < r.plan.needed && !r.isSecond {
		progress = func(done float64) { r.job.Progress((float64(r.done) + done) / float64(r.plan.needed)) }
	}
	task := sampling.Task{Kind: r.plan.kind, Part: part, Level: level, Second: r.isSecond}
	tally := new(sampling.Tally)
	// A long path's registers would fill the memory if each of many threads had its own.
	const mostMemory, fewestThreads = 256 << 20, 2
	machines := r.job.Machines
	machines.Threads = min(machines.Threads, max(mostMemory/(compiled.measure.Program().Memory()+1), fewestThreads))
	if err := compiled.measure.NewRunner(machines, task).Run(ctx, compiled.measure.Chunked(batch), tally, progress); err != nil {
		return nil, err
	}
	found := make([]measured, len(compiled.readings))
	for k, reading := range compiled.readings {
		m := measured{reading: reading}
		if reading.swept {
			m.estimate, m.shares = tally.Derivative(reading.place)
		} else {
			m.estimate = tally.Estimate(reading.place)
			m.shares = tally.Shares(append(make([]float64, reading.place), 1), m.estimate.StdErr)
		}
		m.usual = sampled{m.estimate.Value, m.shares}
		floor := reading.floorByValue*math.Abs(m.estimate.Value) + reading.floorByPrice*math.Abs(r.job.Price.Value)
		if m.estimate != (result.Estimate{}) {
			m.estimate.StdErr = max(m.estimate.StdErr, floor)
		}
		found[k] = m
	}
	return found, nil
}
