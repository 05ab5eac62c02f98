package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/mcdsl/mcdsl/internal/numeric"
	"github.com/mcdsl/mcdsl/internal/pricing/risk"
	"github.com/mcdsl/mcdsl/internal/pricing/sampling"
	"github.com/mcdsl/mcdsl/result"
)

// A grid has at most so many columns, beyond which neighbouring strikes share one.
const terminalColumns, pageColumns = 12, 24

// riskSum adds up risks, whose errors are correlated.
type riskSum struct {
	count int
	value float64
	error sampling.Shares
}

func (s *riskSum) add(d risk.Derivative) {
	s.count++
	s.value += d.Estimate.Value
	s.error.Add(d.Shares, 1)
}

// isInTotal reports whether a risk's input moves when its whole curve or surface shifts in parallel. A risk reversal or a
// butterfly is a difference of vols, and does not.
func isInTotal(d risk.Derivative) bool {
	return d.Cell == nil || d.Cell.Strike != 0 || strings.EqualFold(d.Cell.Column, "atm")
}

// riskTable lists the risks in the order of the spec. A curve's pillars are followed by their sum, and a surface has only
// that, since it gets a grid.
func riskTable(all []risk.Derivative) table {
	t := table{Title: "Risk", Header: []string{"input", "risk", "error"}}
	var families []risk.Greek
	members := map[risk.Greek][]risk.Derivative{}
	for _, d := range all {
		if d.Greek.Kind != risk.ByPath {
			continue
		}
		family := d.Greek.Family()
		if members[family] == nil {
			families = append(families, family)
		}
		members[family] = append(members[family], d)
	}
	for _, family := range families {
		var sum riskSum
		isSurface := members[family][0].Cell != nil
		for _, d := range members[family] {
			if isInTotal(d) {
				sum.add(d)
			}
			if !isSurface {
				t.add(namedEstimate{d.Greek.Key, d.Estimate}.cells(greekResolution)...)
			}
		}
		if isSurface || sum.count > 1 {
			total := result.Estimate{Value: sum.value, StdErr: sum.error.StdErr()}
			t.add(namedEstimate{family.Key + "*", total}.cells(greekResolution)...)
		}
	}
	return t
}

// riskGrids has a table of expiry by strike for each surface.
func riskGrids(all []risk.Derivative, mostColumns int) (grids []table) {
	var assets []string
	byAsset := map[string][]risk.Derivative{}
	for _, d := range all {
		if d.Cell == nil {
			continue
		}
		if byAsset[d.Cell.Asset] == nil {
			assets = append(assets, d.Cell.Asset)
		}
		byAsset[d.Cell.Asset] = append(byAsset[d.Cell.Asset], d)
	}
	for _, asset := range assets {
		grids = append(grids, newRiskGrid(byAsset[asset], mostColumns).table(asset))
	}
	return grids
}

// riskGrid is a surface's risks. Its last row and its last column are sums.
type riskGrid struct {
	expiries, columns []string
	sums              [][]riskSum
	// shared is set if a column has several strikes, and is named by the lowest.
	shared bool
	// hasSpreads is set if there are risk reversals or butterflies, which the last column leaves out.
	hasSpreads bool
}

func newRiskGrid(quotes []risk.Derivative, mostColumns int) riskGrid {
	expiries := distinct(quotes, func(c *risk.Cell) (string, float64) { return c.Expiry, c.Time })
	strikes := distinct(quotes, func(c *risk.Cell) (string, float64) { return c.Column, c.Strike })
	perColumn := numeric.CeilDiv(len(strikes), mostColumns)
	g := riskGrid{expiries: append(slices.Clone(expiries), "all"), shared: perColumn > 1}
	columnOf := map[string]int{}
	for run := range slices.Chunk(strikes, perColumn) {
		for _, strike := range run {
			columnOf[strike] = len(g.columns)
		}
		g.columns = append(g.columns, run[0])
	}
	g.columns = append(g.columns, "all")
	for range g.expiries {
		g.sums = append(g.sums, make([]riskSum, len(g.columns)))
	}
	for _, d := range quotes {
		g.hasSpreads = g.hasSpreads || !isInTotal(d)
		for _, row := range []int{slices.Index(expiries, d.Cell.Expiry), len(g.expiries) - 1} {
			g.sums[row][columnOf[d.Cell.Column]].add(d)
			if isInTotal(d) {
				g.sums[row][len(g.columns)-1].add(d)
			}
		}
	}
	return g
}

// distinct lists the labels of some cells in the order of their numbers, and else as they come.
func distinct(quotes []risk.Derivative, of func(*risk.Cell) (label string, order float64)) (labels []string) {
	orders := map[string]float64{}
	for _, d := range quotes {
		label, order := of(d.Cell)
		if _, known := orders[label]; !known {
			orders[label] = order
			labels = append(labels, label)
		}
	}
	slices.SortStableFunc(labels, func(a, b string) int { return cmp.Compare(orders[a], orders[b]) })
	return labels
}

// table writes all cells to one number of decimals. It shades each by its size, unless that is within two errors of 0.
func (g riskGrid) table(asset string) table {
	const digitsOfLargest = 3
	var largest, largestError float64
	for _, row := range g.sums[:len(g.sums)-1] {
		for _, sum := range row[:len(row)-1] {
			largest = max(largest, math.Abs(sum.value))
			largestError = max(largestError, sum.error.StdErr())
		}
	}
	decimals := 0
	if largest > 0 {
		decimals = min(max(digitsOfLargest-1-int(leadingPlace(largest)), 0), mostDigits)
	}
	t := table{
		Title:  "Risk to the surface of " + oneLine(asset),
		Header: append([]string{"surface of " + asset}, g.columns...),
		Note:   "Per unit of vol. No cell's error is above " + errorText(largestError) + ".",
	}
	if g.hasSpreads {
		t.Note += " The last column is a parallel shift, which moves only atm."
	}
	if g.shared {
		t.Note += " A column adds up the strikes from its own to the next."
	}
	for r, row := range g.sums {
		cells, shades := []string{g.expiries[r]}, make([]float64, len(row)+1)
		for c, sum := range row {
			cells = append(cells, sum.text(decimals))
			if r < len(g.sums)-1 && c < len(row)-1 && math.Abs(sum.value) > 2*sum.error.StdErr() {
				shades[c+1] = sum.value / largest
			}
		}
		t.add(cells...)
		t.Shades = append(t.Shades, shades)
	}
	return t
}

func (s *riskSum) text(decimals int) string {
	switch {
	case s.count == 0:
		return ""
	case math.Abs(s.value) < math.Pow(10, -float64(decimals))/2:
		return "0"
	}
	return fmt.Sprintf("%.*f", decimals, s.value)
}

// riskTables is all that a terminal shows of some risks.
func riskTables(all []risk.Derivative) []table {
	return append([]table{riskTable(all)}, riskGrids(all, terminalColumns)...)
}
