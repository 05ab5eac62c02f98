//go:build !linux

package lsm

func allocate(n int) []float64 { return make([]float64, n) }
