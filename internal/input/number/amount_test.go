package number

import "testing"

func TestParseAmount(t *testing.T) {
	for text, want := range map[string]float64{
		"(1,000)": -1000, "( 2.5 )": -2.5, "(97,5)": -97.5, "(5%)": -0.05, "1000-": -1000, "−3": -3, "1e-2": 0.01,
		"$101.50": 101.5, "$1,250": 1250, "-$5": -5, "$-5": -5, "($1,000.50)": -1000.5, "$ (1,000)": -1000,
		"1.234,50 €": 1234.5, "(3,5 €)": -3.5, "R$ 12,5": 12.5, "CHF 1'234.50": 1234.5, "101.5 USD": 101.5,
	} {
		if got, err := ParseAmount(text, Unknown); got != want || err != nil {
			t.Errorf("%s = %v (%v), want %v", text, got, err, want)
		}
	}
	for _, text := range []string{"", "$", "()", "-", "(-5)", "-5-", "(5", "1,000", "1,250 €", "$5 €", "5 DIV", "1.2M"} {
		if got, err := ParseAmount(text, Unknown); err == nil {
			t.Errorf("%q was read as %v", text, got)
		}
	}
}

func TestProofOfAMarkComesBeforeTheMannerOfAnAmount(t *testing.T) {
	for other, want := range map[string]Mark{"2,500": Point, "97,5 €": Comma} {
		if got := MarkOf([]string{"(1,000)", other}); got != want {
			t.Errorf("beside %s the mark is %q, want %q", other, got, want)
		}
	}
}
