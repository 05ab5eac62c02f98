package number

import (
	"slices"
	"strings"

	"github.com/mcdsl/mcdsl/internal/input/pattern"
)

// currency matches the sign of a currency, perhaps with its country as in US$, or the code of a widely traded one.
const currency = `[A-Z]{0,2}\p{Sc}|USD|EUR|GBP|JPY|CHF|CAD|AUD|NZD|CNY|CNH|HKD|SGD|KRW|TWD|INR|SEK|NOK|DKK|PLN|CZK|` +
	`HUF|TRY|ILS|ZAR|BRL|MXN|Fr\.|Rs\.?|kr\.?|zł|Kč`

var currencyAtAnEnd = pattern.Lazy(`^([-+(]?) *(` + currency + `) *| *(` + currency + `) *(\)?)$`)

// amount is a cell of a spreadsheet, without what its format added to the number.
type amount struct {
	number    string
	isEnglish bool // its format goes with a decimal point
}

// withoutFormat takes the currency off, and turns brackets or a trailing minus into a sign.
func withoutFormat(text string) amount {
	text = strings.TrimSpace(text)
	if strings.Trim(text, "0123456789.,") == "" { // Most cells are plain.
		return amount{number: text}
	}
	text = dashes.Replace(text)
	sign := ""
	if parts := currencyAtAnEnd().FindStringSubmatch(text); parts != nil {
		sign = parts[2] + parts[3]
		text = strings.Replace(text, parts[0], parts[1]+parts[4], 1)
	}
	isEnglish := slices.Contains([]string{"$", "US$", "£", "¥"}, sign)
	switch {
	case strings.HasPrefix(text, "(") && strings.HasSuffix(text, ")"):
		text = "-" + strings.TrimSpace(text[1:len(text)-1])
		isEnglish = isEnglish || sign == ""
	case strings.HasSuffix(text, "-"):
		text = "-" + strings.TrimSuffix(text, "-")
	}
	return amount{number: text, isEnglish: isEnglish}
}

// ParseAmount reads a number as a spreadsheet shows money: it may also have a currency, as in $101.50 or 101,50 EUR,
// and a negative may be written (1,000) or 1000-. The currency is dropped.
func ParseAmount(text string, mark Mark) (float64, error) {
	a := withoutFormat(text)
	if mark == Unknown && a.isEnglish {
		mark = Point
	}
	x, err := Parse(a.number, mark)
	if err != nil {
		if _, hasShape := split(a.number); !hasShape {
			return 0, notANumber(strings.TrimSpace(text))
		}
	}
	return x, err
}
