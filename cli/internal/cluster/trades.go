package cluster

import (
	"cmp"
	"context"
	"encoding/json"
	"sync"
	"time"

	"github.com/mcdsl/mcdsl/dsl"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
)

// TradesAtOnce is how many calls of a Pricer keep a cluster busy.
const TradesAtOnce = 1024

// Sizes are in steps of one path, as engine.Plan.Size counts them.
const (
	largeTrade  = 5e8 // is spread over the workers
	batchSize   = 5e7
	batchTrades = 16
	batchBytes  = 256 << 10
	// batchWait is how long a trade waits for others to share its job.
	batchWait = 5 * time.Millisecond
)

// batch is small trades that travel together.
type batch struct {
	trades []bundle
	size   float64
	bytes  int
	full   chan struct{}
	done   chan struct{}
	reply  reply
	err    error
}

type batcher struct {
	*Client
	options engine.Options
	// Opening a trade and fitting a large one happen here, and take memory, so only a few may at once.
	opening, spreading chan struct{}

	filling sync.Mutex
	open    *batch
}

// Pricer returns a function for many goroutines to price trades with.
func (c *Client) Pricer(options engine.Options) func(context.Context, *dsl.Spec) (*engine.Priced, error) {
	return (&batcher{Client: c, options: options, opening: make(chan struct{}, 4), spreading: make(chan struct{}, 4)}).price
}

// weigh finds a trade's faults here, where they have their positions.
func (b *batcher) weigh(ctx context.Context, spec *dsl.Spec) (size float64, err error) {
	b.opening <- struct{}{}
	defer func() { <-b.opening }()
	if ctx.Err() != nil {
		return 0, ctx.Err()
	}
	plan, err := engine.Open(b.registry, spec, b.options)
	if err != nil {
		return 0, err
	}
	return plan.Size(), nil
}

func (b *batcher) price(ctx context.Context, spec *dsl.Spec) (*engine.Priced, error) {
	size, err := b.weigh(ctx, spec)
	if err != nil {
		return nil, err
	}
	if size < largeTrade {
		if priced, err := b.priceInBatch(ctx, spec, size); priced != nil || err != nil {
			return priced, err
		}
	}
	// A small trade that failed on its paths fails again here, with the positions of the user's own file.
	b.spreading <- struct{}{}
	defer func() { <-b.spreading }()
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	plan, err := engine.Open(b.registry, spec, b.options)
	if err != nil {
		return nil, err
	}
	return engine.PricedOf(b.Spread(ctx, plan, spec))
}

func (b *batcher) priceInBatch(ctx context.Context, spec *dsl.Spec, size float64) (priced *engine.Priced, err error) {
	trade, err := bundleOf(spec)
	if err != nil {
		return nil, err
	}
	joined, place := b.join(trade, size)
	if place == 0 { // the first to join sends it
		b.dispatch(ctx, joined)
	}
	if <-joined.done; joined.err == nil && len(joined.reply.Prices[place]) > 0 {
		err = json.Unmarshal(joined.reply.Prices[place], &priced)
	}
	return priced, cmp.Or(joined.err, err)
}

func (b *batcher) join(trade bundle, size float64) (joined *batch, place int) {
	b.filling.Lock()
	defer b.filling.Unlock()
	if b.open == nil {
		b.open = &batch{full: make(chan struct{}), done: make(chan struct{})}
	}
	joined = b.open
	joined.trades, joined.size, joined.bytes = append(joined.trades, trade), joined.size+size, joined.bytes+len(trade.Spec)
	for _, text := range trade.Files {
		joined.bytes += len(text)
	}
	if len(joined.trades) == batchTrades || joined.size >= batchSize || joined.bytes >= batchBytes {
		close(joined.full)
		b.open = nil
	}
	return joined, len(joined.trades) - 1
}

func (b *batcher) dispatch(ctx context.Context, own *batch) {
	defer close(own.done)
	select {
	case <-own.full:
	case <-time.After(batchWait):
	}
	b.filling.Lock()
	if b.open == own {
		b.open = nil
	}
	b.filling.Unlock()
	t, err := b.submit(ctx, func(context.Context) (job, error) {
		return job{Trades: own.trades, Greeks: b.options.Greeks, Bounds: b.options.Bounds}, nil
	})
	if own.err = err; err == nil {
		own.reply, own.err = b.await(ctx, t)
	}
	if own.err == nil && len(own.reply.Prices) != len(own.trades) {
		own.err = failf("a worker returned %d prices for %d trades", len(own.reply.Prices), len(own.trades))
	}
}
