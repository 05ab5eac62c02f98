package exercise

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
)

// blocksPerShare is how the paths are divided among threads. It does not depend on their number, so
// neither does any sum.
const blocksPerShare = 32

// fitter does weighted least squares on the vector kernels, and reuses its memory from fit to fit.
type fitter struct {
	sample
	threads int

	axes  [][]float64 // standardised; the shape's variables come first
	noise [][]float64 // regressors of mean 0, which are left out of predictions

	bases   map[Shape]*vm.Program
	benches []bench
}

// begin takes back all vectors.
func (f *fitter) begin() { f.inUse, f.axes, f.noise = 0, f.axes[:0], f.noise[:0] }

// bench is one thread's memory.
type bench struct {
	shape    Shape
	machine  *vm.Machine
	rows     [][]float64
	weighted []float64
	sums     []kernel.Partials
}

func (f *fitter) basis(shape Shape) (*vm.Program, error) {
	if f.bases == nil {
		f.bases, f.benches = map[Shape]*vm.Program{}, make([]bench, f.threads)
	}
	if program := f.bases[shape]; program != nil {
		return program, nil
	}
	g, x := graph.New(), make([]graph.Ref, shape.Variables)
	for k := range x {
		x[k] = g.Leaf(graph.Column, k, 0)
	}
	outputs := vm.Outputs(shape.terms(x)...)
	for i := range outputs {
		outputs[i].Kept = true
	}
	program, err := vm.Compile(f.kernels, outputs)
	f.bases[shape] = program
	return program, err
}

func (f *fitter) shares() int { return (f.length/vm.Block + blocksPerShare - 1) / blocksPerShare }

// sweep visits each block with its regressors: the shape's terms, the other axes, then the extra vectors.
func (f *fitter) sweep(ctx context.Context, shape Shape, extra [][]float64, visit func(b *bench, share, from int, rows [][]float64, last bool)) error {
	program, err := f.basis(shape)
	if err != nil {
		return err
	}
	size, whole := shape.size(), slices.Concat(f.axes[shape.Variables:], extra)
	threads := min(f.threads, max(f.length/(blocksPerShare*vm.Block), 1)) // part of a share is not worth waking one
	return parallel.For(ctx, threads, f.shares(), func(thread, share int) error {
		b := &f.benches[thread]
		if b.machine == nil || b.shape != shape {
			b.shape, b.machine, b.weighted = shape, program.NewMachine(), make([]float64, vm.Block)
		}
		b.rows = slices.Grow(b.rows[:0], size+len(whole))
		rows := b.rows[:size+len(whole)]
		from, end := share*blocksPerShare*vm.Block, min((share+1)*blocksPerShare*vm.Block, f.length)
		b.machine.Columns = func(axis int, dst []float64) { copy(dst, f.axes[axis][from:]) }
		keep := func(term int, values []float64) bool {
			rows[term] = values
			return true
		}
		for ; from < end; from += vm.Block {
			b.machine.Run(keep)
			for k, vector := range whole {
				rows[size+k] = vector[from : from+vm.Block]
			}
			visit(b, share, from, rows, from+vm.Block == end)
		}
		return nil
	})
}

func (f *fitter) predictors(shape Shape) int { return shape.size() + len(f.axes) - shape.Variables }

// regress returns the coefficients of the terms, the other axes and the noise, and the residual's standard deviation.
func (f *fitter) regress(ctx context.Context, shape Shape, target, weights []float64) (coefficients []float64, deviation float64, err error) {
	k := f.predictors(shape) + len(f.noise) // the target is row k
	byShare := make([][]float64, f.shares())
	err = f.sweep(ctx, shape, append(slices.Clone(f.noise), target), func(b *bench, share, from int, rows [][]float64, last bool) {
		if tiles := (k + 1) * (k/4 + 1); len(b.sums) < tiles {
			b.sums = make([]kernel.Partials, tiles)
		}
		if last {
			byShare[share] = make([]float64, 0, (k+1)*(k+2)/2)
		}
		sums := b.sums
		for i, row := range rows {
			f.kernels.Apply(kernel.Mul, b.weighted, row, weights[from:from+vm.Block])
			for j := 0; j <= i; j, sums = j+4, sums[1:] {
				if f.kernels.Dots(&sums[0], b.weighted, &[4][]float64{rows[j], rows[min(j+1, i)], rows[min(j+2, i)], rows[min(j+3, i)]}); last {
					totals := sums[0].Totals()
					byShare[share] = append(byShare[share], totals[:min(4, i+1-j)]...)
				}
			}
		}
	})
	if err != nil {
		return nil, 0, err
	}
	sums := byShare[0]
	for _, share := range byShare[1:] {
		floats.Add(sums, share)
	}
	gram := make([]float64, k*k)
	for i := range k {
		copy(gram[i*k:], sums[i*(i+1)/2:][:i+1])
	}
	moment := sums[k*(k+1)/2:]
	coefficients, _ = stats.Solve(gram, moment[:k])
	return coefficients, math.Sqrt(max(moment[k]-floats.Dot(coefficients, moment[:k]), 0) / sums[0]), nil
}

func (f *fitter) predict(ctx context.Context, shape Shape, coefficients, dst []float64) error {
	clear(dst)
	return f.sweep(ctx, shape, nil, func(_ *bench, _, from int, rows [][]float64, _ bool) {
		for k, row := range rows {
			f.kernels.AddScaled(dst[from:from+vm.Block], row, &coefficients[k])
		}
	})
}
