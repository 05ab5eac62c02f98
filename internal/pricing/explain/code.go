package explain

import (
	"context"
	"fmt"

	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	"github.com/mcdsl/mcdsl/internal/pricing/estimator"
)

// Code lists the program that the pricing paths would run. That depends on the exercise policy and on the
// reducers, so it fits them first.
func Code(ctx context.Context, plan *engine.Plan) (listing string, err error) {
	defer engine.Guard(plan.Checked.Terms, &err)
	fitted, err := plan.Fit(ctx, engine.Estimates{})
	if err != nil {
		return "", err
	}
	pricing, err := fitted.Estimator.Pricing()
	if err != nil {
		return "", err
	}
	heading := fmt.Sprintf("The pricing program, with the reducers %s. Output 0 is one sample of the price.\n\n",
		fitted.Estimator.Method())
	return heading + pricing.Measure.Program().Disassemble(), nil
}

// Serves reports whether some reducers, with their default options, can serve a spec together.
func Serves(ctx context.Context, plan *engine.Plan, names ...string) bool {
	wire := func() (err error) {
		defer engine.Guard(plan.Checked.Terms, &err)
		_, err = plan.Builder().Wire(ctx, estimator.Named(plan.Checked.Available, names))
		return err
	}
	return len(estimator.Named(plan.Checked.Available, names)) == len(names) && wire() == nil
}
