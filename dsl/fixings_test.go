package dsl_test

import (
	"fmt"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/dsl"
)

func TestABadFixingIsRefusedOnlyWhereItIsRead(t *testing.T) {
	const trade = `
market: {date: 2026-12-18, rate: 0, assets: {S: {spot: 100, fixings: {file: s.csv, column: Mid}}}}
process: {type: gbm, vol: 0}
product: {start: 2026-12-15, maturity: 1m}`
	files := dsl.WithFS(fstest.MapFS{
		"s.csv": {Data: []byte("Date,Close,Mid\n2026-12-15,1,93\n2026-12-16,1,oops\n2026-12-17,1,N/A\n2026-12-18,1,9x\n")},
	})
	for payoff, want := range map[string]string{
		"at(S, start)":        "price 93",
		`at(S, "2026-12-16")`: `s.csv:3:14: "oops" is not a number`,
		`at(S, "2026-12-17")`: "S has no fixing for 2026-12-17",
		`at(S, "2026-12-18")`: `"9x" is not a number`, // The spot must not stand in for it.
		"min(S[continuous])":  `"oops" is not a number`,
	} {
		spec, err := mcdsl.Parse([]byte(trade), files, dsl.Set("product.payoff", dsl.Text(payoff)))
		if err != nil {
			t.Fatal(err)
		}
		r, err := mcdsl.Price(t.Context(), mcdsl.NewRegistry(), spec)
		got := fmt.Sprint(err)
		if err == nil {
			got = fmt.Sprint("price ", r.Price)
		}
		if !strings.Contains(got, want) {
			t.Errorf("%s gives %s, want %s", payoff, got, want)
		}
	}
}
