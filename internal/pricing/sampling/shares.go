package sampling

import "math"

// Shares splits an estimate's error among the buckets, so that their squares add up to its variance.
// The errors of estimates from the same seed add share by share.
type Shares [Buckets]float64

// Add adds a multiple of another estimate's error.
func (s *Shares) Add(other *Shares, times float64) {
	for b, share := range other {
		s[b] += times * share
	}
}

// StdErr is the size of the error.
func (s *Shares) StdErr() (size float64) {
	for _, share := range s {
		size = math.Hypot(size, share)
	}
	return size
}

// Shares splits the known standard error of a weighted sum of the first tracked values.
func (t *Tally) Shares(weights []float64, stdErr float64) *Shares {
	shares := new(Shares)
	for b, bucket := range t.byBucket {
		if bucket.N == 0 {
			continue
		}
		for i, weight := range weights {
			shares[b] += weight * bucket.N * (bucket.Mean[i] - t.Samples.Mean[i])
		}
	}
	size := shares.StdErr()
	if size == 0 {
		// A single block does not show how it moves with other estimates, so assume that it does.
		shares[0], size = 1, 1
	}
	for b := range shares {
		shares[b] *= stdErr / size
	}
	return shares
}
