package report

import (
	"encoding/xml"
	"errors"
	"io"
	"regexp"
	"strings"
	"testing"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	"github.com/mcdsl/mcdsl/internal/pricing/explain"
	"github.com/mcdsl/mcdsl/internal/testkit"
)

func TestAPriceIsRoundedToItsError(t *testing.T) {
	for want, c := range map[string][2]float64{
		"6.683 ± 0.020": {6.68337, 0.0198}, "-192860 ± 93": {-192859.89, 93.2},
		"8521000000 ± 12000000": {8.5213e9, 1.2e7},
		"0 ± 0":                 {0, 0}, "10 ± 0": {10, 0},
		"7.107882035 ± 0": {7.1078820351234, 0}, "11.12376193 ± 1.1e-11": {11.123761928058, 1.1e-11},
		"4.750e-07 ± 1.2e-09": {4.7496e-7, 1.2e-9},
	} {
		if got := withError(c[0], c[1]); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestTextThatASpreadsheetWouldRunStaysText(t *testing.T) {
	for i, text := range []string{"", "a=b", "=1+1", "+a", "-2", "@x", " =1", "\t=1"} {
		if got := inert(text); i < 2 && got != text || i >= 2 && got != "'"+text {
			t.Errorf("%q became %q", text, got)
		}
	}
}

func render(t *testing.T, sets ...string) string {
	t.Helper()
	spec := testkit.Spec(t, testkit.Base, append(sets, "simulation.paths=8192")...)
	plan, err := engine.Open(mcdsl.NewRegistry(), spec, engine.Options{})
	if err != nil {
		t.Fatal(err)
	}
	comparison, own, err := explain.Compare(t.Context(), plan, 2)
	if err != nil {
		t.Fatal(err)
	}
	var samplesErr, specErr error
	page := Page{Priced: own.Priced, Comparison: comparison, Quote: new(11.0)}
	page.Samples, samplesErr = explain.Sample(t.Context(), own)
	page.Spec, specErr = spec.YAML()
	html, err := page.HTML()
	if err = errors.Join(err, samplesErr, specErr); err != nil {
		t.Fatal(err)
	}
	return string(html)
}

func TestAPageStandsAloneAndKeepsTextAsText(t *testing.T) {
	const hostile = "</svg><script>alert(1)</script>"
	html := render(t, "name="+hostile, "market.assets={'"+hostile+"': {spot: 100}}", "product.payoff=max(K - spots[0], 0)",
		"product.exercise={dates: dates}", "product.events=[{dates: dates, pay: 0.1}]")
	if strings.Contains(html, "<script") || !strings.Contains(html, "&lt;script&gt;alert(1)") ||
		regexp.MustCompile(`(src|href)=|url\(|@import`).MatchString(html) {
		t.Error("the page runs or loads something, or lost the name")
	}
	plots := regexp.MustCompile(`(?s)<svg.*?</svg>`).FindAllString(html, -1)
	if len(plots) != 8 {
		t.Errorf("there are %d plots, want one of each of 8 kinds", len(plots))
	}
	for _, svg := range plots {
		for decoder := xml.NewDecoder(strings.NewReader(svg)); ; {
			if _, err := decoder.Token(); errors.Is(err, io.EOF) {
				break
			} else if err != nil {
				t.Fatal(err)
			}
		}
	}
}

func TestDegenerateRunsStillMakeAPage(t *testing.T) {
	for _, set := range []string{
		"process.vol=0", "product.payoff=1", "params.K=1e6", "product.payoff=1e12 * S", "product.payoff=S > 250 ? 1e-12 : 0",
	} {
		if html := render(t, set); strings.Contains(html, "NaN") || !strings.Contains(html, "Spec, as priced") {
			t.Errorf("%s gives a broken page", set)
		}
	}
}
