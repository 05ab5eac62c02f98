package lsm

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// allocate asks for huge pages: faulting in training's memory 4 KB at a time can take longer than the fit.
// They lie outside the Go heap, where they would start a collection, so they must be released.
func allocate(n int) (values []float64, release func()) {
	const hugePage = 2 << 20
	if 8*n < hugePage/2 {
		return make([]float64, n), func() {}
	}
	length := (8*n + hugePage - 1) / hugePage * hugePage
	memory, err := unix.Mmap(-1, 0, length+hugePage, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANONYMOUS)
	if err != nil {
		return make([]float64, n), func() {}
	}
	aligned := memory[-uintptr(unsafe.Pointer(&memory[0]))%hugePage:][:length]
	_ = unix.Madvise(aligned, unix.MADV_HUGEPAGE) // only advice
	return unsafe.Slice((*float64)(unsafe.Pointer(&aligned[0])), n), func() { _ = unix.Munmap(memory) }
}
