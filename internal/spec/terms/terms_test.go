package terms

import (
	"slices"
	"testing"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
)

func TestTheInstantBeforeADividendLiesJustBeforeItsDate(t *testing.T) {
	inOrder := []Moment{{Time: 0.5}, {Time: 1 + 1e-12, BeforeDividend: true}, {Time: 1}, {Time: 2, BeforeDividend: true}}
	for i, a := range inOrder {
		for j, b := range inOrder {
			if got, want := a.Compare(b), min(max(i-j, -1), 1); got != want {
				t.Errorf("%v against %v gives %d, want %d", a, b, got, want)
			}
		}
	}
}

func TestOnlyThePastOfATradeThatHasBegunMovesOntoDays(t *testing.T) {
	var spec Terms
	spec.Market.Calendar = calendar.Calendar{Dated: true, Today: 20000}
	for _, c := range []struct{ start, days, want float64 }{
		{-10.3, -4.4, -4}, {-10.3, 0.4, 0}, {-10.3, 0.6, 0.6}, {-10.3, -10.3, -10.3}, {0, 0.4, 0.4},
	} {
		spec.Product.Start = c.start / 365
		if got := spec.OnDay(c.days / 365); got != c.want/365 {
			t.Errorf("from day %v, day %v moves to %v, want %v", c.start, c.days, 365*got, c.want)
		}
	}
}

func TestThePriceDependsOnNoControlOrRegressor(t *testing.T) {
	g := graph.New()
	input := func() graph.Ref { return g.Fresh(graph.Input, 0) }
	date := Date{Stop: input(), Value: input(), Payments: []Payment{{Amount: input()}}, Regressors: []graph.Ref{input()}}
	c := Contract{Dates: []Date{date}, Payoff: Payment{Amount: input()}, Controls: []Payment{{Amount: input()}}}
	for _, amount := range []graph.Ref{c.Payoff.Amount, date.Stop, date.Value, date.Payments[0].Amount} {
		if !slices.Contains(c.Amounts(), amount) || !slices.Contains(c.Roots(), amount) {
			t.Errorf("the amount %v is left out", amount)
		}
	}
	for _, aid := range []graph.Ref{c.Controls[0].Amount, date.Regressors[0]} {
		if slices.Contains(c.Amounts(), aid) || !slices.Contains(c.Roots(), aid) {
			t.Errorf("%v should be a root, but no amount", aid)
		}
	}
}
