// Package arithmetic tells whether two machines round alike.
//
// The kernels give the same bits everywhere, but the constants that they are given come from ordinary Go, and that
// does not. Package math has its own assembly for each architecture, and on amd64 its Exp depends on whether the CPU
// has fused multiply-adds. The compiler fuses x*y + z on arm64, and on amd64 under GOAMD64=v3. And gonum's assembly
// adds in another order than its plain Go does. So each machine does the same sums, and a hash of their bits
// stands for its arithmetic.
package arithmetic

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math"
	"math/cmplx"
	"runtime"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// probes is how many arguments each function gets. Two ways of rounding Exp differ on about one argument in ten,
// so this leaves room for much rarer differences, and takes about a millisecond.
const probes = 1024

// Fingerprint names this process's arithmetic, in words that help to find why two differ.
func Fingerprint() string { return fingerprint() }

var fingerprint = sync.OnceValue(func() string {
	arguments := make([]float64, probes)
	for i := range arguments {
		arguments[i] = (float64(i) + 0.5) / probes * (1 - 1/math.Pi/probes) // They fill (0, 1), and use all their bits.
	}
	fusing := "no fusing"
	if compilerFuses() { // Which products it fuses is up to its version.
		fusing = "fusing by " + runtime.Version()
	}
	return fmt.Sprintf("%s with math %s, gonum %s and %s",
		runtime.GOARCH, digest(probeMath(arguments)), digest(probeGonum(arguments)), fusing)
})

func digest(values []float64) string {
	var bits []byte
	for _, x := range values {
		bits = binary.LittleEndian.AppendUint64(bits, math.Float64bits(x))
	}
	hash := sha256.Sum256(bits)
	return fmt.Sprintf("%x", hash[:4])
}

//go:noinline
func multiplyAdd(x, y, z float64) float64 { return x*y + z }

// compilerFuses looks for the part of a product that rounding it would lose.
func compilerFuses() bool {
	const small = 0x1p-30
	return multiplyAdd(1+small, 1-small, -1) != 0
}

func probeMath(arguments []float64) (values []float64) {
	for _, u := range arguments {
		x := 16 * (u - 0.5)
		logGamma, _ := math.Lgamma(20 * u)
		z := cmplx.Log(cmplx.Sqrt(cmplx.Exp(complex(x, u))))
		values = append(values,
			math.Exp(x), math.Expm1(x), math.Log(u), math.Log1p(u), math.Pow(u, x), math.Cbrt(x), math.Hypot(u, x),
			math.Erf(x), math.Erfc(x), math.Erfinv(u), logGamma,
			math.Sin(x), math.Cos(x), math.Atan2(u, x), math.Tanh(x), real(z), imag(z),
		)
	}
	return values
}

// probeGonum takes sums of products, and factors a covariance matrix in the two ways that a correlation may be.
func probeGonum(arguments []float64) []float64 {
	const size = 16
	var covariance mat.SymDense
	covariance.SymOuterK(1, mat.NewDense(size, probes/size, arguments))
	for i := range size {
		covariance.SetSym(i, i, covariance.At(i, i)+1)
	}
	var values []float64
	for n := size; n <= probes; n += size {
		values = append(values, floats.Dot(arguments[:n], arguments[probes-n:]), floats.Norm(arguments[:n], 2))
	}
	var cholesky mat.Cholesky
	if cholesky.Factorize(&covariance) {
		var factor mat.TriDense
		cholesky.LTo(&factor)
		values = append(values, mat.DenseCopyOf(&factor).RawMatrix().Data...)
	}
	var eigen mat.EigenSym
	if eigen.Factorize(&covariance, false) {
		values = append(values, eigen.Values(nil)...)
	}
	return values
}
