package model

import (
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/registry"
)

// GivenPaths are the prices of one asset on paths that are data, at each point of a grid. A path's graph reads them
// from columns, whose numbers are the points.
type GivenPaths struct {
	// Count is the number of paths, all of which are used.
	Count int

	prices [][]float64 // by point, then path; point 0 has none
}

// Fill copies the prices at a point into the block that begins at a path. Places past the last path repeat earlier
// ones, and must not be counted.
func (g *GivenPaths) Fill(firstPath, point int, dst []float64) {
	for filled := 0; filled < len(dst); {
		filled += copy(dst[filled:], g.prices[point][firstPath:])
	}
}

// givenPaths reads the process's paths at the points of a grid. It returns nil for a process that is simulated.
func (m *Model) givenPaths(grid *Grid) (*GivenPaths, error) {
	given, ok := m.Process.(registry.Given)
	if !ok {
		return nil, nil
	}
	defer Blame(m.Setup.Culprit())
	at := m.Setup.Settings.Pos
	if grid.HasDividends() {
		return nil, source.Mended(at.Errorf("given paths cannot be changed by dividends"),
			"remove the dividends; the paths should already reflect them")
	}
	paths := &GivenPaths{Count: given.Paths(), prices: make([][]float64, len(grid.Times))}
	for point := 1; point <= grid.Last(); point++ {
		prices, err := given.Prices(grid.Times[point])
		if err != nil {
			return nil, at.Wrap(err)
		}
		if len(prices) != paths.Count || paths.Count == 0 {
			panic("it must have a price for each of its paths")
		}
		paths.prices[point] = prices
	}
	return paths, nil
}
