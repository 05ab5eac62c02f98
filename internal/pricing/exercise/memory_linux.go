package exercise

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// mapHugePages returns nil if it cannot.
func mapHugePages(count int) (values []float64, release func()) {
	memory, err := unix.Mmap(-1, 0, (count+1)*hugePage, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANONYMOUS)
	if err != nil {
		return nil, nil
	}
	aligned := memory[-uintptr(unsafe.Pointer(&memory[0]))%hugePage:][:count*hugePage]
	_ = unix.Madvise(aligned, unix.MADV_HUGEPAGE) // only advice
	return unsafe.Slice((*float64)(unsafe.Pointer(&aligned[0])), len(aligned)/8), func() { _ = unix.Munmap(memory) }
}
