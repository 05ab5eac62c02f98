package market

import (
	"math"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/testkit/property"
)

// With zero rates of 3% to one year and 4% to two, the forward rate in the second year is 5%. With vols of the same
// size, the forward variance is 2 × 0.04² − 0.03².
func TestForwardRatesAndVariancesAreConstantBetweenPillars(t *testing.T) {
	c := Curve{Times: []float64{1, 2}, Levels: []float64{0.03, 0.04}}
	m := Market{Rate: c}
	for name, pair := range map[string][2]float64{
		"before the first": {c.Accrued(0, 0.5), 0.015},
		"between":          {c.Accrued(1.25, 1.75), 0.025},
		"after the last":   {c.Accrued(0, 3), 0.12},
		"variance":         {c.Variance(1, 1.5), 0.0023 / 2},
		"discount":         {m.Discount(1, 2), math.Exp(-0.05)},
		"the zero curve":   {Curve{}.Shifted(0.01).Accrued(0, 2), 0.02},
	} {
		if math.Abs(pair[0]-pair[1]) > 1e-15 {
			t.Errorf("%s: got %v, want %v", name, pair[0], pair[1])
		}
	}
}

func TestAShiftAddsToEveryForwardRateAndLeavesTheCurveAlone(t *testing.T) {
	property.Check(t, func(t *rapid.T) {
		levels := rapid.SliceOfN(rapid.Float64Range(-0.02, 0.2), 3, 3).Draw(t, "levels")
		c := Curve{Times: []float64{0.25, 1, 5}, Levels: levels}
		from, to := rapid.Float64Range(0, 8).Draw(t, "from"), rapid.Float64Range(0, 8).Draw(t, "to")
		shifted := c.Shifted(0.01)
		if got := shifted.Accrued(from, to) - c.Accrued(from, to); math.Abs(got-0.01*(to-from)) > 1e-14 {
			t.Fatalf("the shift added %v", got)
		}
	})
}

func TestReadingVols(t *testing.T) {
	read := func(text string) (Curve, error) {
		r := document.Reader{Errors: new(source.Errors)}
		c := ReadVols(r, calendar.Calendar{}, document.Parse(&source.File{Text: text}, r.Errors))
		return c, r.Err()
	}
	if c, err := read("{4y: 10%, 1y: 20%}"); err != nil || c.Variance(0, 1) != c.Variance(0, 4) {
		t.Errorf("a flat total variance, out of order, gives %v (%v)", c, err)
	}
	for text, want := range map[string]string{
		"{1y: 20%, 4y: 9%}":   "total variance falls from 0.04 to 0.0324",
		"{1y: 20%, 12m: 20%}": "the same date",
		"{0: 20%}":            "must lie in the future",
		"{}":                  "the curve is empty",
		"20":                  "did you mean 20%?",
		"-1%":                 "cannot be negative",
	} {
		if _, err := read(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v, want %q", text, err, want)
		}
	}
}
