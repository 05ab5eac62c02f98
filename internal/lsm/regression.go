package lsm

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mcdsl/mcdsl/internal/graph"
	"github.com/mcdsl/mcdsl/internal/kernel"
	"github.com/mcdsl/mcdsl/internal/parallel"
	"github.com/mcdsl/mcdsl/internal/stats"
	"github.com/mcdsl/mcdsl/internal/vm"
)

// blocksPerShare is how the paths are divided among threads. It does not depend on their number, so
// neither does any sum.
const blocksPerShare = 32

// fitter does weighted least squares on the vector kernels, and reuses its memory from fit to fit.
type fitter struct {
	kernels *kernel.Set
	threads int
	longest int // that a vector can be

	members []int32
	length  int         // of a vector: the members, then zeros up to a whole block
	axes    [][]float64 // standardised; the shape's variables come first
	noise   [][]float64 // regressors of mean 0, which are left out of predictions

	vectors [][]float64
	inUse   int
	bases   map[Shape]*vm.Program
	benches []bench
	scratch [vm.Block]float64
	gains   [boundaryBins]float64
}

// bench is one thread's memory.
type bench struct {
	shape    Shape
	machine  *vm.Machine
	terms    []float64
	weighted [vm.Block]float64
	sums     []kernel.Partial
}

func (f *fitter) begin(members []int32) {
	f.members, f.length = members, (len(members)+vm.Block-1)/vm.Block*vm.Block
	f.axes, f.noise, f.inUse = nil, nil, 0
}

// blank returns a vector whose members' part is to be filled.
func (f *fitter) blank() []float64 {
	if f.inUse == len(f.vectors) {
		f.vectors = append(f.vectors, make([]float64, f.longest))
	}
	v := f.vectors[f.inUse][:f.length]
	f.inUse++
	clear(v[len(f.members):])
	return v
}

func (f *fitter) gather(c column) []float64 {
	v, values, mask := f.blank(), c.values, c.mask
	for k, i := range f.members {
		v[k] = values[int(i)&mask]
	}
	return v
}

func (f *fitter) ones() []float64 { return f.gather(column{values: []float64{1}}) }

// standardise rescales x in place, and reports whether it varies by more than rounding.
func (f *fitter) standardise(x []float64, family string) (Axis, bool) {
	n, first := len(f.members), x[0]
	var sum kernel.Partial
	f.kernels.Shift(x, x, &first)
	clear(x[n:])
	f.kernels.Sum(&sum, x)
	mean := sum.Total() / float64(n)
	f.kernels.Dot(&sum, x, x)
	deviation := math.Sqrt(sum.Total()/float64(n) - mean*mean)
	if !(deviation > 1e-11*math.Abs(first+mean)) || math.IsInf(deviation, 0) {
		return Axis{}, false
	}
	var low, high float64
	if family != "" {
		low, high = f.extreme(kernel.Min, x), f.extreme(kernel.Max, x) // the zeros at the end equal the first value
	}
	axis := fitAxis(family, first+mean, deviation, first+low, first+high)
	f.kernels.Affine(x, x, &axis.Scale, new((first-axis.Centre)*axis.Scale))
	clear(x[n:])
	return axis, true
}

func (f *fitter) extreme(op kernel.Op, x []float64) float64 {
	best := f.scratch[:]
	copy(best, x)
	for block := range slices.Chunk(x, len(best)) {
		f.kernels.Apply(op, best, best, block)
	}
	if op == kernel.Min {
		return floats.Min(best)
	}
	return floats.Max(best)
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
	program, err := vm.Compile(f.kernels, vm.Outputs(shape.terms(x)...))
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
	return parallel.For(ctx, f.threads, f.shares(), func(thread, share int) error {
		b := &f.benches[thread]
		if b.machine == nil || b.shape != shape {
			b.shape, b.machine, b.terms = shape, program.NewMachine(), make([]float64, size*vm.Block)
		}
		rows := append(slices.Collect(slices.Chunk(b.terms, vm.Block)), whole...)
		from, end := share*blocksPerShare*vm.Block, min((share+1)*blocksPerShare*vm.Block, f.length)
		b.machine.Columns = func(axis int, dst []float64) { copy(dst, f.axes[axis][from:]) }
		keep := func(term int, values []float64) bool { return copy(rows[term], values) > 0 }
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

// regress returns the coefficients of the terms and other axes, and the residual's standard deviation.
func (f *fitter) regress(ctx context.Context, shape Shape, target, weights []float64) (coefficients []float64, deviation float64, err error) {
	kept := shape.size() + len(f.axes) - shape.Variables
	k := kept + len(f.noise) // the target is row k
	byShare := make([][]float64, f.shares())
	err = f.sweep(ctx, shape, append(slices.Clone(f.noise), target), func(b *bench, share, from int, rows [][]float64, last bool) {
		if len(b.sums) < (k+1)*(k+2)/2 {
			b.sums = make([]kernel.Partial, (k+1)*(k+2)/2)
		}
		at := 0
		for i, row := range rows {
			f.kernels.Apply(kernel.Mul, b.weighted[:], row, weights[from:from+vm.Block])
			for _, other := range rows[:i+1] {
				if f.kernels.Dot(&b.sums[at], b.weighted[:], other); last {
					byShare[share] = append(byShare[share], b.sums[at].Total())
				}
				at++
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
	return coefficients[:kept], math.Sqrt(max(moment[k]-floats.Dot(coefficients, moment[:k]), 0) / sums[0]), nil
}

func (f *fitter) predict(ctx context.Context, shape Shape, coefficients, dst []float64) error {
	clear(dst)
	return f.sweep(ctx, shape, nil, func(_ *bench, _, from int, rows [][]float64, _ bool) {
		for k, row := range rows {
			f.kernels.AddScaled(dst[from:from+vm.Block], row, &coefficients[k])
		}
	})
}
