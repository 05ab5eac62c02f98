package cluster

// This file prices the trades of a book. A large one is spread over the workers like a single run. Small ones
// travel whole, several to a job, and each is fitted and priced by its worker.

import (
	"context"
	"encoding/json"
	"sync"
	"time"

	"github.com/mcdsl/mcdsl/dsl"
	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
)

// TradesAtOnce is how many calls of a Pricer keep a cluster busy.
const TradesAtOnce = 1024

// These were set by trial. Sizes are in steps of one path, as engine.Plan.Size counts them.
const (
	// largeTrade is a size that would keep one core for seconds, so it is worth fitting here and spreading.
	largeTrade = 5e8
	// A batch is sent once it reaches any of these. A larger one spares the server, and shares out less evenly.
	batchSize, batchTrades, batchBytes = 5e7, 16, 256 << 10
	// batchWait is how long a trade waits for others to share its job.
	batchWait = 5 * time.Millisecond
	// localAtOnce is how many trades are opened here at once, and how many are fitted. Both take memory.
	localAtOnce = 4
)

// batch is small trades that travel together.
type batch struct {
	trades []document.Bundle
	size   float64
	bytes  int // This leaves out the first trade, whose files the others may share.
	// full is closed when no more may join, and done once prices or err is set.
	full, done chan struct{}
	prices     [][]byte
	err        error
}

// batcher gathers the trades of concurrent calls into batches.
type batcher struct {
	client  *Client
	options engine.Options
	// opening and spreading have a place for each trade that may be at that stage.
	opening, spreading chan struct{}

	mutex   sync.Mutex
	filling *batch // It is nil until a trade begins the next.
}

// Pricer returns a function for many goroutines to price trades with.
func (c *Client) Pricer(options engine.Options) func(context.Context, *dsl.Spec) (*engine.Priced, error) {
	b := &batcher{
		client:    c,
		options:   options,
		opening:   make(chan struct{}, localAtOnce),
		spreading: make(chan struct{}, localAtOnce),
	}
	return b.price
}

func (b *batcher) price(ctx context.Context, spec *dsl.Spec) (*engine.Priced, error) {
	size, err := b.sizeOf(ctx, spec)
	if err != nil {
		return nil, err
	}
	if size < largeTrade {
		priced, err := b.priceInBatch(ctx, spec, size)
		if priced != nil || err != nil {
			return priced, err
		}
		// The trade failed on its paths. It will fail again below, with the lines of the user's own file.
	}
	b.spreading <- struct{}{}
	defer func() { <-b.spreading }()
	plan, err := b.open(ctx, spec)
	if err != nil {
		return nil, err
	}
	return engine.PricedOf(b.client.Spread(ctx, plan, spec))
}

// sizeOf also finds a trade's faults here, where they can be shown in its file.
func (b *batcher) sizeOf(ctx context.Context, spec *dsl.Spec) (float64, error) {
	b.opening <- struct{}{}
	defer func() { <-b.opening }()
	plan, err := b.open(ctx, spec)
	if err != nil {
		return 0, err
	}
	return plan.Size(), nil
}

func (b *batcher) open(ctx context.Context, spec *dsl.Spec) (*engine.Plan, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return engine.Open(b.client.registry, spec, b.options)
}

// priceInBatch returns no price, and no error, if the worker found the trade at fault.
func (b *batcher) priceInBatch(ctx context.Context, spec *dsl.Spec, size float64) (*engine.Priced, error) {
	joined, place := b.join(bundleOf(spec), size)
	if place == 0 { // The first to join sends it.
		joined.prices, joined.err = b.dispatch(ctx, joined)
		close(joined.done)
	}
	<-joined.done
	if joined.err != nil || len(joined.prices[place]) == 0 {
		return nil, joined.err
	}
	priced := new(engine.Priced)
	if err := json.Unmarshal(joined.prices[place], priced); err != nil {
		return nil, failf("a worker's price cannot be read: %v", err)
	}
	return priced, nil
}

// join adds a trade to the batch that is filling.
func (b *batcher) join(trade document.Bundle, size float64) (joined *batch, place int) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if b.filling == nil {
		b.filling = &batch{full: make(chan struct{}), done: make(chan struct{})}
	}
	joined = b.filling
	if len(joined.trades) > 0 {
		trade = trade.After(joined.trades[0])
		joined.bytes += trade.Bytes()
	}
	joined.trades = append(joined.trades, trade)
	joined.size += size
	if len(joined.trades) == batchTrades || joined.size >= batchSize || joined.bytes >= batchBytes {
		close(joined.full)
		b.filling = nil
	}
	return joined, len(joined.trades) - 1
}

// dispatch lets a batch fill, sends it, and returns its prices.
func (b *batcher) dispatch(ctx context.Context, own *batch) ([][]byte, error) {
	select {
	case <-own.full:
	case <-time.After(batchWait):
	}
	b.mutex.Lock()
	if b.filling == own {
		b.filling = nil
	}
	b.mutex.Unlock()
	t, err := b.client.submit(ctx, func(context.Context) (job, error) {
		return job{Trades: own.trades, Options: b.options}, nil
	})
	if err != nil {
		return nil, err
	}
	r, err := b.client.await(ctx, t)
	if err != nil {
		return nil, err
	}
	if len(r.Prices) != len(own.trades) {
		return nil, failf("a worker returned %d prices for %d trades", len(r.Prices), len(own.trades))
	}
	return r.Prices, nil
}
