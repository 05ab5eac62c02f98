package hugeheap

import (
	"syscall"
	"unsafe"
)

const (
	hugePage = 2 << 20
	// heapStep is how much the Go heap grows at a time. It starts at a random place in its first step.
	heapStep = 4 << 20
	// madviseCollapse makes one huge page of small ones that are already in use, from Linux 6.1.
	madviseCollapse = 25
)

func init() {
	next := reserve(0)
	// Where little of the step is left, go on to the next. Skipping more would bring on the first collection.
	if left := -next % heapStep; left < heapStep/3 {
		next = reserve(left + 1)
	}
	from := next &^ (hugePage - 1)
	advise(from, next&^(heapStep-1)+heapStep, syscall.MADV_HUGEPAGE)
	advise(from, from+hugePage, madviseCollapse)
}

var escaped []byte

// reserve takes fresh pages from the heap without touching them, and returns where they end.
func reserve(size uintptr) uintptr {
	escaped = make([]byte, max(size, 40<<10)) // a small object could come from pages already in use
	last := uintptr(unsafe.Pointer(&escaped[len(escaped)-1]))
	escaped = nil
	return last + 1
}

func advise(from, to, advice uintptr) {
	_, _, _ = syscall.RawSyscall(syscall.SYS_MADVISE, from, to-from, advice)
}
