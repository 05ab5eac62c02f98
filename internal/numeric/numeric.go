// Package numeric has the few small functions on numbers that packages of every layer need.
package numeric

import "math"

// IsFinite reports whether x is neither NaN nor infinite.
func IsFinite(x float64) bool { return !math.IsNaN(x) && !math.IsInf(x, 0) }

// CeilDiv is a/b rounded up, for a from 0 and b from 1.
func CeilDiv(a, b int) int { return (a + b - 1) / b }

// Bisect halves a bracket so many times, around the point where a rising function passes through 0.
func Bisect(f func(float64) float64, low, high float64, halvings int) (below, above float64) {
	for range halvings {
		middle := (low + high) / 2
		if f(middle) < 0 {
			low = middle
		} else {
			high = middle
		}
	}
	return low, high
}
