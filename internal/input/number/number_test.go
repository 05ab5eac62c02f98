package number

import "testing"

func TestParse(t *testing.T) {
	for text, want := range map[string]float64{
		"0.05": 0.05, "5%": 0.05, "5 %": 0.05, "7.1%": 0.071, "25bp": 0.0025, "25 BPS": 0.0025, "1e6": 1e6, "1_000_000": 1e6, "0100": 100, "+.5": 0.5, "−2": -2, "1.": 1,
		"0,05": 0.05, "0,125": 0.125, "1234,567": 1234.567, "97,5%": 0.975, "1,000,000": 1e6, "1,000.5": 1000.5, "1.000,5": 1000.5, "1.000": 1, "1.000.000": 1e6,
		"1 000": 1000, "1'000.25": 1000.25, "1 000,125": 1000.125, "1,5e3": 1500,
	} {
		if got, err := Parse(text, Unknown); got != want || err != nil {
			t.Errorf("%s = %v (%v), want %v", text, got, err, want)
		}
	}
	for _, text := range []string{"", "-", ".", "1,000", "12,345%", "1,00,0", "1,5.5", "1 5", "1.2.3", "0x10", "0o17", "NaN", "inf", "1e", "1e999", "5%%", "1k", "$5", "1:30", "--1", "1-1"} {
		if got, err := Parse(text, Unknown); err == nil {
			t.Errorf("%q was read as %v", text, got)
		}
	}
}

func TestOtherNumbersInAFileSettleAComma(t *testing.T) {
	for other, want := range map[string]float64{"97,5": 1.25, "97.5": 1250, "2,000,000": 1250} {
		if got, err := Parse("1,250", MarkOf([]string{"1,250", other})); got != want || err != nil {
			t.Errorf("beside %s got %v (%v), want %v", other, got, err, want)
		}
	}
	if got, err := Parse("1.250", Comma); err == nil {
		t.Errorf("1.250 among decimal commas was read as %v", got)
	}
	if mark := MarkOf([]string{"97,5", "97.5"}); mark != Unknown {
		t.Errorf("mixed styles settled on %c", mark)
	}
}
