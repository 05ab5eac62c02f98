package main

import (
	"runtime/debug"
	"time"

	_ "github.com/mcdsl/mcdsl/internal/hugeheap" // acts before the libraries initialise
)

// hurry spares a short run the work that the Go runtime does for the sake of long ones. Each part
// touches pages for the first time, which on a virtual machine costs more than pricing a small spec.
func hurry() {
	if usual := debug.SetGCPercent(400); usual == 100 {
		time.AfterFunc(100*time.Millisecond, func() { debug.SetGCPercent(usual) })
	} else { // the user has set GOGC
		debug.SetGCPercent(usual)
	}
	growStack(0)
}

// growStack makes the stack grow once while it is shallow, rather than be walked and copied at each doubling.
//
//go:noinline
func growStack(at int) byte {
	var frame [48 << 10]byte
	return frame[at]
}
