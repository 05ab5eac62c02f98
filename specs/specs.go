// Package specs holds the example specs that mcdsl new writes.
package specs

import (
	"embed"
	"io/fs"
	"strings"
)

//go:embed *.yaml *.csv
var files embed.FS

// FS holds NAME.yaml for each example, and NAME.csv for those that need data.
func FS() fs.FS { return files }

// Names lists the examples in alphabetical order.
func Names() (names []string) {
	entries, _ := files.ReadDir(".") // an embedded folder is always there
	for _, entry := range entries {
		if name, isSpec := strings.CutSuffix(entry.Name(), ".yaml"); isSpec {
			names = append(names, name)
		}
	}
	return names
}
