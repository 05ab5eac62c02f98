// Package engine takes a spec to its price in four stages. Each stage is a value that never changes, and is
// made from the one before:
//
//   - [Checked] is a spec that has been read against a registry.
//   - [Plan] has the contract compiled, joined to its process and laid on a grid.
//   - [Fitted] has all that is estimated before the pricing paths: the exercise policy and the reducers.
//   - [Run] is the price, with whatever else was asked for.
//
// So another way to price the same spec is just another value, and a worker joins a run by taking over its
// [Estimates]. The engine names no process and no reducer.
package engine

import (
	"context"
	"errors"
	"runtime"
	"slices"

	"github.com/mcdsl/mcdsl/dsl"
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/pricing/fits"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
	"github.com/mcdsl/mcdsl/registry"
	"github.com/mcdsl/mcdsl/result"
)

// Version is this release. Machines of one cluster must agree on it, so raise it with any change that can
// move a result's last bit.
const Version = "1.4.0"

// DefaultPaths is the size of a run that the spec leaves open.
const DefaultPaths = 1 << 18

// MaxThreads bounds Options.Threads.
const MaxThreads = 4096

// Options are the choices that do not belong to a spec. None of them changes the price.
type Options struct {
	// Threads is 0 for one on each core.
	Threads              int
	Greeks, Risk, Bounds bool
	// Fits is what the process has already fitted for the same spec, on another machine. It may be nil.
	Fits fits.Known
	// Progress may be nil.
	Progress func(result.Progress)

	kept kept
}

// IsPlain reports whether only the price is asked for.
func (o Options) IsPlain() bool { return !o.Greeks && !o.Risk && !o.Bounds }

// Report tells whoever is watching how the run stands.
func (o Options) Report(progress result.Progress) {
	if o.Progress != nil {
		o.Progress(progress)
	}
}

func (o Options) threads() int {
	if o.Threads <= 0 {
		return min(runtime.GOMAXPROCS(0), MaxThreads)
	}
	return min(o.Threads, MaxThreads)
}

// Open takes a spec through the stages that simulate nothing.
func Open(reg *registry.Registry, spec *dsl.Spec, options Options) (*Plan, error) {
	checked, err := Check(reg, spec)
	if err != nil {
		return nil, err
	}
	return checked.Plan(options)
}

// Price takes a plan through the remaining stages, on this machine.
func (p *Plan) Price(ctx context.Context) (*Run, error) { return p.PriceOn(ctx, nil) }

// PriceOn is Price with the pricing paths and the Greeks run elsewhere. Pilots, training and bounds stay here.
func (p *Plan) PriceOn(ctx context.Context, remote Remote) (*Run, error) {
	ofOutputs, err := p.ForOutputs()
	if err != nil {
		return nil, err
	}
	fitted, err := p.Fit(ctx, Estimates{})
	if err != nil {
		return nil, err
	}
	run, err := fitted.Run(ctx, remote)
	if err != nil || ofOutputs == nil {
		return run, err
	}
	err = run.addOutputs(ctx, ofOutputs, remote)
	if err != nil && ctx.Err() == nil {
		return nil, err
	}
	return run, err
}

// Guard is deferred by whatever builds paths for a spec. It turns a plugin's panic into an error, and a path
// that is past a limit into a fault of the spec.
func Guard(t *terms.Terms, err *error) {
	model.Catch(recover(), err)
	if _, tooLarge := errors.AsType[graph.TooLarge](*err); tooLarge {
		*err = source.Mended(t.Product.Pos.Errorf("%v", *err), "use fewer dates, steps or assets")
	}
}

// Warnings are a result's, in the order in which they arose.
type Warnings []string

// With returns the warnings followed by those of some others that are new. It leaves the receiver as it was.
func (w Warnings) With(others ...string) Warnings {
	all := append(Warnings{}, w...)
	for _, warning := range others {
		if !slices.Contains(all, warning) {
			all = append(all, warning)
		}
	}
	return all
}
