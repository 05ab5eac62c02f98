package number

import (
	"fmt"
	"strings"

	"github.com/mcdsl/mcdsl/internal/input/source"
)

// Joins reports whether two numbers, written with only a comma between them, look like one number.
// Spaced tells whether the other commas around them are followed by a space.
func Joins(left, right string, spaced bool) bool {
	const digits = "0123456789"
	left = strings.TrimLeft(left, "-+")
	if left == "" || strings.Trim(left, digits) != "" {
		return false
	}
	run := len(right) - len(strings.TrimLeft(right, digits))
	if run > 1 && right[0] == '0' { // Nobody writes a number of its own as 05 or 000.
		return true
	}
	return spaced && run > 0 && (run == 3 || !strings.Contains(right, "."))
}

// CommaFault is the error for two numbers that Joins.
func CommaFault(left, right string) error {
	return source.Fault(
		fmt.Sprintf("write %[1]s.%[2]s or %[1]s%[2]s for one number, or put a space after the comma for two", left, right),
		"%s,%s looks like one number, but here a comma separates", left, right)
}
