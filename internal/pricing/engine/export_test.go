package engine

import "context"

// RehearseDerivatives does for a path of any size what is otherwise done only for a long one.
func (f *Fitted) RehearseDerivatives(ctx context.Context) error {
	pricing, err := f.Estimator.Pricing()
	if err != nil {
		return err
	}
	return (&simulation{fitted: f, pricing: pricing}).rehearseDerivatives(ctx)
}
