package processes

import (
	"runtime"
	"sync"
	"weak"

	"github.com/mcdsl/mcdsl/registry"
)

// Steps that are alike have the same returns, and share their tables. So do the processes that are built to find risk,
// hundreds of them, in each of which only a few steps have moved.
var (
	sharedSteps   tablesByReturns[stepTables]
	sharedBridges tablesByReturns[bridgeTables]
)

// tablesByReturns keeps tables for as long as the returns that they were made from are in use. It is safe for concurrent
// use, and its zero value is empty.
type tablesByReturns[T stepTables | bridgeTables] struct {
	mutex sync.Mutex
	known map[weak.Pointer[registry.Returns]]func() T
}

// of builds the tables for some returns, unless that has been done.
func (t *tablesByReturns[T]) of(returns *registry.Returns, build func(*registry.Returns) T) T {
	key := weak.Make(returns)
	t.mutex.Lock()
	tables, known := t.known[key]
	if !known {
		if t.known == nil {
			t.known = map[weak.Pointer[registry.Returns]]func() T{}
		}
		// Once it has run, this lets go of its function, and so of the returns.
		tables = sync.OnceValue(func() T { return build(returns) })
		t.known[key] = tables
		runtime.AddCleanup(returns, t.forget, key)
	}
	t.mutex.Unlock()
	return tables()
}

func (t *tablesByReturns[T]) forget(key weak.Pointer[registry.Returns]) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	delete(t.known, key)
}
