// Package number reads decimal numbers as people write them.
package number

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/mcdsl/mcdsl/internal/input/pattern"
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

// shape matches a sign, digits with their marks, an exponent and a unit.
var shape = pattern.Lazy(`^([-+]?) ?([0-9.,](?:[0-9.,_'’ ]*[0-9.])?)(?:[eE]([-+]?[0-9]{1,4}))? *(%|(?i:bps?))?$`)

var dashes = strings.NewReplacer("−", "-", "–", "-")

// HasUnit reports whether a number is written in percent or basis points.
func HasUnit(text string) bool { return strings.ContainsAny(text, "%bB") }

// written is a number taken apart.
type written struct {
	sign     string
	digits   string // with their marks for decimals and thousands
	exponent int    // of ten, with that of the unit
}

var unitExponents = map[string]int{"%": -2, "bp": -4, "bps": -4}

func split(text string) (written, bool) {
	parts := shape().FindStringSubmatch(dashes.Replace(text))
	if parts == nil {
		return written{}, false
	}
	exponent, _ := strconv.Atoi(parts[3]) // None is 0.
	return written{sign: parts[1], digits: parts[2], exponent: exponent + unitExponents[strings.ToLower(parts[4])]}, true
}

// Parse reads a number such as 0.05, 5%, 25bp, 1e6, 1_000_000, 0,05 or 1,000,000. The mark is that of the other
// numbers in the file, and settles a number that could be read in two ways. A unit moves the decimal point before
// the one rounding, so 7.1% is exactly the float 0.071.
func Parse(text string, mark Mark) (float64, error) {
	text = strings.TrimSpace(text)
	if mark != Comma && strings.Trim(text, "0123456789.-") == "" { // Most numbers are plain.
		if x, err := strconv.ParseFloat(text, 64); err == nil {
			return x, nil
		}
	}
	w, ok := split(text)
	if !ok {
		return 0, notANumber(text)
	}
	mark, err := settleMark(text, w.digits, mark)
	if err != nil {
		return 0, err
	}
	whole, decimals, _ := strings.Cut(w.digits, string(mark))
	whole, isGrouped := ungroup(whole)
	decimals = strings.ReplaceAll(decimals, "_", "")
	x, err := strconv.ParseFloat(fmt.Sprintf("%s%s.%se%d", w.sign, whole, decimals, w.exponent), 64)
	if math.IsInf(x, 0) {
		return 0, source.Fault("", "%.40s is too large", text)
	}
	if !isGrouped || err != nil {
		return 0, notANumber(text)
	}
	return x, nil
}

// Is reports whether text is a number, in either style.
func Is(text string) bool {
	_, err := Parse(text, Point)
	return err == nil
}

func notANumber(text string) error {
	return source.Fault("write a decimal number, such as 0.05, 5%, 25bp or 1e6", "%.40q is not a number", text)
}

// settleMark finds one number's decimal mark: the one that its digits prove, else that of its file, else a point.
func settleMark(text, digits string, file Mark) (Mark, error) {
	own := markOf(digits)
	switch {
	case own != Unknown:
		return own, nil
	case file == Unknown && strings.Contains(digits, ","):
		mend := fmt.Sprintf("write %s or %s", strings.ReplaceAll(text, ",", ""), strings.ReplaceAll(text, ",", "."))
		return Unknown, source.Fault(mend, "the comma in %s could mark thousands or decimals", text)
	case file == Comma && strings.Contains(digits, "."):
		return Unknown, source.Fault("write all numbers in one style",
			"the point in %s could mark thousands or decimals, since other numbers here have a decimal comma", text)
	}
	return cmp.Or(file, Point), nil
}

// MarkOf finds the decimal mark that a file's numbers, or amounts, agree on. If none proves a mark, an amount in the
// English manner, such as (1,000) or $1,000, settles it.
func MarkOf(texts []string) Mark {
	agreed, suggested := Unknown, Unknown
	for _, text := range texts {
		if !strings.ContainsAny(text, ",.") || agreed == Point && !strings.Contains(text, ",") {
			continue
		}
		a := withoutFormat(text)
		w, isNumber := split(a.number)
		if isNumber && a.isEnglish {
			suggested = Point
		}
		own := markOf(w.digits)
		if own != Unknown && agreed != Unknown && own != agreed {
			return Unknown
		}
		agreed = cmp.Or(agreed, own)
	}
	return cmp.Or(agreed, suggested)
}

// markOf finds the decimal mark that digits alone prove.
func markOf(digits string) Mark {
	last := strings.LastIndexAny(digits, ".,")
	if last < 0 {
		return Unknown
	}
	mark := Mark(digits[last])
	other := Point
	if mark == Point {
		other = Comma
	}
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
	separator, _ := utf8.DecodeRuneInString(whole[at:])
	groups := strings.Split(whole, string(separator))
	ok := at >= 1 && at <= 3 && whole[0] != '0'
	for _, group := range groups[1:] {
		ok = ok && len(group) == 3
	}
	return strings.Join(groups, ""), ok
}
