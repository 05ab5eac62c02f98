package cli

import (
	"os"
	"runtime/debug"
)

// A long book allocates a program for each trade and keeps almost nothing, so its heap stays tiny and is collected
// very often. Letting it grow fivefold saved about 30% of the CPU time of 1,000 Europeans of 100,000 paths. The
// price is up to 2.5 times the usual peak of memory, which a short book would pay for no gain.
const longBook, longBookGCPercent = 100, 400

// collectLessOften sets the collector's pace for a book, unless the user has set their own.
func collectLessOften(trades int) (restore func()) {
	if trades < longBook || os.Getenv("GOGC") != "" || os.Getenv("GOMEMLIMIT") != "" {
		return func() {}
	}
	usual := debug.SetGCPercent(longBookGCPercent)
	return func() { debug.SetGCPercent(usual) }
}
