// Package loss sizes what a price loses to its exercise policy, and to the grid of dates that stands for an American right.
package loss

import (
	"context"
	"math"

	"github.com/mcdsl/mcdsl/internal/pricing/exercise"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
)

// Bias is what lies between the mean of a policy's paths and the true price, where exercise is at its best and an
// American right is open at every instant.
type Bias struct {
	// Correction is the part that is known, and is to be added to the price.
	Correction float64
	// Size estimates how far the corrected price may still be off.
	Size  float64
	Today Today
}

const (
	// orderFactor turns the disagreement of two extrapolations into a size. It is just enough where the loss goes as
	// the root of the step, the slowest way that it can.
	orderFactor = 2.5
	// leastDoubt is the share of a correction that is doubted even if the extrapolations happen to agree. It was set by
	// trial against published prices.
	leastDoubt = 0.1
)

// Size sizes the bias of a price that followed a policy on so many paths. It does not depend on the threads. Given
// paths are the whole model and the policy is the textbook's, so they have none.
func Size(ctx context.Context, m *model.Model, policy *exercise.Policy, price float64, paths, threads int) (Bias, error) {
	if policy == nil || m.Given != nil {
		return Bias{}, nil
	}
	bias, err := sizeLosses(ctx, m, policy, price, paths, threads)
	if err != nil {
		return bias, err
	}
	today, lostToday, err := judgeToday(ctx, m, policy, threads)
	bias.Today = today
	if !policy.Tuned { // A lattice has valued waiting on finer grids.
		bias.Size += lostToday
	}
	return bias, err
}

func sizeLosses(ctx context.Context, m *model.Model, policy *exercise.Policy, price float64, paths, threads int) (Bias, error) {
	if m.Contract.Rights != nil {
		loss, err := lossToDates(ctx, m, policy, paths, threads)
		return Bias{Size: policy.Regret + loss}, err
	}
	var bias Bias
	usedToday := endsToday(policy, m)
	switch {
	case policy.Tuned:
		bias = extrapolate(policy.Waiting, usedToday, price, exercise.Side(m))
	case policy.ScatteredValue > 0:
		bias.Size = policy.Regret * min(math.Abs(price)/policy.ScatteredValue, 1)
	default:
		bias.Size = policy.Regret
	}
	if usedToday || m.Contract.AmericanDates == 0 {
		return bias, nil
	}
	bias.Size += math.Abs(price) * interestOnTouch(m)
	if policy.Tuned {
		return bias, nil
	}
	loss, err := gridLoss(ctx, m, policy, paths, threads)
	bias.Size += loss
	return bias, err
}

// endsToday reports whether the policy uses a single right at once.
func endsToday(policy *exercise.Policy, m *model.Model) bool {
	for d := 0; d < len(policy.Dates) && m.Grid.Point[d] == 0; d++ {
		if rules := policy.Dates[d].Rules; len(rules) > 0 && rules[0].Always {
			return m.Contract.Exercise.Rights == 1
		}
	}
	return false
}

// extrapolate is Richardson's method on the values of waiting under each stride, as in Geske and Johnson, "The American
// put option valued analytically" (1984). The grid's loss is about proportional to its step, so it equals the further
// loss from doubling the step.
func extrapolate(waiting []float64, usedToday bool, price, side float64) (bias Bias) {
	if len(waiting) == len(exercise.GridStrides) {
		fine, coarse := waiting[0]-waiting[1], waiting[1]-waiting[2]
		bias = Bias{Correction: fine, Size: orderFactor * math.Abs(2*fine-coarse)}
	}
	if usedToday { // The price is exact, unless waiting on a finer grid would have been better.
		return Bias{Size: max(side*(waiting[0]+bias.Correction-price)+bias.Size, 0)}
	}
	bias.Size += leastDoubt * math.Abs(bias.Correction)
	return bias
}

// interestOnTouch is the most, as a share of the amount, by which paying in the middle of a step is wrong for a touch.
func interestOnTouch(m *model.Model) (most float64) {
	for _, at := range exercise.Moments(m.Contract) {
		if m.Contract.Dates[at.First].Touch != nil {
			most = max(most, math.Abs(m.Discount(at.First)/m.Discount(at.Last)-1))
		}
	}
	return most
}
