package sampling

import (
	"math"

	"github.com/mcdsl/mcdsl/result"
)

func (t *Tally) addGradient(c Chunk) {
	if t.gradients[c.Bucket] == nil {
		t.gradients[c.Bucket] = make([]float64, len(c.Gradient))
	}
	for i, total := range c.Gradient {
		t.gradients[c.Bucket][i] += total
	}
}

// Derivative is the mean of one of a gradient's derivatives. No single path's is known, so its error comes from how the
// buckets differ, which are independent under any sampler.
func (t *Tally) Derivative(input int) (result.Estimate, *Shares) {
	var total, buckets float64
	for _, totals := range t.gradients {
		if totals != nil {
			total += totals[input]
			buckets++
		}
	}
	mean := total / t.Samples.N
	shares := new(Shares)
	for b, totals := range t.gradients {
		if totals != nil && buckets > 1 {
			shares[b] = (totals[input] - float64(t.byBucket[b].N*mean)) / t.Samples.N * math.Sqrt(buckets/(buckets-1))
		}
	}
	return result.Estimate{Value: mean, StdErr: shares.StdErr()}, shares
}

// Sized is an error of a given size that is split in the same way.
func (s *Shares) Sized(stdErr float64) *Shares {
	sized, size := new(Shares), s.StdErr()
	if size == 0 {
		sized[0] = stdErr
		return sized
	}
	sized.Add(s, stdErr/size)
	return sized
}
