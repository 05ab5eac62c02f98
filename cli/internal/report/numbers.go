// Package report writes results for people: as text, as CSV, and as a page of plots.
package report

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/result"
)

// rounded writes a value to the second digit of its error, and never to more than ten digits.
func rounded(value, stdErr float64) string {
	if value == 0 && stdErr == 0 {
		return "0"
	}
	last := math.Floor(math.Log10(max(math.Abs(value), stdErr))) - 9
	if stdErr > 0 {
		last = max(last, math.Floor(math.Log10(stdErr))-1)
	}
	switch size := max(math.Abs(value), stdErr); {
	case size < 1e-5 || size >= 1e15:
		return strconv.FormatFloat(value, 'e', max(int(math.Floor(math.Log10(math.Abs(value)+1e-320))-last), 0), 64)
	case stdErr == 0:
		return strconv.FormatFloat(math.Round(value/math.Pow(10, last))*math.Pow(10, last), 'g', 10, 64)
	case last > 0:
		return strconv.FormatFloat(math.Round(value/math.Pow(10, last))*math.Pow(10, last)+0, 'f', 0, 64)
	}
	return strconv.FormatFloat(value, 'f', int(-last), 64)
}

// errorText writes a standard error to two digits.
func errorText(stdErr float64) string {
	if stdErr > 0 && stdErr < 1e-5 {
		return strconv.FormatFloat(stdErr, 'e', 1, 64)
	}
	return rounded(stdErr, stdErr)
}

func withError(value, stdErr float64) string {
	return rounded(value, stdErr) + " ± " + errorText(stdErr)
}

// grouped writes a count with commas between thousands.
func grouped(n int) string {
	if n < 1000 {
		return strconv.Itoa(n)
	}
	return fmt.Sprintf("%s,%03d", grouped(n/1000), n%1000)
}

func duration(seconds float64) string {
	if seconds < 0.999 {
		return fmt.Sprintf("%.3g ms", seconds*1000)
	}
	return fmt.Sprintf("%.2f s", seconds)
}

func ratio(x float64) string {
	if x >= 100 && x < 1e15 {
		return grouped(int(math.Round(x)))
	}
	return fmt.Sprintf("%.3g", x)
}

func percent(x float64) string { return fmt.Sprintf("%.2f%%", 100*x) }

func dateOf(w result.When) string {
	if w.Date != "" {
		return w.Date
	}
	return fmt.Sprintf("%.4gy", w.Time)
}

// oneLine keeps a user's text from breaking a table or steering a terminal.
func oneLine(text string) string { return source.Printable(strings.Join(strings.Fields(text), " ")) }

// quoteDistance says how far a market price is from the estimate.
func quoteDistance(r *result.Result, quote float64) string {
	side := map[bool]string{true: "above", false: "below"}[quote >= r.Price]
	if errors := math.Abs(quote-r.Price) / r.StdErr; errors < 1e6 {
		return fmt.Sprintf("%g is %.1f standard errors %s the price", quote, errors, side)
	}
	return fmt.Sprintf("%g is %.6g %s the price, which has next to no error", quote, math.Abs(quote-r.Price), side)
}
