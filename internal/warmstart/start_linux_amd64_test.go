package warmstart

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"unsafe"
)

// Reading past the mapping would crash the command. The kernel's own list is the reference.
func TestTheCodeIsAllOfOneReadableMapping(t *testing.T) {
	maps, err := os.ReadFile("/proc/self/maps")
	if err != nil {
		t.Fatal(err)
	}
	start, length := codeBounds()
	first := uintptr(unsafe.Pointer(start))
	for line := range strings.Lines(string(maps)) {
		var from, to uintptr
		var access string
		if _, err := fmt.Sscanf(line, "%x-%x %s", &from, &to, &access); err != nil {
			t.Fatal(err)
		}
		if from <= first && first+uintptr(length) <= to && access == "r-xp" && uintptr(length) > (to-from)/2 {
			return
		}
	}
	t.Errorf("%d bytes from %x match none of\n%s", length, first, maps)
}
