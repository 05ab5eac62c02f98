package lsm

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// allocate asks for huge pages: faulting in training's memory 4 KB at a time can take longer than the fit.
func allocate(n int) []float64 {
	const hugePage = 2 << 20
	if 8*n < hugePage/2 {
		return make([]float64, n)
	}
	length := (8*n + hugePage - 1) / hugePage * hugePage
	memory := make([]byte, length+hugePage)
	skip := int(-uintptr(unsafe.Pointer(&memory[0])) % hugePage)
	_ = unix.Madvise(memory[skip:skip+length], unix.MADV_HUGEPAGE) // only advice
	return unsafe.Slice((*float64)(unsafe.Pointer(&memory[skip])), n)
}
