package report

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/result"
)

const (
	// mostDigits is all the significant digits that a person is shown, even of an exact value.
	mostDigits = 10
	// Outside this range, a number is written with an exponent rather than a long run of zeros.
	smallestPlain, largestPlain = 1e-5, 1e15
)

// leadingPlace is the power of ten of a positive number's first digit.
func leadingPlace(x float64) float64 { return math.Floor(math.Log10(x)) }

// rounded writes a value to the second digit of its error, and never to more than mostDigits.
func rounded(value, stdErr float64) string {
	if value == 0 && stdErr == 0 {
		return "0"
	}
	size := max(math.Abs(value), stdErr)
	lastPlace := leadingPlace(size) - (mostDigits - 1)
	if stdErr > 0 {
		lastPlace = max(lastPlace, leadingPlace(stdErr)-1)
	}
	unit := math.Pow(10, lastPlace)
	switch {
	case size < smallestPlain || size >= largestPlain:
		decimals := 0
		if value != 0 {
			decimals = max(int(leadingPlace(math.Abs(value))-lastPlace), 0)
		}
		return strconv.FormatFloat(value, 'e', decimals, 64)
	case stdErr == 0:
		return strconv.FormatFloat(math.Round(value/unit)*unit, 'g', mostDigits, 64)
	case lastPlace > 0:
		return strconv.FormatFloat(math.Round(value/unit)*unit+0, 'f', 0, 64) // Adding 0 makes -0 plain.
	}
	return strconv.FormatFloat(value, 'f', int(-lastPlace), 64)
}

// allDigits writes a number so that it reads back with the same bits.
func allDigits(x float64) string { return strconv.FormatFloat(x, 'g', -1, 64) }

// errorText writes a standard error to two digits.
func errorText(stdErr float64) string {
	if stdErr > 0 && stdErr < smallestPlain {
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
	if x >= 100 && x < largestPlain {
		return grouped(int(math.Round(x)))
	}
	return fmt.Sprintf("%.3g", x)
}

func percent(x float64) string { return fmt.Sprintf("%.2f%%", 100*x) }

// dateOf is a date, or else years from now.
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
	const mostErrors = 1e6 // A larger count only says that the error is rounding.
	side := "below"
	if quote >= r.Price {
		side = "above"
	}
	distance := math.Abs(quote - r.Price)
	if biasMatters(r.Bias, r.StdErr) && distance <= r.CI95[1]-r.Price {
		return fmt.Sprintf("%g is %.3g %s the price, within its interval", quote, distance, side)
	}
	if errors := distance / r.StdErr; errors < mostErrors {
		return fmt.Sprintf("%g is %.1f standard errors %s the price", quote, errors, side)
	}
	return fmt.Sprintf("%g is %.6g %s the price, which has next to no error", quote, distance, side)
}
