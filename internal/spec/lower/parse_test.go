package lower

import (
	"testing"

	"github.com/expr-lang/expr/parser"
)

func TestANumberThatScannerAndParserDisagreeOnIsNeverZero(t *testing.T) {
	for text, want := range map[string]int{"0 + 100": 4, "0 + 0": 4, "0 + 1.5": 4, "0.0": 0, "x": 0} {
		tree, err := parser.Parse(text)
		if err != nil {
			t.Fatal(err)
		}
		if offset, ok := restoreNumbers(&tree.Node, map[int]float64{0: 7}); ok || offset != want {
			t.Errorf("%s gives %d and %v, want a fault at %d", text, offset, ok, want)
		}
	}
}
