// Package products is the public view of a spec's product as a contract: a timeline of observations,
// payments, stops and exercise rights.
package products

import (
	"github.com/mcdsl/mcdsl/dsl"
	"github.com/mcdsl/mcdsl/internal/spec/contract"
	"github.com/mcdsl/mcdsl/internal/spec/lower"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// Compile builds the contract, with any control payoffs that the user gave. An American right becomes
// a grid of americanDates dates.
//
// Deprecated: It takes internal types, and nothing in this module needs it.
func Compile(t *terms.Terms, compiler *dsl.Compiler, controls []*terms.Expr, americanDates int) (*terms.Contract, error) {
	return contract.Compile(t, (*lower.Compiler)(compiler), controls, americanDates)
}
