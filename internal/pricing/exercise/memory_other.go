//go:build !linux

package exercise

func mapHugePages(int) (values []float64, release func()) { return nil, nil }
