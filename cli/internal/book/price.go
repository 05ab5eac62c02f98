package book

import (
	"context"
	"math"
	"slices"
	"sync"

	"github.com/mcdsl/mcdsl/dsl"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	"github.com/mcdsl/mcdsl/internal/pricing/risk"
	"github.com/mcdsl/mcdsl/internal/pricing/sampling"
	"github.com/mcdsl/mcdsl/result"
)

// Pricer prices one trade's spec.
type Pricer func(context.Context, *dsl.Spec) (*engine.Priced, error)

// Outcome is a trade with its price, or with its Err set.
type Outcome struct {
	Trade
	*engine.Priced
}

// Price prices so many trades at once, and delivers them in the file's order. It holds only a few more than
// that, however long the book is.
func (b *Book) Price(ctx context.Context, atOnce int, price Pricer, deliver func(Outcome) error) error {
	var running sync.WaitGroup
	defer running.Wait()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	// Each trade has a channel for its outcome, and the queue holds those in order. It is longer than the number
	// at work, so that one slow trade does not leave the other slots idle.
	const lookAhead = 4
	queue := make(chan chan Outcome, lookAhead*atOnce)
	slots := make(chan struct{}, atOnce)
	running.Go(func() {
		defer close(queue)
		for trade := range b.Trades() {
			promise := make(chan Outcome, 1)
			select {
			case queue <- promise:
			case <-ctx.Done():
				return
			}
			slots <- struct{}{}
			running.Go(func() {
				promise <- trade.price(ctx, price)
				<-slots
			})
		}
	})
	for promise := range queue {
		outcome := <-promise
		if ctx.Err() != nil {
			break
		}
		if err := deliver(outcome); err != nil {
			return err
		}
	}
	return ctx.Err()
}

func (t Trade) price(ctx context.Context, price Pricer) Outcome {
	outcome := Outcome{Trade: t}
	spec, err := t.Spec()
	if err == nil {
		outcome.Priced, err = price(ctx, spec)
	}
	outcome.Err = err
	return outcome
}

// Total is the sum of the trades, each times its quantity. Trades on one seed share random numbers, and its
// errors allow for that.
type Total struct {
	Priced, Failed int
	// Bias adds up the sizes of the trades' own, since nothing says that they would cancel.
	Bias  float64
	price sum
	// greeks has the risks too, and order is that in which they first came.
	greeks map[risk.Greek]*sum
	order  []risk.Greek
}

// sum is a total, with its error by bucket.
type sum struct {
	value float64
	error sampling.Shares
	cell  *risk.Cell // This is set for a number of a surface.
}

func (s *sum) estimate() result.Estimate {
	return result.Estimate{Value: s.value, StdErr: s.error.StdErr()}
}

// Add counts an outcome.
func (t *Total) Add(o Outcome) {
	if o.Err != nil {
		t.Failed++
		return
	}
	t.Priced++
	t.Bias += math.Abs(o.Quantity) * o.Bias
	t.price.value += o.Quantity * o.Price
	t.price.error.Add(o.PriceError, o.Quantity)
	for _, d := range o.Derivatives {
		total := t.sumOf(d.Greek)
		total.cell = d.Cell
		total.value += o.Quantity * d.Estimate.Value
		total.error.Add(d.Shares, o.Quantity)
	}
}

func (t *Total) sumOf(greek risk.Greek) *sum {
	if t.greeks == nil {
		t.greeks = map[risk.Greek]*sum{}
	}
	if t.greeks[greek] == nil {
		t.greeks[greek] = new(sum)
		t.order = append(t.order, greek)
	}
	return t.greeks[greek]
}

// Price is the total.
func (t *Total) Price() result.Estimate { return t.price.estimate() }

// Greeks is their totals, or nil if there are none.
func (t *Total) Greeks() *result.Greeks {
	if !slices.ContainsFunc(t.order, func(greek risk.Greek) bool { return greek.Kind != risk.ByPath }) {
		return nil
	}
	greeks := new(result.Greeks)
	for greek, total := range t.greeks {
		greek.Put(greeks, total.estimate())
	}
	return greeks
}

// Derivatives is the totals of the Greeks and the risks, in the order in which they first came.
func (t *Total) Derivatives() (totals []risk.Derivative) {
	for _, greek := range t.order {
		s := t.greeks[greek]
		totals = append(totals, risk.Derivative{Greek: greek, Estimate: s.estimate(), Shares: &s.error, Cell: s.cell})
	}
	return totals
}
