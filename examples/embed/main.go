// Command embed shows what a program can do with mcdsl as a library.
package main

import (
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/dsl"
)

func main() {
	if err := run(context.Background()); err != nil {
		log.Fatal(err)
	}
}

func market(spot float64) dsl.Setting {
	return dsl.Set("market", dsl.Map(
		dsl.Set("rate", dsl.Text("5%")),
		dsl.Set("assets", dsl.Map(dsl.Set("S", dsl.Map(dsl.Set("spot", dsl.Number(spot)))))),
	))
}

func run(ctx context.Context) error {
	reg := mcdsl.NewRegistry()

	// Build a spec without writing YAML.
	spec, err := dsl.New(
		market(100),
		dsl.Set("process.type", dsl.Text("gbm")),
		dsl.Set("process.vol", dsl.Number(0.2)),
		dsl.Set("product.maturity", dsl.Text("1y")),
		dsl.Set("product.schedules.fixings.every", dsl.Text("1m")),
		dsl.Set("product.payoff", dsl.Text("max(mean(S[fixings]) - 100, 0)")),
	)
	if err != nil {
		return err
	}

	// Price it under two markets.
	for _, spot := range []float64{100, 110} {
		moved, err := spec.With(market(spot))
		if err != nil {
			return err
		}
		result, err := mcdsl.Price(ctx, reg, moved, mcdsl.WithGreeks())
		if err != nil {
			return err
		}
		fmt.Printf("spot %g: price %.2f, delta %.2f\n", spot, result.Price, result.Greeks.Delta["S"].Value)
	}
	if err := interrupt(ctx, spec); err != nil {
		return err
	}

	// Find where a spec is wrong.
	_, err = mcdsl.Parse([]byte(`market:
  rate: 5
  assets: {S: {spot: 100}}
process: {type: gbm, vol: 20%}
product: {maturity: 1, payoff: S}`))
	var fault *mcdsl.InputError
	if !errors.As(err, &fault) {
		return fmt.Errorf("expected an input error, got %w", err)
	}
	fmt.Printf("line %d, column %d: %s\n", fault.Line, fault.Column, fault.Mend)
	return nil
}

// interrupt follows a long run, and cancels it once it is good enough.
func interrupt(ctx context.Context, spec *mcdsl.Spec) error {
	long, err := spec.With(dsl.Set("simulation.paths", dsl.Number(1e11)), dsl.Set("reducers", dsl.Text("none")))
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	result, err := mcdsl.Price(ctx, mcdsl.NewRegistry(), long, mcdsl.WithProgress(func(p mcdsl.Progress) {
		if p.Paths > 1e6 {
			cancel()
		}
	}))
	if !errors.Is(err, context.Canceled) || result == nil {
		return fmt.Errorf("expected a partial result, got %w", err)
	}
	fmt.Printf("partial: %t, price %.0f\n", result.Partial, result.Price)
	return nil
}
