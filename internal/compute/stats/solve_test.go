package stats

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
)

// The reference is gonum's QR solution on just the independent columns. Above 64 columns LAPACK works in blocks.
func TestSolveFitsAsQRDoesWhateverIsCollinearOrZero(t *testing.T) {
	for _, independent := range []int{1, 2, 9, 70, 150} {
		const rows = 400
		r, k := rand.New(rand.NewPCG(1, uint64(independent))), independent+3
		x, y := mat.NewDense(rows, k, nil), mat.NewVecDense(rows, nil)
		for i := range rows {
			row := x.RawRowView(i)
			for j := range independent {
				row[3+j] = r.NormFloat64() * math.Pow(10, float64(j%7-3))
			}
			row[1], row[2] = -row[3], 2*row[3]+row[k-1]
			y.SetVec(i, r.NormFloat64()+row[2])
		}
		var gram mat.Dense
		var moment, reference, want, got mat.VecDense
		gram.Mul(x.T(), x)
		moment.MulVec(x.T(), y)
		coefficients, rank := Solve(gram.RawMatrix().Data, moment.RawVector().Data)
		if err := reference.SolveVec(x.Slice(0, rows, 3, k), y); err != nil {
			t.Fatal(err)
		}
		want.MulVec(x.Slice(0, rows, 3, k), &reference)
		got.MulVec(x, mat.NewVecDense(k, coefficients))
		if rank != independent || !mat.EqualApprox(&got, &want, 1e-6) {
			t.Errorf("%d independent columns: rank %d, and a first fitted value of %g, want %g", independent, rank, got.AtVec(0), want.AtVec(0))
		}
	}
}

func TestSolveGivesZeroWhereThereIsNothingToFit(t *testing.T) {
	for _, size := range []float64{0, math.NaN(), math.Inf(1)} {
		if coefficients, rank := Solve([]float64{size}, []float64{1}); rank != 0 || coefficients[0] != 0 {
			t.Errorf("a column of size %g gives %v, of rank %d", size, coefficients, rank)
		}
	}
	if coefficients, rank := Solve(nil, nil); rank != 0 || len(coefficients) != 0 {
		t.Errorf("no columns give %v, of rank %d", coefficients, rank)
	}
}
