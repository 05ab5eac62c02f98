//go:build !linux

package lsm

func allocate(n int) (values []float64, release func()) { return make([]float64, n), func() {} }
