package table

import (
	"slices"
	"strings"
	"unicode"

	"github.com/mcdsl/mcdsl/internal/input/number"
	"github.com/mcdsl/mcdsl/internal/input/pattern"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
)

func isDate(cell Cell) bool { return calendar.IsDate(cell.Text) }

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
	text = strings.ToLower(strings.TrimSpace(text))
	isBlank := strings.Trim(text, ".-–—−?: ") == ""
	return isBlank || strings.HasPrefix(text, "#n/a") || slices.Contains(missingMarks, text)
}

// fullWidthOffset leads from the full-width forms of ASCII's signs and digits to ASCII's own.
const fullWidthOffset = '０' - '0'

// narrowDigits rewrites a number or a date that was typed on an East Asian keyboard, and leaves other text alone.
func narrowDigits(text string) string {
	isFullWidth := func(r rune) bool { return r >= '！' && r <= '：' }
	if !strings.ContainsFunc(text, isFullWidth) || strings.ContainsFunc(text, unicode.IsLetter) {
		return text
	}
	return strings.Map(func(r rune) rune {
		if isFullWidth(r) {
			return r - fullWidthOffset
		}
		return r
	}, text)
}

// numberStyle is how a file writes its numbers.
type numberStyle struct {
	mark           number.Mark
	groupsByPoints bool // some number, such as 1.234,5, shows that a point marks thousands
}

var groupedByPoints = pattern.Lazy(`\d\.\d{3}[,.]\d`)

func styleOf(texts []string) numberStyle {
	mark := number.MarkOf(texts)
	return numberStyle{mark, mark == number.Comma && slices.ContainsFunc(texts, groupedByPoints().MatchString)}
}

// thousands matches a whole number such as 1.250, which number.ParseAmount refuses among decimal commas.
var thousands = pattern.Lazy(`^\D*[1-9]\d{0,2}\.\d{3}\D*$`)

func (s numberStyle) parse(text string) (float64, error) {
	if s.groupsByPoints && thousands().MatchString(text) {
		text = strings.ReplaceAll(text, ".", "")
	}
	return number.ParseAmount(text, s.mark)
}
