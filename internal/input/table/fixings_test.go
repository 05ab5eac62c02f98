package table

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/testkit/property"
)

var acme = FixingsQuery{Asset: "ACME", Today: day("2026-12-18")}

func day(text string) calendar.Day {
	d, _ := calendar.ParseDay(text, calendar.UnknownOrder)
	return d
}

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

	// Choosing the column.
	"Date,Close/Last,Volume,Open\n11/02/2026,\"$1,234.50\",7,$1.00\n11/30/2026,$97.125,7,$1.00\n",
	"Date,Close,acme,Other\n2026-11-02,1,1234.5,N/A\n2026-11-30,1,97.125,N/A\n",
	"Date,Prev Close,Last Price,Close Price,Adj Close\n2026-11-02,1,2,1234.5,3\n2026-11-30,1,2,97.125,3\n",
	"Date,Open,Adj Close**\n2026-11-02,1,1234.5\n2026-11-30,1,97.125\n",
	"Date,OTHER.Close,ACME.Open,ACME.Close\n2026-11-02,1,2,1234.5\n2026-11-30,1,2,97.125\n",
	"timestamp,1. open,4. close (USD)\n2026-11-02,1,1234.5\n2026-11-30,1,97.125\n",
	",ticker,date,time,value\n0,7203.T,2026-11-02,17:30,1234.5\n1,7203.T,2026-11-30,17:30,97.125\n",
	"Type,Price\nDate,Fixing,Rate source,Feed\n2026-11-02,1234.5,ECB,v1.2\n2026-11-30,97.125,ECB,v1.2\n",
	// Several header rows.
	"Price,Close,Close,Open,Open\nTicker,OTHER,ACME,OTHER,ACME\nDate,,,,\n2026-11-02,1,1234.5,2,3\n2026-11-30,1,97.125,2,3\n",
	"Price,Close,High,Volume\nTicker,X,X,X\nDate,,,\n2026-11-02,1234.5,2,3\n2026-11-30,97.125,2,3\n",
	",OTHER,,ACME,\nDate,Open,Close,Open,Close\n2026-11-02,1,2,3,1234.5\n2026-11-30,1,2,3,97.125\n",
	"Name,ACME,Currency,USD\nDate,Open,Close\n2026-11-02,1,1234.5\n2026-11-30,1,97.125\n",
	"Ticker,ACME\nDate,VWAP,Close\n2026-11-02,1,1234.5\n2026-11-30,1,97.125\n",
	"Name,ACME,Currency,USD\nDate,VWAP,Close\n2026-11-02,1,1234.5\n2026-11-30,1,97.125\n",
	"Date,OTHER,,Date,ACME\n2026-11-03,1,,2026-11-02,1234.5\n2026-11-04,1,,2026-11-30,97.125\n2026-11-05,1\n",
	"Start Date,1/1/2026\n,\n,X Index\nDates,PX_LAST,PX_VOLUME\n11/1/2026,#N/A N/A,#N/A N/A\n11/2/2026,1234.5,7\n11/30/2026,97.125,7\n",
	",OTHER,,ACME,\nDate,Open,Close,Open,Mid\n2026-11-02,1,2,3,1234.5\n2026-11-30,1,2,3,97.125\n",
	"As of,2026-12-18,Rows,2\nDate,Close\n2026-11-02,1234.5\n2026-11-30,97.125\n",
	"```csv\nDate,Close\n２０２６-11-02,１２３４．５\n2026-11-30,97.125\n```\n",
	// No price, notes and totals.
	"DATE,X\n2026-11-01,.\n2026-11-02,1234.5\n2026-11-03,null\n2026-11-04,-\n2026-11-05\n2026-11-06,NaN\n2026-11-30,97.125\n",
	"date,close\n2026-11-02,1234.5\nSubtotal,1234.5\n2026-11-30,97.125\n,1331.625\nHighest,1234.5\n\n2 rows\nSource: \"X\", 2026-12-01\n",
	"date,close\n2026-11-02,1234.5\n2026-11-30,97.125\n2026-12-01 by a query\n",
	// Dates.
	"Date,Close\n11/02/26,1234.5\n11/30/26,97.125\n",
	"Date,Close\n02.11.26,1234.5\n30.11.26,97.125\n",
	"Date,Close\n26/11/02,1234.5\n26/11/30,97.125\n",
	"2-Nov-26,1234.5\n30NOV26,97.125\n",
	"\"Monday, November 2nd, 2026\",1234.5\nMon 30 Nov 2026,97.125\n",
	"46328,1234.5\n46356.7,97.125\n",
	"Date,Close\n46328,1234.5\n2026-11-30,97.125\n",
	"Volume,Close,Date\n46000,1234.5,46328\n46001,97.125,46356\n",
	// Numbers that only another column settles.
	"Date;Open;Close\n2026-11-02;1,5;1234,500\n2026-11-30;2,5;97,125 €\n",
}

func TestFixingsAsPeopleSaveThem(t *testing.T) {
	for _, text := range savedForms {
		got, err := ReadFixings(file(text), acme)
		if err != nil || len(got.Faults) > 0 || fmt.Sprint(got.Prices) != "map[2026-11-02:1234.5 2026-11-30:97.125]" {
			t.Errorf("%q gives %v (%v)", text, got, err)
		}
	}
}

func TestUnclearFilesAreRefused(t *testing.T) {
	for text, want := range map[string]string{
		"date,bid,ask\n2026-11-02,1,2":                                     "f.csv:1:10: it is unclear which column",
		"date,close,price\n2026-11-02,1,2":                                 "unclear",
		"2026-11-02,97,5":                                                  "unclear",
		"date,Mid,Open\n2026-11-02,abc,2":                                  "unclear",
		"date,X,Y\n2026-11-02,#N/A,2":                                      "unclear",
		"date,X,Y\n2026-11-02,1.5 pts,2":                                   "unclear",
		"date,X,Volume\n2026-11-02,15 pts,2":                               "unclear",
		"Price,Close,Close\nTicker,A,B\n2026-11-02,1,2":                    "unclear",
		"date,close\n03/04/2026,1\n05/06/2026,2":                           "f.csv:2:1: the date 03/04/2026 is ambiguous",
		"date,close\n03/04/26,1\n05/06/26,2\n05/07/26,2\n05/08/26,2":       "could be the month (and 3 more like it)",
		"date,close\n2026-11-02,1\n2026-11-02,2":                           "f.csv:3:1: 2026-11-02 has two prices",
		"date,close\n2026-11-02,1\n2026-11-31,2":                           "f.csv:3:1: there is no date",
		"date,close\n2026-11-02,1\n2026-11-03;2":                           "f.csv:3:1:",
		"date,close\n2026-11-02,1\nlater,2\n2026-11-04,1":                  `f.csv:3:1: "later" is not a date`,
		"date,close\n2026-11-02,1\n\"2026-11-03,1":                         "f.csv:3:1: extraneous or missing",
		"date,close\n2026-11-02,1\n\"Note\n2026-11-03,1":                   "f.csv:3:1: extraneous or missing",
		"date,close\n2 mars 2026,1\n2 Nov 2026,1":                          "f.csv:2:1:",
		"date,open,close\n2026-11-02,1,2\ndate,close,open\n2026-11-03,1,2": `f.csv:3:1: "date" is not a date`,
		"date,close\n":        "no row has a date and a price",
		"date,close\n99999,1": "no row has a date and a price",
	} {
		if got, err := ReadFixings(file(text), acme); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v and %v, want %q", text, got, err, want)
		}
	}
}

func TestABadCellIsTheFaultOfItsDayAlone(t *testing.T) {
	for rows, want := range map[string]string{
		"2026-11-02,97,5":            "f.csv:2:15: this row has 3 cells",
		"2026-11-02,\"1,250\"":       "could mark thousands or decimals",
		"2026-11-02,#REF!":           `f.csv:2:12: "#REF!" is not a number`,
		"2026-11-02,1\n2026-11-02,2": "f.csv:3:1: 2026-11-02 has two prices",
	} {
		got, err := ReadFixings(file("date,close\n"+rows+"\n2026-11-03,5\n2026-11-04,6"), acme)
		fault := got.Faults[day("2026-11-02")]
		if err != nil || got.Prices[day("2026-11-03")] != 5 || len(got.Faults) != 1 || !strings.Contains(fmt.Sprint(fault), want) {
			t.Errorf("%q gives %v (%v), want %q", rows, got, err, want)
		}
	}
}

func TestAColumnThatIsAskedFor(t *testing.T) {
	const text = "Price,Close,Close,Open,Open\nTicker,OTHER,ACME,OTHER,ACME\n2026-11-02,1,2,3,4"
	query := acme
	for column, want := range map[string]float64{"open": 4, "Close": 2, "OTHER": 1} {
		query.Column = column
		if got, err := ReadFixings(file(text), query); err != nil || got.Prices[day("2026-11-02")] != want {
			t.Errorf("%s gives %v (%v), want %v", column, got, err, want)
		}
	}
	query.Column = "Opn"
	if _, err := ReadFixings(file(text), query); !strings.Contains(fmt.Sprint(err), "did you mean Open?") {
		t.Errorf("a misspelt column gives %v", err)
	}
}

func TestALongHistoryWithTwoDigitYearsIsToldByItsOrder(t *testing.T) {
	for layout, last := range map[string]time.Time{
		"06-01-02": time.Date(2026, 11, 5, 0, 0, 0, 0, time.UTC),
		"02/01/06": time.Date(2026, 11, 20, 0, 0, 0, 0, time.UTC),
	} {
		var text strings.Builder
		for k := range 300 {
			fmt.Fprintf(&text, "%s,%d\n", last.AddDate(0, -k, 0).Format(layout), k)
		}
		got, err := ReadFixings(file(text.String()), acme)
		if err != nil || len(got.Prices) != 300 {
			t.Fatalf("%s gave %d prices, and %v", layout, len(got.Prices), err)
		}
		for day, k := range got.Prices {
			if want := last.AddDate(0, -int(k), 0).Format(time.DateOnly); day.String() != want {
				t.Fatalf("%s was read as %s", want, day)
			}
		}
	}
}

// A file may be refused, but no layout of its dates may move a price to another day.
func TestTwoDigitYearsAreReadRightOrRefused(t *testing.T) {
	layouts := rapid.SampledFrom([]string{"01/02/06", "02/01/06", "06-01-02", "2-Jan-06", "Jan 2 06", "2.1.06"})
	property.Check(t, func(t *rapid.T) {
		layout := layouts.Draw(t, "layout")
		last := time.Date(2026, 12, 18-rapid.IntRange(0, 700).Draw(t, "age"), 0, 0, 0, 0, time.UTC)
		step := rapid.SampledFrom([]int{1, 7, 30}).Draw(t, "step")
		rows := rapid.IntRange(30, 500).Draw(t, "rows")
		var text strings.Builder
		for k := range rows {
			fmt.Fprintf(&text, "%s,%d\n", last.AddDate(0, 0, -k*step).Format(layout), k)
		}
		got, err := ReadFixings(file(text.String()), acme)
		if err != nil && step == 1 {
			t.Fatal(err)
		}
		for d, k := range got.Prices {
			if want := last.AddDate(0, 0, -int(k)*step).Format(time.DateOnly); err == nil && d.String() != want {
				t.Fatalf("%s was read as %s", want, d)
			}
		}
	})
}
