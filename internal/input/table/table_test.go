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
		_, fixingsErr := ReadFixings(file(text), acme)
		_, scenariosErr := ReadScenarios(file(text), calendar.Calendar{Dated: true, Today: 20000})
		for _, err := range []error{fixingsErr, scenariosErr} {
			if placed, ok := errors.AsType[*source.Error](err); err != nil && (!ok || !strings.HasPrefix(placed.Error(), "f.csv:")) {
				t.Fatalf("an error has no position: %v", err)
			}
		}
	})
}

func TestAPointMarksThousandsWhereAnotherNumberShowsThat(t *testing.T) {
	got, err := ReadScenarios(file("0;1\n1.000;1.010,5\n1.000;990,25\n"), calendar.Calendar{})
	if err != nil || fmt.Sprint(got.Prices) != "[[1000 1000] [1010.5 990.25]]" {
		t.Errorf("got %v (%v)", got, err)
	}
	_, err = ReadScenarios(file("0;1\n"+strings.Repeat("1.000;990,25\n", 9)), calendar.Calendar{})
	if !strings.Contains(fmt.Sprint(err), "decimal comma (and 8 more like it)") {
		t.Errorf("without such a number, got %v", err)
	}
}
