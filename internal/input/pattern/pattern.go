// Package pattern puts off compiling a regular expression until it is used. Most runs use few of those that read
// people's files, and compiling them all takes longer than a small price does.
package pattern

import (
	"regexp"
	"sync"
)

// Lazy returns a function that gives the compiled expression, which must be valid.
func Lazy(expression string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(expression) })
}
