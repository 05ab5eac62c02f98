package report

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/mcdsl/mcdsl/internal/pricing/risk"
	"github.com/mcdsl/mcdsl/internal/pricing/sampling"
	"github.com/mcdsl/mcdsl/result"
)

func quoteRisk(expiry string, years, strike, value float64) risk.Derivative {
	return risk.Derivative{
		Greek:    risk.Greek{Kind: risk.ByPath, Key: fmt.Sprint("market.assets.S.surface.", expiry, ".", strike)},
		Estimate: result.Estimate{Value: value, StdErr: 0.5},
		Shares:   &sampling.Shares{0.5},
		Cell:     &risk.Cell{Asset: "S", Expiry: expiry, Column: fmt.Sprint(strike), Time: years, Strike: strike},
	}
}

func TestASurfacesRiskIsAGridThatAddsUp(t *testing.T) {
	quotes := []risk.Derivative{
		quoteRisk("<b>", 2, 100, 40), quoteRisk("<b>", 2, 90, -10), quoteRisk("6m", 0.5, 110, 0.8), quoteRisk("6m", 0.5, 100, 2),
	}
	grid := riskGrids(quotes, 3)[0]
	want := [][]string{{"6m", "", "2.0", "0.8", "2.8"}, {"<b>", "-10.0", "40.0", "", "30.0"}, {"all", "-10.0", "42.0", "0.8", "32.8"}}
	if !slices.EqualFunc(grid.Rows, want, slices.Equal) {
		t.Errorf("the rows are %q", grid.Rows)
	}
	if rows := riskGrids(quotes, 2)[0].Rows; !slices.Equal(rows[2], []string{"all", "32.0", "0.8", "32.8"}) {
		t.Errorf("in two columns, the rows are %q", rows)
	}
	// These errors all come from one bucket, and so add up.
	if rows := riskTable(quotes).Rows; !slices.EqualFunc(rows, [][]string{{"market.assets.S.surface.*", "32.8", "2.0"}}, slices.Equal) {
		t.Errorf("the sum is %q", rows)
	}
	page, err := pageView{LongTables: []table{grid}}.html()
	for _, cell := range []string{`<td class="up5">40.0<`, `<td class="down3">-10.0<`, `<td>0.8<`, `<td>&lt;b&gt;<`} {
		if err != nil || !strings.Contains(string(page), cell) {
			t.Errorf("the page lacks %s, with the error %v", cell, err)
		}
	}
}
