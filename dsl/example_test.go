package dsl_test

import (
	"fmt"
	"log"

	"github.com/mcdsl/mcdsl/dsl"
)

func ExampleNew() {
	spec, err := dsl.New(
		dsl.Set("market.rate", dsl.Text("5%")),
		dsl.Set("market.assets.S.spot", dsl.Number(100)),
		dsl.Set("process", dsl.Map(dsl.Set("type", dsl.Text("gbm")), dsl.Set("vol", dsl.Number(0.2)))),
		dsl.Set("product.maturity", dsl.Text("1y")),
		dsl.Set("product.events", dsl.List(dsl.Map(dsl.Set("dates", dsl.Text("maturity")), dsl.Set("pay", dsl.Text("S"))))),
	)
	if err != nil {
		log.Fatal(err)
	}
	text, err := spec.YAML()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Print(string(text))
	// Output:
	// market:
	//   rate: 5%
	//   assets:
	//     S:
	//       spot: 100
	// process:
	//   type: gbm
	//   vol: 0.2
	// product:
	//   maturity: 1y
	//   events:
	//     - dates: maturity
	//       pay: S
}
