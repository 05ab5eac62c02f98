package terms

import "github.com/mcdsl/mcdsl/internal/input/source"

// NoProduct is the fault of a spec that has no product, and needs one.
func NoProduct(at source.Pos) error {
	return source.Mended(at.Errorf("a spec needs product"), "add product; only the fit of an asset's surface needs none")
}
