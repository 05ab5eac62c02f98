package book_test

import (
	"context"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/cli/internal/book"
	"github.com/mcdsl/mcdsl/internal/compute/stats"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	. "github.com/mcdsl/mcdsl/internal/testkit"
)

func price(t *testing.T, text string, sets ...string) (outcomes []book.Outcome, total book.Total) {
	t.Helper()
	b, err := book.Open(source.Decode("book.csv", "", []byte(text)), Spec(t, Base, sets...), nil)
	if err == nil {
		err = b.Price(t.Context(), 3, func(ctx context.Context, spec *mcdsl.Spec) (*engine.Priced, error) {
			plan, err := engine.Open(mcdsl.NewRegistry(), spec, engine.Options{Threads: 1})
			if err != nil {
				return nil, err
			}
			return engine.PricedOf(plan.Price(ctx))
		}, func(o book.Outcome) error {
			outcomes = append(outcomes, o)
			total.Add(o)
			return nil
		})
	}
	if err != nil {
		t.Fatal(err)
	}
	return outcomes, total
}

func TestATradeHasTheSameBitsAloneOrInABook(t *testing.T) {
	want := []*mcdsl.Result{Price(t, "params.K=97.125", "process.vol=0.3", "reducers=none"), Price(t, "params.K=1100.5", "reducers=none"), Price(t, "reducers=none")}
	for _, text := range []string{
		"id,K,process.vol\na,97.125,0.3\nb,1100.5,\nc,,\n",
		"My book\r\n\r\nID;K;Process.Vol;\r\na;97,125;30 %;\r\n;;\r\nb;1.100,5\r\nc;;\r\n",
		"K\tid\tprocess.vol\n97.125\ta\t0.3\n1,100.5\tb\n\tc\n",
	} {
		outcomes, _ := price(t, text, "reducers=none")
		for i, o := range outcomes {
			if len(outcomes) != 3 || o.Err != nil || o.Price != want[i].Price || o.Name != "abc"[i:i+1] {
				t.Errorf("%q: row %d is %+v", text, i, o)
			}
		}
	}
}

func TestABadRowLeavesTheOthers(t *testing.T) {
	outcomes, total := price(t, "id,K,quantity,product.payoff\na,x,1\nb,100,2\nc,1,lots\nd,1,1,log(-S)\ne,97,5,1,S\nf,\"1,000\"\ng,100,-1\nTotal,300,2\nSaved on Monday\n")
	for i, want := range []string{"book.csv:2:3", "", "book.csv:4:5", "is NaN", "this row has 5 cells", "comma", "", "row of totals", "has one cell"} {
		if o := outcomes[i]; o.Line != i+2 || (o.Err == nil) != (want == "") || o.Err != nil && !strings.Contains(o.Err.Error(), want) {
			t.Errorf("line %d has the error %v, want %q", o.Line, o.Err, want)
		}
	}
	Near(t, "the total", total.Price().Value, 0, Standard.Call(100), 1e-10)
}

func TestAHeaderThatWouldBeIgnoredIsRefused(t *testing.T) {
	for text, want := range map[string]string{"id,k\na,1": "did you mean K?", "id,K,params.K\na,1,1": "given twice", "x,y\n1,2": "no row is a header", "id,K\n": "no trades"} {
		if _, err := book.Open(source.Decode("book.csv", "", []byte(text)), Spec(t, Base), nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestTheTotalsErrorAllowsForSharedRandomNumbers(t *testing.T) {
	outcomes, same := price(t, "id,quantity\na,1\nb,2\n", "reducers=none")
	Near(t, "the error of three of one trade", same.Price().StdErr, 0, 3*outcomes[0].StdErr, 1e-12)
	const seeds = 60
	var totals stats.Moments
	for seed := range seeds {
		_, total := price(t, "K,quantity,reducers,simulation.paths\n100,10,none,\n102,-10,none,\n95,1,antithetic,30000\n90,20,sobol,\n", fmt.Sprint("simulation.seed=", seed))
		totals.Add(total.Price().Value, total.Price().StdErr)
	}
	Near(t, "the spread of a hedged book", totals.StdErr(0)*math.Sqrt(seeds), totals.Mean[1]/math.Sqrt(2*seeds), totals.Mean[1], 0)
}
