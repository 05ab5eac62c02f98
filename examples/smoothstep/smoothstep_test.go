package smoothstep_test

import (
	"context"
	"fmt"
	"log"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/examples/smoothstep"
)

// The drift here makes the log price symmetric about the spot, as the function is, so each element is worth
// half of a discounted 100.
func ExampleFunction() {
	reg := mcdsl.NewRegistry()
	if err := reg.AddFunction(smoothstep.Function()); err != nil {
		log.Fatal(err)
	}
	spec, err := mcdsl.Parse([]byte(`
market: {rate: 2%, assets: {S: {spot: 100}}}
process: {type: gbm, vol: 20%}
product: {maturity: 1, schedules: {d: {count: 4}}, payoff: '100 * mean(smoothstep(log(S[d] / 100), -5%, 5%))'}
reducers: antithetic`))
	if err != nil {
		log.Fatal(err)
	}
	result, err := mcdsl.Price(context.Background(), reg, spec)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.4f\n", result.Price)
	// Output: 49.0099
}
