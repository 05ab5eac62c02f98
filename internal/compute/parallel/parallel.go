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
	work := func(ctx context.Context, thread int) error {
		for i := int(next.Add(1) - 1); i < n; i = int(next.Add(1) - 1) {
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

// Ordered is For with results, which it hands to deliver one at a time and in order. A thread that runs
// too far ahead waits, so memory does not grow with n.
func Ordered[T any](ctx context.Context, threads, n int, task func(thread, i int) (T, error), deliver func(T) error) error {
	var mutex sync.Mutex
	caughtUp := sync.NewCond(&mutex)
	defer context.AfterFunc(ctx, func() {
		mutex.Lock()
		defer mutex.Unlock()
		caughtUp.Broadcast()
	})()
	early, next, failed := map[int]T{}, 0, false
	return For(ctx, threads, n, func(thread, i int) error {
		result, err := task(thread, i)
		mutex.Lock()
		defer mutex.Unlock()
		defer caughtUp.Broadcast()
		for early[i] = result; err == nil && !failed; next++ {
			ready, ok := early[next]
			if !ok {
				break
			}
			delete(early, next)
			err = deliver(ready)
		}
		for failed = failed || err != nil; !failed && ctx.Err() == nil && i >= next+16*threads; {
			caughtUp.Wait()
		}
		return err
	})
}
