// Package parallel spreads numbered tasks over threads without letting their number change a result.
package parallel

import (
	"context"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
)

// For runs tasks 0 to n−1. A task is told which thread it is on, so that it can reuse that thread's memory.
func For(ctx context.Context, threads, n int, task func(thread, i int) error) error {
	var next atomic.Int64
	claim := func() int { return int(next.Add(1) - 1) }
	work := func(ctx context.Context, thread int) error {
		for i := claim(); i < n; i = claim() {
			if err := ctx.Err(); err != nil {
				return err
			}
			if err := task(thread, i); err != nil {
				return err
			}
		}
		return nil
	}
	if min(threads, n) <= 1 {
		return work(ctx, 0)
	}
	group, inner := errgroup.WithContext(ctx)
	for thread := range min(threads, n) {
		group.Go(func() error { return work(inner, thread) })
	}
	return group.Wait()
}

// leadPerThread is how many tasks, for each thread, may finish ahead of the next to be delivered. More smooths over a
// slow task, and holds more results in memory.
const leadPerThread = 16

// Ordered is For with results, which it hands to deliver one at a time and in order. A thread that runs
// too far ahead waits, so memory does not grow with n.
func Ordered[T any](
	ctx context.Context, threads, n int, task func(thread, i int) (T, error), deliver func(T) error,
) error {
	var mutex sync.Mutex
	caughtUp := sync.NewCond(&mutex)
	stopWaking := context.AfterFunc(ctx, func() {
		mutex.Lock()
		defer mutex.Unlock()
		caughtUp.Broadcast()
	})
	defer stopWaking()

	// The mutex guards these.
	var (
		early  = map[int]T{}
		next   int
		failed bool
	)
	deliverReady := func() error {
		for {
			result, ready := early[next]
			if !ready {
				return nil
			}
			delete(early, next)
			next++
			if err := deliver(result); err != nil {
				return err
			}
		}
	}
	return For(ctx, threads, n, func(thread, i int) error {
		result, err := task(thread, i)
		mutex.Lock()
		defer mutex.Unlock()
		defer caughtUp.Broadcast()
		early[i] = result
		if err == nil && !failed {
			err = deliverReady()
		}
		if err != nil {
			failed = true
		}
		for !failed && ctx.Err() == nil && i >= next+leadPerThread*threads {
			caughtUp.Wait()
		}
		return err
	})
}
