// Package number reads decimal numbers as people write them.
package number

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"sync"

	"github.com/mcdsl/mcdsl/internal/input/source"
)

// Mark is the character before the decimals, where other numbers in the same file have shown it.
type Mark rune

// The decimal marks.
const (
	Unknown Mark = 0
	Point   Mark = '.'
	Comma   Mark = ','
)

var shape = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^([-+]?) ?([0-9.,](?:[0-9.,_'’ ]*[0-9.])?)(?:[eE]([-+]?[0-9]{1,4}))? *(%|(?i:bps?))?$`)
})

var dashes = strings.NewReplacer("−", "-", "–", "-")

// HasUnit reports whether a number is written in percent or basis points.
func HasUnit(text string) bool { return strings.ContainsAny(text, "%bB") }

// Parse reads a number such as 0.05, 5%, 25bp, 1e6, 1_000_000, 0,05 or 1,000,000.
func Parse(text string, mark Mark) (float64, error) {
	text = strings.TrimSpace(text)
	if mark != Comma && strings.Trim(text, "0123456789.-") == "" {
		if x, err := strconv.ParseFloat(text, 64); err == nil {
			return x, nil
		}
	}
	notANumber := source.Fault("write a decimal number, such as 0.05, 5%, 25bp or 1e6", "%.40q is not a number", text)
	parts := shape().FindStringSubmatch(dashes.Replace(text))
	if parts == nil {
		return 0, notANumber
	}
	digits := parts[2]
	own := markOf(digits)
	switch {
	case own == Unknown && mark == Unknown && strings.Contains(digits, ","):
		return 0, source.Fault(
			fmt.Sprintf("write %s or %s", strings.ReplaceAll(text, ",", ""), strings.ReplaceAll(text, ",", ".")),
			"the comma in %s could mark thousands or decimals", text)
	case own == Unknown && mark == Comma && strings.Contains(digits, "."):
		return 0, source.Fault("write all numbers in one style",
			"the point in %s could mark thousands or decimals, since other numbers here have a decimal comma", text)
	case own == Unknown:
		own = cmp.Or(mark, Point)
	}
	whole, decimals, _ := strings.Cut(digits, string(own))
	whole, ok := ungroup(whole)
	exponent, _ := strconv.Atoi(parts[3])
	exponent -= map[string]int{"%": 2, "bp": 4, "bps": 4}[strings.ToLower(parts[4])]
	x, err := strconv.ParseFloat(fmt.Sprintf("%s%s.%se%d", parts[1], whole, strings.ReplaceAll(decimals, "_", ""), exponent), 64)
	if math.IsInf(x, 0) {
		return 0, source.Fault("", "%.40s is too large", text)
	}
	if !ok || err != nil {
		return 0, notANumber
	}
	return x, nil
}

// MarkOf finds the decimal mark that a file's numbers agree on.
func MarkOf(texts []string) Mark {
	agreed := Unknown
	for _, text := range texts {
		if !strings.ContainsAny(text, ",.") || agreed == Point && !strings.Contains(text, ",") {
			continue
		}
		if parts := shape().FindStringSubmatch(dashes.Replace(strings.TrimSpace(text))); parts != nil {
			if own := markOf(parts[2]); own != Unknown && agreed != Unknown && own != agreed {
				return Unknown
			} else if own != Unknown {
				agreed = own
			}
		}
	}
	return agreed
}

// markOf finds the decimal mark that digits alone prove.
func markOf(digits string) Mark {
	last := strings.LastIndexAny(digits, ".,")
	if last < 0 {
		return Unknown
	}
	mark := Mark(digits[last])
	other := Point + Comma - mark
	_, couldGroup := ungroup(digits)
	switch {
	case strings.Count(digits, string(mark)) > 1:
		return other
	case strings.ContainsRune(digits, rune(other)) || !couldGroup:
		return mark
	}
	return Unknown
}

// ungroup removes the separators from a whole number, and reports whether they stood between thousands.
func ungroup(whole string) (string, bool) {
	whole = strings.ReplaceAll(whole, "_", "")
	at := strings.IndexAny(whole, ".,'’ ")
	if at < 0 {
		return whole, true
	}
	groups := strings.Split(whole, string([]rune(whole[at:])[0]))
	ok := at >= 1 && at <= 3 && whole[0] != '0'
	for _, group := range groups[1:] {
		ok = ok && len(group) == 3
	}
	return strings.Join(groups, ""), ok
}

// Joins reports whether two numbers, written with only a comma between them, look like one number.
// Spaced tells whether the other commas around them are followed by a space.
func Joins(left, right string, spaced bool) bool {
	const digits = "0123456789"
	if left = strings.TrimLeft(left, "-+"); left == "" || strings.Trim(left, digits) != "" {
		return false
	}
	run := len(right) - len(strings.TrimLeft(right, digits))
	if run > 1 && right[0] == '0' {
		return true
	}
	return spaced && run > 0 && (run == 3 || !strings.Contains(right, "."))
}

// CommaFault is the error for two numbers that Joins.
func CommaFault(left, right string) error {
	return source.Fault(
		fmt.Sprintf("write %[1]s.%[2]s or %[1]s%[2]s for one number, or put a space after the comma for two", left, right),
		"%s,%s looks like one number, but here a comma separates", left, right)
}
