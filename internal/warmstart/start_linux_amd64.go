package warmstart

import (
	"runtime"
	"unsafe"
)

const (
	page     = 4 << 10
	hugePage = 2 << 20
	// heapStep is how much the Go heap grows at a time. It starts at a random place in its first step.
	heapStep = 4 << 20
)

// Linux may refuse any of this advice. See madvise(2).
const (
	useHugePages = 14
	populate     = 22 // from Linux 5.14
	collapse     = 25 // small pages that are in use into a huge one, from Linux 6.1
)

func advise(from, length, advice uintptr)

// codeBounds locates the program's machine code.
func codeBounds() (start *byte, length int)

func init() {
	enlargeHeapPages()
	if runtime.GOMAXPROCS(0) > 1 {
		go mapCode()
	}
}

func enlargeHeapPages() {
	next := reserve()
	// Where little of the step is left, go on to the next. Skipping more would bring on the first collection.
	for -next%heapStep < heapStep/2 {
		next = reserve()
	}
	from := next &^ (hugePage - 1)
	advise(from, heapStep-from%heapStep, useHugePages)
	advise(from, hugePage, collapse)
}

var escaped []byte

// reserve takes fresh pages from the heap without touching them, and returns where they end.
func reserve() uintptr {
	escaped = make([]byte, 40<<10) // a small object could come from pages already in use
	last := uintptr(unsafe.Pointer(&escaped[len(escaped)-1]))
	escaped = nil
	return last + 1
}

// mapCode brings in the program's code ahead of the thread that runs it. A hypervisor may have a page table
// of its own, which only a read fills. The sum is there to keep the reads.
//
//go:noinline
func mapCode() (sum byte) {
	start, length := codeBounds()
	advise(uintptr(unsafe.Pointer(start))&^(page-1), uintptr(length), populate)
	for code, at := unsafe.Slice(start, length), 0; at < length; at += page {
		sum += code[at]
	}
	return sum
}
