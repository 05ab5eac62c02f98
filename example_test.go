package mcdsl_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/dsl"
)

func Example() {
	spec, err := mcdsl.Load("specs/asian-arithmetic.yaml")
	if err != nil {
		log.Fatal(err)
	}
	result, err := mcdsl.Price(context.Background(), mcdsl.NewRegistry(), spec)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.3f\n", result.Price)
	// Output: 6.683
}

func ExampleWithGreeks() {
	spec, err := mcdsl.Load("specs/european-call.yaml", dsl.Set("params.K", dsl.Number(110)))
	if err != nil {
		log.Fatal(err)
	}
	result, err := mcdsl.Price(context.Background(), mcdsl.NewRegistry(), spec, mcdsl.WithGreeks())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("delta %.3f, implied vol %.3f\n", result.Greeks.Delta["S"].Value, result.Greeks.ImpliedVol.Value)
	// Output: delta 0.437, implied vol 0.250
}

func ExampleInputError() {
	_, err := mcdsl.Load("specs/european-call.yaml", dsl.Set("market.rate", dsl.Number(5)))
	var fault *mcdsl.InputError
	if errors.As(err, &fault) {
		fmt.Println(fault.Message+":", fault.Mend)
	}
	// Output: a rate of 5 is 500%: did you mean 5%?
}
