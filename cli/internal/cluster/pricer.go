package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	"github.com/mcdsl/mcdsl/internal/pricing/sampling"
	"github.com/mcdsl/mcdsl/registry"
)

// pricer does the work in one thread's jobs. It keeps the trade that it last worked on, since the next job is
// likely to be of the same one.
type pricer struct {
	registry *registry.Registry
	link     *link

	setupID string
	replica *engine.Replica // It is nil if no trade is kept.

	unbundler document.Unbundler
}

// do turns a panic into an error, so that one bad job does not take down the others.
func (p *pricer) do(ctx context.Context, j job) (r reply, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			p.replica = nil
			err = fmt.Errorf("%v", cause)
		}
	}()
	if j.Trades != nil {
		r.Prices, err = p.priceTrades(ctx, j.Trades, j.Options)
	} else {
		r.Chunks, err = p.runChunks(ctx, j)
	}
	return r, err
}

// open reads a spec that its client has accepted. So if it is at fault here, this worker lacks a plugin, or the
// spec is past a limit.
func (p *pricer) open(bundle document.Bundle, options engine.Options) (*engine.Plan, error) {
	options.Threads = 1
	var plan *engine.Plan
	spec, err := specOf(bundle, &p.unbundler)
	if err == nil {
		plan, err = engine.Open(p.registry, spec, options)
	}
	if fault, ok := errors.AsType[*source.Error](err); ok {
		return nil, failf("it does not accept the spec, so it may lack a plugin: %s", fault.Message)
	}
	return plan, err
}

func (p *pricer) runChunks(ctx context.Context, j job) ([]sampling.Chunk, error) {
	if p.replica == nil || p.setupID != j.SetupID {
		p.replica = nil // Its memory is free before the next one's is taken.
		replica, err := p.replicate(ctx, j.Setup)
		if err != nil {
			return nil, err
		}
		p.setupID, p.replica = j.SetupID, replica
	}
	return p.replica.Run(ctx, j.Work, j.From, j.To)
}

func (p *pricer) replicate(ctx context.Context, packed parcel) (*engine.Replica, error) {
	received, err := unpack[setup](ctx, p.link, packed)
	if err != nil {
		return nil, err
	}
	received.Options.Fits = received.Estimates.Fits
	plan, err := p.open(received.Bundle, received.Options)
	if err != nil {
		return nil, err
	}
	return plan.Replica(ctx, received.Estimates)
}

func (p *pricer) priceTrades(ctx context.Context, trades []document.Bundle, options engine.Options) ([][]byte, error) {
	prices := make([][]byte, len(trades))
	for i, trade := range trades {
		plan, err := p.open(trade.Restored(trades[0]), options)
		if err != nil {
			return nil, err
		}
		priced, err := engine.PricedOf(plan.Price(ctx))
		if _, tradeAtFault := errors.AsType[*source.Error](err); tradeAtFault {
			continue
		}
		if err != nil {
			return nil, err
		}
		priced.Convergence = nil // Only a report plots it, and a book has none.
		prices[i], err = json.Marshal(priced)
		if err != nil {
			return nil, err
		}
	}
	return prices, nil
}
