package sampling

import (
	"github.com/mcdsl/mcdsl/internal/compute/stats"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
	"github.com/mcdsl/mcdsl/result"
)

// Chunk is the statistics of some groups.
type Chunk struct {
	Bucket int
	// Samples takes each sample as an observation. Groups takes each group's means, if there is a sampler.
	Samples, Groups stats.Moments
	// Peak is, for each tracked value, the most that any one block adds to its sum of squares.
	Peak []float64
	// Sums has the total of each summed value.
	Sums []float64
	// Gradient has the total of each derivative, if the measure has a gradient.
	Gradient []float64
	// NotFinite is set if a tracked value was NaN or infinite, and BadGroup is then the first group with one.
	NotFinite bool
	BadGroup  int
}

// Tally is the chunks merged so far. The zero Tally is empty.
type Tally struct {
	// Samples, Groups, Peak and Sums are as in a Chunk.
	Samples, Groups stats.Moments
	Peak, Sums      []float64

	byBucket [Buckets]stats.Moments
	// squares is each bucket's sum of squares of the first tracked value.
	squares [Buckets]float64
	// gradients is each bucket's total of the chunks' own.
	gradients [Buckets][]float64
}

func (t *Tally) add(c Chunk) {
	t.Samples.Merge(c.Samples)
	t.Groups.Merge(c.Groups)
	if t.Peak == nil {
		t.Peak = make([]float64, len(c.Peak))
		t.Sums = make([]float64, len(c.Sums))
	}
	for i, peak := range c.Peak {
		t.Peak[i] = max(t.Peak[i], peak)
	}
	for i, sum := range c.Sums {
		t.Sums[i] += sum
	}
	t.byBucket[c.Bucket].Merge(stats.Moments{N: c.Samples.N, Mean: c.Samples.Mean})
	t.addGradient(c)
	if len(c.Samples.Spread) > 0 {
		t.squares[c.Bucket] += c.Samples.Squares(0)
	}
}

// Independent is the observations that are independent of each other: the groups under a sampler, and
// otherwise the samples.
func (t *Tally) Independent() *stats.Moments {
	if t.Groups.N > 0 {
		return &t.Groups
	}
	return &t.Samples
}

// Estimate is the mean of a tracked value, with its standard error.
func (t *Tally) Estimate(i int) result.Estimate {
	return result.Estimate{Value: t.Independent().Mean[i], StdErr: t.Independent().StdErr(i)}
}

// EffectiveSize is how many normal observations would know their variance as well as this run knows that of
// its first tracked value (Satterthwaite, 1946). A strong control can leave only rare, large errors, and then
// that is very few. It is found from how unevenly the buckets share the sum of squares.
func (t *Tally) EffectiveSize() float64 {
	var total float64
	for _, squares := range t.squares {
		total += squares
	}
	if total == 0 {
		return t.Independent().N
	}
	var scatter float64
	for b, squares := range t.squares {
		miss := squares/total - t.byBucket[b].N/t.Samples.N
		scatter += miss * miss
	}
	if t.Groups.N > 0 {
		// Having only so many groups adds to the doubt.
		scatter += 2 / (t.Groups.N - 1)
	}
	return min(1+2/scatter, t.Samples.N)
}

// RestsOnFew reports whether one block among many holds most of a tracked value's variance.
func (t *Tally) RestsOnFew(i int) bool {
	const manyBlocks = 8 // Among fewer, one often holds half by chance.
	return t.Samples.N >= manyBlocks*vm.Block && t.Peak[i] > 0.5*t.Samples.Squares(i)
}
