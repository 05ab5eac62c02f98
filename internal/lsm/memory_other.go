//go:build !linux

package lsm

func mapHugePages(int) (values []float64, release func()) { return nil, nil }
