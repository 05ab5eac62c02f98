package regression

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/compute/parallel"
	"github.com/mcdsl/mcdsl/internal/compute/stats"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
	"github.com/mcdsl/mcdsl/internal/numeric"
)

// shareLength is how the members are divided among threads. It does not depend on their number, so neither does any
// sum. Shorter shares would balance the threads better, but each ends by adding up the lanes of every sum.
const shareLength = 32 * vm.Block

// Design is the regressors of one fit, as vectors of one sample.
type Design struct {
	Shape Shape
	// Axes are standardised. The shape's variables come first, and the rest enter linearly.
	Axes [][]float64
	// Controls have mean 0 whatever the axes are. They take noise out of a fit, and are left out of predictions.
	Controls [][]float64
}

// Predictors counts the coefficients of a prediction: the shape's terms, then the other axes.
func (d Design) Predictors() int { return d.Shape.Size() + len(d.Axes) - d.Shape.Variables }

// Solution is the result of a fit.
type Solution struct {
	Coefficients []float64 // Of the predictors.
	OfControls   []float64
	// Deviation is the residual's weighted standard deviation.
	Deviation float64
}

// Fitter solves the normal equations of weighted least squares. It never stores the design matrix: a small program
// builds the terms of one block at a time, while they are in the cache.
type Fitter struct {
	kernels    *kernel.Set
	programs   *vm.Cache
	bases      map[Shape]*vm.Program
	workspaces []workspace // One for each thread.
}

// workspace is one thread's memory.
type workspace struct {
	shape    Shape
	machine  *vm.Machine
	rows     [][]float64
	weighted []float64
	sums     []kernel.Partials
}

// NewFitter returns a fitter that works on so many threads. The cache may be nil.
func NewFitter(kernels *kernel.Set, programs *vm.Cache, threads int) *Fitter {
	return &Fitter{
		kernels: kernels, programs: programs, bases: map[Shape]*vm.Program{}, workspaces: make([]workspace, threads),
	}
}

// Regress fits a target. The weights are 0 on the padding.
func (f *Fitter) Regress(ctx context.Context, design Design, target, weights []float64) (Solution, error) {
	predictors := design.Predictors()
	k := predictors + len(design.Controls)
	sums, err := f.crossProducts(ctx, design, target, weights)
	if err != nil {
		return Solution{}, err
	}
	gram := make([]float64, k*k)
	for i := range k {
		copy(gram[i*k:], sums[i*(i+1)/2:][:i+1])
	}
	targetRow := sums[k*(k+1)/2:]
	moments, square := targetRow[:k], targetRow[k]
	totalWeight := sums[0] // The first term is the constant 1.
	coefficients, _ := stats.Solve(gram, moments)
	return Solution{
		Coefficients: coefficients[:predictors],
		OfControls:   coefficients[predictors:],
		Deviation:    math.Sqrt(max(square-floats.Dot(coefficients, moments), 0) / totalWeight),
	}, nil
}

// Predict writes the fitted values to dst, whose padding it leaves undefined.
func (f *Fitter) Predict(ctx context.Context, design Design, coefficients, dst []float64) error {
	clear(dst)
	return f.sweep(ctx, design, len(dst), nil, func(_ *workspace, b block) {
		for k, row := range b.rows {
			f.kernels.AddScaled(dst[b.from:b.from+vm.Block], row, &coefficients[k])
		}
	})
}

// crossProducts returns the lower triangle, row by row, of the weighted sums of products of the predictors, the
// controls and the target.
func (f *Fitter) crossProducts(ctx context.Context, design Design, target, weights []float64) ([]float64, error) {
	const tile = 4 // Dots takes this many products at once.
	byShare := make([][]float64, shares(len(target)))
	extra := append(slices.Clone(design.Controls), target)
	err := f.sweep(ctx, design, len(target), extra, func(w *workspace, b block) {
		rows := b.rows
		if tiles := len(rows) * ((len(rows)-1)/tile + 1); len(w.sums) < tiles {
			w.sums = make([]kernel.Partials, tiles)
		}
		if b.endsShare {
			byShare[b.share] = make([]float64, 0, len(rows)*(len(rows)+1)/2)
		}
		next := 0
		for i, row := range rows {
			f.kernels.Apply(kernel.Mul, w.weighted, row, weights[b.from:b.from+vm.Block])
			for j := 0; j <= i; j += tile {
				others := [tile][]float64{rows[j], rows[min(j+1, i)], rows[min(j+2, i)], rows[min(j+3, i)]}
				f.kernels.Dots(&w.sums[next], w.weighted, &others)
				if b.endsShare {
					totals := w.sums[next].Totals()
					byShare[b.share] = append(byShare[b.share], totals[:min(tile, i+1-j)]...)
				}
				next++
			}
		}
	})
	if err != nil {
		return nil, err
	}
	for _, share := range byShare[1:] {
		floats.Add(byShare[0], share)
	}
	return byShare[0], nil
}

func shares(length int) int { return numeric.CeilDiv(length, shareLength) }

// block is the part of the design matrix that begins at one member.
type block struct {
	share, from int
	endsShare   bool
	// rows holds the shape's terms, the other axes, then the extra vectors.
	rows [][]float64
}

// sweep visits each block of vectors of some length. One thread visits all those of a share, in order.
func (f *Fitter) sweep(ctx context.Context, design Design, length int, extra [][]float64, visit func(*workspace, block)) error {
	shape := design.Shape
	program, err := f.basis(shape)
	if err != nil {
		return err
	}
	terms := shape.Size()
	stored := slices.Concat(design.Axes[shape.Variables:], extra)
	threads := min(len(f.workspaces), max(length/shareLength, 1)) // Part of a share is not worth waking one.
	return parallel.For(ctx, threads, shares(length), func(thread, share int) error {
		w := &f.workspaces[thread]
		if w.machine == nil || w.shape != shape {
			w.shape = shape
			w.machine = program.NewMachine()
			w.weighted = make([]float64, vm.Block)
		}
		w.rows = slices.Grow(w.rows[:0], terms+len(stored))
		b := block{share: share, from: share * shareLength, rows: w.rows[:terms+len(stored)]}
		w.machine.Columns = func(axis int, dst []float64) { copy(dst, design.Axes[axis][b.from:]) }
		keep := func(term int, values []float64) bool {
			b.rows[term] = values
			return true
		}
		for end := min(b.from+shareLength, length); b.from < end; b.from += vm.Block {
			w.machine.Run(keep)
			for k, vector := range stored {
				b.rows[terms+k] = vector[b.from : b.from+vm.Block]
			}
			b.endsShare = b.from+vm.Block == end
			visit(w, b)
		}
		return nil
	})
}

// basis is the program that makes a shape's terms from its variables.
func (f *Fitter) basis(shape Shape) (*vm.Program, error) {
	if program := f.bases[shape]; program != nil {
		return program, nil
	}
	g := graph.New()
	variables := make([]graph.Ref, shape.Variables)
	for k := range variables {
		variables[k] = g.Leaf(graph.Column, k, 0)
	}
	outputs := vm.Outputs(shape.terms(variables)...)
	for i := range outputs {
		outputs[i].Kept = true
	}
	program, err := f.programs.Compile(f.kernels, outputs)
	f.bases[shape] = program
	return program, err
}
