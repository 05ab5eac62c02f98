package options

import (
	"math"
	"slices"
	"strings"

	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/market"
)

const (
	// mostPairs is the most correlations that get a Greek each, which is those of ten assets. Each costs a price or
	// two, and their number grows as a square, so more than this move together.
	mostPairs = 45
	// mirrorTolerance is how far two spellings of one entry may differ. It allows for rounding, and for nothing more.
	mirrorTolerance = 1e-12
	// mostNamesShown keeps a message about a large matrix to a line.
	mostNamesShown = 10
)

// correlation is a matrix over named assets or factors, with NaN where the spec is silent.
type correlation struct {
	names  []string
	matrix [][]float64
	// whole is set if the spec gives each entry, so that the matrix must be valid even where it is not used.
	whole bool
}

// uniformMatrix has 1 on its diagonal, and one value everywhere else.
func uniformMatrix(n int, offDiagonal float64) [][]float64 {
	matrix := make([][]float64, n)
	for i := range matrix {
		matrix[i] = slices.Repeat([]float64{offDiagonal}, n)
		matrix[i][i] = 1
	}
	return matrix
}

// correlation reads one number for all pairs, pairs by name, or a matrix. It is over the factors if there are any, and
// else over the market's assets.
func (d *Decoder) correlation(n *document.Node, factors []string) *correlation {
	names := factors
	if names == nil {
		names = d.assetNames()
	}
	if n.Kind != document.Map && n.Kind != document.List {
		return &correlation{names: names, matrix: uniformMatrix(len(names), d.coefficient(n))}
	}
	c := &correlation{names: names, matrix: uniformMatrix(len(names), math.NaN())}
	if n.Kind == document.Map {
		d.pairs(c, n)
	} else if d.isSquare(n, names) {
		d.rows(c, n)
	}
	hasGap := func(row []float64) bool { return slices.ContainsFunc(row, math.IsNaN) }
	c.whole = !slices.ContainsFunc(c.matrix, hasGap)
	return c
}

func (d *Decoder) coefficient(n *document.Node) float64 { return d.Between(n, "a correlation", -1, 1) }

// pairs reads entries by name, as in {A: {B: 0.5}}.
func (d *Decoder) pairs(c *correlation, n *document.Node) {
	for _, row := range n.Entries {
		i := d.indexOf(row.Key, c.names)
		for _, cell := range d.Entries(row.Value, "correlations by name") {
			j := d.indexOf(cell.Key, c.names)
			d.entry(c, i, j, cell.Value)
		}
	}
}

// rows reads entries from a square list of lists.
func (d *Decoder) rows(c *correlation, n *document.Node) {
	for i, row := range n.Items {
		for j, cell := range row.Items {
			d.entry(c, i, j, cell)
		}
	}
}

// isSquare checks that a list of lists has a row and a column for each name.
func (d *Decoder) isSquare(n *document.Node, names []string) bool {
	isRagged := func(row *document.Node) bool { return len(row.Items) != len(names) }
	if len(n.Items) == len(names) && !slices.ContainsFunc(n.Items, isRagged) {
		return true
	}
	if len(names) > 0 { // With none, the market's own fault has been reported.
		shown := strings.Join(names[:min(len(names), mostNamesShown)], ", ")
		d.Addf(n.Pos, "give a row for each, in their order", "the matrix must be %d by %[1]d, for %s", len(names), shown)
	}
	return false
}

// entry reads one entry and sets its mirror image too, or checks it against what is already known. An index of −1 is
// that of an unknown name.
func (d *Decoder) entry(c *correlation, i, j int, n *document.Node) {
	faults := d.Count()
	x := d.coefficient(n)
	if i < 0 || j < 0 || d.Count() > faults {
		return
	}
	known := c.matrix[i][j]
	differs := math.Abs(known-x) > mirrorTolerance
	switch {
	case math.IsNaN(known):
		c.matrix[i][j] = x
		c.matrix[j][i] = x
	case differs && i == j:
		d.Addf(n.Pos, "", "the correlation of %s with itself must be 1", c.names[i])
	case differs:
		d.Addf(n.Pos, "make them equal", "the correlation of %s and %s is both %g and %g", c.names[j], c.names[i], known, x)
	}
}

// correlation gives the plugin its matrix, and the row of each asset or factor that it uses. A matrix that the spec
// gives whole is passed on whole, so that the plugin checks all of it.
func (b *Binding) correlation(s *Settings, v *value) (matrix [][]float64, rows []int, err error) {
	used := s.Factors
	if used == nil {
		used = b.Assets
	}
	whole := v.node != nil && v.correlation.whole
	if len(used) < 2 && !whole {
		return uniformMatrix(len(used), 0), make([]int, len(used)), nil
	}
	if v.node == nil {
		return nil, nil, source.Mended(s.Pos.Errorf("%s and %s need a %s", used[0], used[1], v.option.Name),
			"add one, even if it is 0")
	}
	covered := used
	if whole {
		covered = v.correlation.names
	}
	matrix, err = v.correlation.over(covered, v.node.Pos)
	if err != nil {
		return nil, nil, err
	}
	rows = indicesOf(used, covered)
	together := len(used)*(len(used)-1)/2 > mostPairs
	for i := range used {
		for j := range i {
			input := market.Input{Kind: market.Correlation}
			if !together {
				input.Name, input.Other = used[j], used[i]
			}
			x := b.read(Parameter{Input: input, Value: matrix[rows[i]][rows[j]], Min: -1, Max: 1})
			matrix[rows[i]][rows[j]] = x
			matrix[rows[j]][rows[i]] = x
		}
	}
	return matrix, rows, nil
}

// over is a new matrix for some of the names. The spec must give each of its entries.
func (c *correlation) over(names []string, at source.Pos) ([][]float64, error) {
	matrix := uniformMatrix(len(names), 0)
	own := indicesOf(names, c.names)
	for i := range names {
		for j := range i {
			x := c.matrix[own[i]][own[j]]
			if math.IsNaN(x) {
				return nil, source.Mended(at.Errorf("the correlation of %s and %s is missing", names[j], names[i]),
					"add it, even if it is 0")
			}
			matrix[i][j] = x
			matrix[j][i] = x
		}
	}
	return matrix, nil
}

// indicesOf finds each of some names in a list.
func indicesOf(names, list []string) []int {
	var indices []int
	for _, name := range names {
		indices = append(indices, slices.Index(list, name))
	}
	return indices
}
