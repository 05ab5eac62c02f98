// Package bench measures the kernels and whole workloads. docs/performance.md has the results.
package bench

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/dsl"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
	"github.com/mcdsl/mcdsl/internal/compute/random"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
)

func BenchmarkKernel(b *testing.B) {
	ops := []struct {
		name string
		op   kernel.Op
	}{
		{"add", kernel.Add}, {"muladd", kernel.MulAdd}, {"div", kernel.Div}, {"sqrt", kernel.Sqrt}, {"max", kernel.Max}, {"less", kernel.Less},
		{"select", kernel.Select}, {"exp", kernel.Exp}, {"log", kernel.Log}, {"normcdf", kernel.NormCDF}, {"norminv", kernel.NormInv},
	}
	for _, set := range kernel.Available() {
		generator, partial, partials, scramble := new(kernel.Generator), new(kernel.Partial), new(kernel.Partials), new(kernel.Scramble)
		random.Key(1).Seed(generator)
		memory := make([]float64, 4096) // large enough to begin on a cache line
		x, dst := memory[:vm.Block], memory[vm.Block:2*vm.Block]
		set.Uniforms(x, generator)
		measure := func(name string, run func()) {
			b.Run(set.Name()+"/"+name, func(b *testing.B) {
				for b.Loop() {
					run()
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/vm.Block, "ns/value")
			})
		}
		for _, o := range ops {
			f := set.Func(o.op, 0)
			measure(o.name, func() { f(&dst[0], &x[0], &x[0], &x[0], vm.Block) })
		}
		mulMul, _ := kernel.Chain{{Op: kernel.Mul}, {Op: kernel.Mul}}.ID()
		measure("mul-mul", func() { set.Chain(mulMul, &memory[0], &kernel.Offsets{vm.Block}, vm.Block) })
		measure("four-dots", func() { set.Dots(partials, x, &[4][]float64{x, x, x, x}) })
		measure("seed", func() { random.Key(1).Seed(generator) })
		measure("uniforms", func() { set.Uniforms(dst, generator) })
		measure("normals", func() { set.Normals(dst, generator) })
		measure("sobol", func() { random.Key(1).Sobol(set, 3, 5, dst, scramble) })
		measure("dot", func() { set.Dot(partial, x, x) })
	}
}

func price(b *testing.B, workload, reducers string, paths int, options ...mcdsl.Option) {
	spec, err := mcdsl.Load("workloads/"+workload+".yaml", dsl.Set("reducers", dsl.Text(reducers)), dsl.Set("simulation.paths", dsl.Number(float64(paths))))
	if err != nil {
		b.Fatal(err)
	}
	reg := mcdsl.NewRegistry()
	for b.Loop() {
		if _, err := mcdsl.Price(b.Context(), reg, spec, append(options, mcdsl.WithThreads(1))...); err != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/float64(paths), "ns/path")
}

func BenchmarkWorkload(b *testing.B) {
	workloads := []struct {
		name  string
		paths int
	}{
		{"asian", 1 << 17}, {"rainbow", 1 << 22}, {"heston", 1 << 17}, {"lsm", 1 << 17}, {"autocall", 1 << 17},
		{"garch-asian", 1 << 17}, {"wide", 1 << 15}, {"smile", 1 << 20},
	}
	for _, set := range kernel.Available() {
		for _, workload := range workloads {
			b.Run(set.Name()+"/"+workload.name, func(b *testing.B) {
				b.Setenv("MCDSL_KERNELS", set.Name())
				price(b, workload.name, "none", workload.paths)
			})
		}
	}
}

func BenchmarkGreeks(b *testing.B) {
	for _, reducers := range []string{"none", "auto"} {
		b.Run(reducers+"/price", func(b *testing.B) { price(b, "asian", reducers, 1<<18) })
		b.Run(reducers+"/greeks", func(b *testing.B) { price(b, "asian", reducers, 1<<18, mcdsl.WithGreeks()) })
	}
}

func BenchmarkConditional(b *testing.B) {
	for _, reducers := range []string{"none", "conditional"} {
		b.Run(reducers, func(b *testing.B) { price(b, "heston", reducers, 1<<17) })
	}
}

// BenchmarkScalarAsian is the asian workload as a plain Go loop, which the pure Go kernels must not trail.
func BenchmarkScalarAsian(b *testing.B) {
	r, total := rand.New(rand.NewPCG(1, 2)), 0.0
	for b.Loop() {
		x, sum := 0.0, 0.0
		for range 365 {
			x += 0.03/365 + 0.2/math.Sqrt(365)*r.NormFloat64()
			sum += math.Exp(x)
		}
		total += max(100*sum/365-100, 0)
	}
	b.ReportMetric(math.Exp(-0.05)*total/float64(b.N), "price")
}
