package parallel

import (
	"errors"
	"runtime"
	"sync/atomic"
	"testing"
)

func TestOrderedDeliversInOrderAndStaysCloseBehind(t *testing.T) {
	const threads, n = 4, 5000
	var delivered atomic.Int64
	err := Ordered(t.Context(), threads, n, func(_, i int) (int, error) {
		for range i % 7 {
			runtime.Gosched()
		}
		if lead := int64(i) - delivered.Load(); lead > 17*threads {
			t.Errorf("task %d ran %d ahead", i, lead)
		}
		return i, nil
	}, func(i int) error {
		if want := delivered.Add(1) - 1; int64(i) != want {
			t.Errorf("got %d, want %d", i, want)
		}
		return nil
	})
	if err != nil || delivered.Load() != n {
		t.Errorf("delivered %d, with %v", delivered.Load(), err)
	}
}

func TestOrderedStopsAtAnError(t *testing.T) {
	failure, last := errors.New("failure"), 0
	err := Ordered(t.Context(), 4, 1<<30, func(_, i int) (int, error) {
		if i == 100 {
			return 0, failure
		}
		return i, nil
	}, func(i int) error { last = i; return nil })
	if !errors.Is(err, failure) || last >= 100 {
		t.Errorf("got %v after %d", err, last)
	}
}
