package options

import (
	"math"
	"slices"
	"strings"

	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/market"
)

// correlation is a matrix over named assets or factors, with NaN where the spec is silent.
type correlation struct {
	names  []string
	matrix [][]float64
	// whole is set if the spec gives each entry, so that the matrix must be valid even where it is not used.
	whole bool
}

func filled(n int, offDiagonal float64) [][]float64 {
	matrix := make([][]float64, n)
	for i := range matrix {
		matrix[i] = slices.Repeat([]float64{offDiagonal}, n)
		matrix[i][i] = 1
	}
	return matrix
}

func (d *Decoder) correlation(n *document.Node, names []string) *correlation {
	if names == nil {
		names = d.assetNames()
	}
	entry := func(n *document.Node) float64 { return d.Between(n, "a correlation", -1, 1) }
	if n.Kind != document.Map && n.Kind != document.List {
		return &correlation{names: names, matrix: filled(len(names), entry(n))}
	}
	c := &correlation{names: names, matrix: filled(len(names), math.NaN())}
	put := func(i, j int, n *document.Node) {
		before := d.Count()
		switch x := entry(n); {
		case i < 0 || j < 0 || d.Count() > before:
		case math.IsNaN(c.matrix[i][j]):
			c.matrix[i][j], c.matrix[j][i] = x, x
		case i == j && math.Abs(x-1) > 1e-12:
			d.Addf(n.Pos, "", "the correlation of %s with itself must be 1", names[i])
		case math.Abs(c.matrix[i][j]-x) > 1e-12:
			d.Addf(n.Pos, "make them equal", "the correlation of %s and %s is both %g and %g", names[j], names[i], c.matrix[i][j], x)
		}
	}
	for _, row := range n.Entries {
		i := d.indexOf(row.Key, names)
		for _, cell := range d.Entries(row.Value, "correlations by name") {
			put(i, d.indexOf(cell.Key, names), cell.Value)
		}
	}
	isRagged := func(row *document.Node) bool { return len(row.Items) != len(names) }
	if n.Kind == document.List && (len(n.Items) != len(names) || slices.ContainsFunc(n.Items, isRagged)) {
		if len(names) > 0 {
			d.Addf(n.Pos, "give a row for each, in their order", "the matrix must be %d by %[1]d, for %s", len(names), strings.Join(names[:min(len(names), 10)], ", "))
		}
		return c
	}
	for i, row := range n.Items {
		for j, cell := range row.Items {
			put(i, j, cell)
		}
	}
	c.whole = !slices.ContainsFunc(c.matrix, func(row []float64) bool { return slices.ContainsFunc(row, math.IsNaN) })
	return c
}

// mostPairs is the most correlations that get a sensitivity each. More move together.
const mostPairs = 45

func (b *Binding) correlation(s *Settings, v *value) (matrix [][]float64, rows []int, err error) {
	used := s.Factors
	if used == nil {
		used = b.Assets
	}
	if len(used) < 2 && (v.node == nil || !v.correlation.whole) {
		return filled(len(used), 0), make([]int, len(used)), nil
	}
	if v.node == nil {
		return nil, nil, source.Mended(s.Pos.Errorf("%s and %s need a %s", used[0], used[1], v.option.Name), "add one, even if it is 0")
	}
	c, names := v.correlation, used
	if c.whole {
		names = c.names
	}
	matrix, own := filled(len(names), 0), make([]int, len(names))
	for i, name := range names {
		own[i] = slices.Index(c.names, name)
		for j := range i {
			if matrix[i][j] = c.matrix[own[i]][own[j]]; math.IsNaN(matrix[i][j]) {
				return nil, nil, source.Mended(v.node.Pos.Errorf("the correlation of %s and %s is missing", names[j], name), "add it, even if it is 0")
			}
			matrix[j][i] = matrix[i][j]
		}
	}
	for i, name := range used {
		rows = append(rows, slices.Index(names, name))
		for j := range i {
			p := Parameter{Input: market.Input{Kind: market.Correlation, Name: used[j], Other: name}, Value: matrix[rows[i]][rows[j]], Min: -1, Max: 1}
			if len(used)*(len(used)-1)/2 > mostPairs {
				p.Input = market.Input{Kind: market.Correlation}
			}
			x := b.read(p)
			matrix[rows[i]][rows[j]], matrix[rows[j]][rows[i]] = x, x
		}
	}
	return matrix, rows, nil
}
