package leastsq

import "math"

// normalMatrix is the lower half of JᵀJ, by rows, for a Jacobian J of n columns.
func normalMatrix(jacobian []float64, n int) []float64 {
	normal := make([]float64, n*n)
	for ; len(jacobian) > 0; jacobian = jacobian[n:] {
		for j, x := range jacobian[:n] {
			if x == 0 { // as most entries of a penalty's rows are
				continue
			}
			row := normal[j*n : j*n+j+1]
			for k, y := range jacobian[:len(row)] {
				row[k] += x * y
			}
		}
	}
	return normal
}

// transposeTimes is Jᵀr.
func transposeTimes(jacobian, residuals []float64) []float64 {
	product := make([]float64, len(jacobian)/len(residuals))
	for i, r := range residuals {
		if r == 0 {
			continue
		}
		for j, x := range jacobian[i*len(product):][:len(product)] {
			product[j] += x * r
		}
	}
	return product
}

// cholesky is a lower triangular root, by rows, with the reciprocals of its diagonal in place of that. An unknown
// that the earlier ones already explain has a reciprocal of 0, and so does not move. gonum's refuses such a matrix.
type cholesky []float64

// factorise takes the root of a normal matrix whose diagonal is raised by the factor 1 + damping.
func factorise(normal []float64, n int, damping float64) cholesky {
	const leastUnexplained = 1e-14 // of a column's square, below which only rounding is left
	root := make(cholesky, n*n)
	for j := range n {
		row := root[j*n : j*n+j+1]
		left := normal[j*n+j] * (1 + damping)
		for k := range j {
			sum := normal[j*n+k]
			for i, x := range root[k*n : k*n+k] {
				sum -= x * row[i]
			}
			row[k] = sum * root[k*n+k]
			left -= row[k] * row[k]
		}
		if left > leastUnexplained*normal[j*n+j] {
			row[j] = 1 / math.Sqrt(left)
		}
	}
	return root
}

func (root cholesky) solve(right []float64) []float64 {
	n := len(right)
	x := make([]float64, n)
	for j, sum := range right {
		for k, weight := range root[j*n : j*n+j] {
			sum -= weight * x[k]
		}
		x[j] = sum * root[j*n+j]
	}
	for j := n - 1; j >= 0; j-- {
		x[j] *= root[j*n+j]
		for k, weight := range root[j*n : j*n+j] {
			x[k] -= weight * x[j]
		}
	}
	return x
}
