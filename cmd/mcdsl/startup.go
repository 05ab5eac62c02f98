package main

import (
	"os"
	"runtime/debug"
	"time"

	_ "github.com/mcdsl/mcdsl/internal/warmstart" // acts before the libraries initialise
)

// lazyCollection is the GOGC for a process that is young, or that keeps little of what it allocates.
const lazyCollection = 400

// hurry spares a short run the work that the Go runtime does for the sake of long ones. Each part
// touches pages for the first time, which on a virtual machine costs more than pricing a small spec.
func (a *app) hurry() {
	growStack(0)
	if os.Getenv("GOGC") != "" {
		return
	}
	usual := debug.SetGCPercent(lazyCollection)
	a.usualCollection = time.AfterFunc(100*time.Millisecond, func() { debug.SetGCPercent(usual) })
}

// collectLazily keeps that pace for the rest of the process, unless the user has set their own.
func (a *app) collectLazily() {
	if a.usualCollection != nil {
		a.usualCollection.Stop()
		debug.SetGCPercent(lazyCollection)
	}
}

// growStack makes the stack grow once while it is shallow, rather than be walked and copied at each doubling.
//
//go:noinline
func growStack(at int) byte {
	var frame [48 << 10]byte
	return frame[at]
}
