package book

import (
	"cmp"
	"context"
	"sync"

	"github.com/mcdsl/mcdsl/dsl"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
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
	queue, slots := make(chan chan Outcome, 4*atOnce), make(chan struct{}, atOnce)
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
				outcome := Outcome{Trade: trade}
				var spec *dsl.Spec
				if spec, outcome.Err = trade.Spec(); outcome.Err == nil {
					outcome.Priced, outcome.Err = price(ctx, spec)
				}
				promise <- outcome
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

// Total is the sum of the trades, each times its quantity.
type Total struct {
	Priced, Failed int
	values         map[string]float64
	errors         map[string]*engine.Shares
}

// Add counts an outcome.
func (t *Total) Add(o Outcome) {
	if o.Err != nil {
		t.Failed++
		return
	}
	if t.Priced++; t.values == nil {
		t.values, t.errors = map[string]float64{}, map[string]*engine.Shares{}
	}
	add := func(label string, value float64) {
		if t.errors[label] == nil {
			t.errors[label] = new(engine.Shares)
		}
		if t.values[label] += o.Quantity * value; o.Errors[label] != nil {
			t.errors[label].Add(o.Errors[label], o.Quantity)
		}
	}
	add("price", o.Price)
	if o.Greeks != nil {
		for label, greek := range engine.EachGreek(o.Greeks) {
			add(label, greek.Value)
		}
	}
}

// Price is the total. Trades on one seed share random numbers, and its error allows for that.
func (t *Total) Price() result.Estimate { return t.estimate("price") }

func (t *Total) estimate(label string) result.Estimate {
	if t.errors[label] == nil {
		return result.Estimate{}
	}
	return result.Estimate{Value: t.values[label], StdErr: t.errors[label].StdErr()}
}

// Greeks is their totals, or nil if there are none.
func (t *Total) Greeks() (greeks *result.Greeks) {
	for label := range t.values {
		if label != "price" {
			greeks = cmp.Or(greeks, new(result.Greeks))
			engine.SetGreek(greeks, label, t.estimate(label))
		}
	}
	return greeks
}
