package table

import (
	"slices"
	"strings"

	"github.com/mcdsl/mcdsl/internal/input/number"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
)

func isDate(cell Cell) bool {
	_, err := calendar.ParseDay(cell.Text, calendar.DayFirst)
	return err == nil || calendar.LooksLikeDate(cell.Text)
}

func isNumber(cell Cell) bool {
	_, err := number.Parse(cell.Text, number.Point)
	return err == nil
}

// isAmount reports whether a cell holds a number, perhaps with a currency, that is not a date such as 20270319.
func isAmount(cell Cell) bool {
	_, err := number.ParseAmount(cell.Text, number.Point)
	return err == nil && !isDate(cell)
}

// missingMarks are what data vendors, databases and statistics programs write for no value.
var missingMarks = []string{
	"null", "(null)", "<null>", `\n`, "nil", "none", "nan", "na", "<na>", "n/a", "n.a.", "n.a", "nd", "n/d", "n.d.",
	"k.a.", "missing", "no data", "not available", "holiday", "bank holiday", "closed",
	"#na", "#null!", "#nv", "#n/d", "#n/b",
}

// IsMissing reports whether a cell says that there is no value: it is empty, or a mark such as ".", "-", "null",
// "N/A" or "#N/A N/A".
func IsMissing(text string) bool {
	text = strings.ToLower(text)
	return strings.Trim(text, ".-–—−?: ") == "" || strings.HasPrefix(text, "#n/a") || slices.Contains(missingMarks, text)
}
