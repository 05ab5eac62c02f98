package table

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
)

func file(text string) *source.File { return source.Decode("f.csv", "", []byte(text)) }

var savedForms = []string{
	"date,close\n2026-11-02,1234.5\n2026-11-30,97.125\n",
	"2026-11-02,1234.5\n2026-11-30,97.125",
	"\xef\xbb\xbfCloses, as of 2026-12-01\r\n\r\nDate;Close\r\n30 Nov 2026;97,125\r\n;\r\n2 Nov 2026;1.234,5\r\n",
	"Kurse \x80\nDatum;Schluss\n02.11.2026;1234,5\n30.11.2026;97,125\n",
	"sep=;\ndate;price;\n2026-11-02;1234,5;\n2026-11-30;97,125;\n",
	"Date\tOpen\tClose\tAdj Close\tVolume\n11/02/2026\t1\t1,234.5\t3\t4\n11/30/2026\t1\t97.125\t3\t4\n",
	"ticker, \"PRICE\", day\nABC, \"1,234.5\", 2026-11-02 17:30\nABC, , 2026-11-03\nABC, 97.125, 2026-11-30 17:30\n",
	",,\n,date,close\n,20261102,1234.5\n,date,close\n,20261130,97.125\n,20261130,97.125\n",
	"date,close\n2026-11-02,\"1234,5\"\n2026-11-30,\"97,125\"\n",
}

func TestFixingsAsPeopleSaveThem(t *testing.T) {
	for _, text := range savedForms {
		if got, err := Fixings(file(text)); err != nil || fmt.Sprint(got) != "map[2026-11-02:1234.5 2026-11-30:97.125]" {
			t.Errorf("%q gives %v (%v)", text, got, err)
		}
	}
}

func TestUnclearFixingsAreRefused(t *testing.T) {
	for text, want := range map[string]string{
		"date,bid,ask\n2026-11-02,1,2":             "f.csv:1:10: it is unclear which column",
		"date,close,price\n2026-11-02,1,2":         "unclear",
		"2026-11-02,97,5":                          "unclear",
		"date,close\n2026-11-02,97,5":              "f.csv:2:15: this row has 3 cells",
		"date,close\n03/04/2026,1\n05/06/2026,2":   "f.csv:2:1: the date 03/04/2026 is ambiguous",
		"date;close\n2026-11-02;1,250":             "could mark thousands or decimals",
		"date,close\n2026-11-02,1\n2026-11-02,2":   "f.csv:3:1: 2026-11-02 has two prices",
		"date,close\n2026-11-02,1\n2026-11-03,n/a": `f.csv:3:12: "n/a" is not a number`,
		"date,close\n2026-11-02,n/a\n2026-11-03,1": `f.csv:2:12: "n/a" is not a number`,
		"date,close\n2026-11-02,1\nTotal,1":        `"Total" is not a date`,
		"date,close\n2026-11-02,1\n\"2026-11-03,1": "f.csv:3:1: extraneous or missing",
		"date,close\n":                             "no row has a date and a price",
	} {
		if got, err := Fixings(file(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v and %v, want %q", text, got, err, want)
		}
	}
}

func TestScenarios(t *testing.T) {
	for _, text := range []string{"0,0.5\n100,90.125\n100,1.5\n", "Two paths, from 2026\n\n0;6m\n100;90,125\n100;1,5\n", "0\t0,5\n100\t90,125\n100\t1,5"} {
		if got, err := ReadScenarios(file(text), calendar.Calendar{}); err != nil || fmt.Sprint(*got) != "{[0 0.5] [[100 100] [90.125 1.5]]}" {
			t.Errorf("%q gives %v (%v)", text, got, err)
		}
	}
	for _, text := range []string{"0,1\n100,90\n100\n", "0,1\n100,90\n100,90,80\n", "100,90\n100,95\n100,99\n", "0,1,x\n1,2,3\n1,2,3\n1,2,3\n", "0,1\n100,90\n"} {
		if got, err := ReadScenarios(file(text), calendar.Calendar{}); err == nil {
			t.Errorf("%q was read as %v", text, got)
		}
	}
}

func FuzzCSV(f *testing.F) {
	for _, text := range append(savedForms, "0,1,2\n100,90,95\n100,1e2,5%") {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		_, fixingsErr := Fixings(file(text))
		_, scenariosErr := ReadScenarios(file(text), calendar.Calendar{Dated: true, Today: 20000})
		for _, err := range []error{fixingsErr, scenariosErr} {
			if placed, ok := errors.AsType[*source.Error](err); err != nil && (!ok || !strings.HasPrefix(placed.Error(), "f.csv:")) {
				t.Fatalf("an error has no position: %v", err)
			}
		}
	})
}
