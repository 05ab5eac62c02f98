package processes

import (
	"cmp"
	"slices"
)

// meanVariances is the mean of Heston's variance given the price, at some times after 0.
type meanVariances []meanVariance

// meanVariance is that mean at one time. It is linear between equally spaced logs of the price over its forward,
// which reach so far each way, and flat beyond them.
type meanVariance struct {
	time, reach float64
	values      []float64
}

func (m meanVariance) at(moneyness float64) float64 {
	last := len(m.values) - 1
	place := min(max((moneyness/m.reach+1)/2, 0), 1) * float64(last)
	i := min(int(place), last-1)
	return m.values[i] + (place-float64(i))*(m.values[i+1]-m.values[i])
}

// at is linear between the times, and flat outside them.
func (means meanVariances) at(t float64) func(moneyness float64) float64 {
	i, _ := slices.BinarySearchFunc(means, t, func(m meanVariance, t float64) int { return cmp.Compare(m.time, t) })
	if i == 0 || i == len(means) {
		return means[max(i-1, 0)].at
	}
	before, after := means[i-1], means[i]
	share := (t - before.time) / (after.time - before.time)
	return func(x float64) float64 { return (1-share)*before.at(x) + share*after.at(x) }
}

// appendTo writes the means as plain numbers, for a fit to keep.
func (means meanVariances) appendTo(numbers []float64) []float64 {
	numbers = append(numbers, float64(len(means)), float64(len(means[0].values)))
	for _, m := range means {
		numbers = append(append(numbers, m.time, m.reach), m.values...)
	}
	return numbers
}

// readMeanVariances is the inverse of appendTo. It also returns the numbers that follow.
func readMeanVariances(numbers []float64) (means meanVariances, rest []float64) {
	times, nodes, rest := int(numbers[0]), int(numbers[1]), numbers[2:]
	for range times {
		means = append(means, meanVariance{time: rest[0], reach: rest[1], values: rest[2 : 2+nodes]})
		rest = rest[2+nodes:]
	}
	return means, rest
}

// movedLike is the means changed in the proportions in which some others have changed.
func (means meanVariances) movedLike(before, after meanVariances) (moved meanVariances) {
	for _, m := range means {
		was, is := before.at(m.time), after.at(m.time)
		values := make([]float64, len(m.values))
		for i, value := range m.values {
			x := m.reach * (2*float64(i)/float64(len(values)-1) - 1)
			values[i] = value * is(x) / was(x)
		}
		moved = append(moved, meanVariance{m.time, m.reach, values})
	}
	return moved
}
