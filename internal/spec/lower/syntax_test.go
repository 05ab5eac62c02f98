package lower_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/expr-lang/expr"
	"pgregory.net/rapid"

	. "github.com/mcdsl/mcdsl/internal/testkit"
)

func valueOf(t *testing.T, text string) float64 {
	t.Helper()
	return Run(t, Spec(t, doubling, "product.payoff="+text)).Price
}

func TestCommentsRangesAndSlices(t *testing.T) {
	for text, want := range map[string]float64{
		"S - /* client's strike */ 10":                      6,
		"15% /* of (2027-03-19, */ * 100 /**/ + 1 /* // */": 16,
		"S // it's 100\n - 10":                              6,
		"sum(1..3)":                                         6,
		"sum(10..12) + sum(1 .. count)":                     48,
		"1 < 2 + 0.5 < 3":                                   1,
		"(S / 7 in 2..3) + 10 * (S in 1..15) + 100 * (B not in 4..5)": 101,
		"sum(S[d][1..2])":                         12,
		"sum(S[d][-2..-1]) + sum(levels[[0, 3]])": 29,
		"S[d][-1] + w[-2]":                        17,
		"levels[-B]":                              3,
		"sum(S[d][-3:])":                          28,
		"sum(S[d][1:] / S[d][:-1])":               6,
		"sum(sum(S[d][-2:])[d])":                  2 + 6 + 12 + 24,
		"sum(sum(S[d][1:])[d])":                   0 + 4 + 12 + 28,
		"sum(sort(-S[d])[:2])":                    -24,
		// With as many dates as assets, a list must still go whole with each date.
		"sum(spots[d][-2:] / at(spots, 0))[0]":  24,
		"sum(spots[d][2..3] / at(spots, 0))[0]": 24,
	} {
		if got := valueOf(t, text); !(math.Abs(got-want) <= 1e-12*math.Abs(want)) {
			t.Errorf("%s = %v, want %v", text, got, want)
		}
	}
}

func TestUnclearNumbersAndIndicesAreRefused(t *testing.T) {
	for text, want := range map[string]string{
		"S /* 100":                    "not closed",
		"S /*/":                       "not closed",
		"S.5":                         "S.5 is not a name",
		"S - $100":                    "no currency signs",
		"sum(S[d][2..-1])":            "runs backwards",
		"sum(S[d][2..4])":             "the index is 4",
		"S in 0.9..1.1":               "write a <= x <= b",
		"sum(1..1e300)":               "limit",
		"sum(S[d][:S])":               "known in advance",
		"sum(S[1:])":                  "no elements",
		"sum(S[d][typo:])":            "unknown name typo",
		"sum(levels[i - 1][d])":       "the index is -1",
		"sum(sum(levels[i - 1:])[d])": "this end of the slice is -1",
	} {
		if err := Refusal(t, doubling, "product.payoff="+text); !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

func TestSlicesAgreeWithExprsOwn(t *testing.T) {
	end := rapid.SampledFrom([]string{"", "0", "1", "3", "4", "9", "-1", "-2", "-4", "-9"})
	slices := rapid.Custom(func(t *rapid.T) string {
		return fmt.Sprintf("[%s:%s]", end.Draw(t, "from"), end.Draw(t, "to"))
	})
	for seed := range 60 {
		slice := slices.Example(2*seed) + slices.Example(2*seed+1)
		want, err := expr.Eval("float(sum([2, 4, 8, 16]"+slice+"))", nil)
		if err != nil {
			t.Fatal(err)
		}
		for _, whole := range []string{"[2, 4, 8, 16]", "S[d]"} {
			if got := valueOf(t, "sum("+whole+slice+")"); math.Abs(got-want.(float64)) > 1e-12 {
				t.Errorf("sum(%s%s) = %v, want %v", whole, slice, got, want)
			}
		}
	}
}
