package lower

import (
	"slices"
	"strings"
	"unicode"

	"github.com/mcdsl/mcdsl/internal/input/number"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
	"github.com/mcdsl/mcdsl/internal/spec/terms"
)

// scanner reads an expression's numbers by the spec's rules before expr-lang sees them, since that knows no 15% or
// 25bp, and reads 0100 and long integers its own way. It leaves a 0 in the place of each, and changes no character's
// position, so the numbers can be put back in the tree by their offsets.
type scanner struct {
	text     []rune
	numbers  map[int]float64 // by offset
	brackets []bracket       // those that are open, after one that stands for the whole text

	lastName, lastNumber token
}

// token is a name or a number, and the offset just past it.
type token struct {
	text string
	end  int
}

// endsAt reports whether there is a token, and it ends just before an offset.
func (t token) endsAt(offset int) bool { return t.text != "" && t.end == offset }

// bracket is what is known of the commas directly inside one pair of brackets.
type bracket struct {
	function string // whose arguments they hold, if any
	commas   int
	spaced   bool // some comma is followed by a space
	tight    []tightComma
}

// tightComma stands between two numbers with no space.
type tightComma struct {
	offset      int
	left, right string
}

// scanFault is an error at an offset in the expression.
type scanFault struct {
	offset int
	err    error
}

func faultAt(offset int, mend, format string, args ...any) *scanFault {
	return &scanFault{offset, source.Fault(mend, format, args...)}
}

// typography maps what word processors make of signs and quotes to what was typed.
var typography = map[rune]rune{'−': '-', '–': '-', '×': '*', '÷': '/', '“': '"', '”': '"', '‘': '\'', '’': '\''}

func isNameStart(r rune) bool { return r == '_' || unicode.IsLetter(r) }
func isDigit(r rune) bool     { return r >= '0' && r <= '9' }
func isNamePart(r rune) bool  { return isNameStart(r) || unicode.IsDigit(r) }

// IsIdentifier reports whether text can be a name in an expression.
func IsIdentifier(text string) bool {
	return strings.IndexFunc(text, isNameStart) == 0 && strings.TrimLeftFunc(text, isNamePart) == ""
}

func newScanner(text string) *scanner {
	s := &scanner{text: []rune(text), numbers: map[int]float64{}, brackets: []bracket{{spaced: true}}}
	for i, r := range s.text {
		if plain, ok := typography[r]; ok {
			s.text[i] = plain
		}
	}
	return s
}

func (s *scanner) at(i int) rune {
	if i < len(s.text) {
		return s.text[i]
	}
	return 0
}

// has reports whether some characters stand at an offset.
func (s *scanner) has(i int, ascii string) bool {
	for k := range len(ascii) {
		if s.at(i+k) != rune(ascii[k]) {
			return false
		}
	}
	return true
}

func (s *scanner) blank(from, to int) {
	for i := from; i < to; i++ {
		s.text[i] = ' '
	}
}

// skip returns the first offset from i whose character fails a test.
func (s *scanner) skip(i int, while func(rune) bool) int {
	for i < len(s.text) && while(s.text[i]) {
		i++
	}
	return i
}

func (s *scanner) scan() *scanFault {
	if fault := s.blankComments(); fault != nil {
		return fault
	}
	for i := 0; i < len(s.text); {
		next, fault := s.step(i)
		if fault != nil {
			return fault
		}
		i = next
	}
	return s.brackets[0].check()
}

// blankComments turns comments into spaces, so that nothing in one is taken for a quote, a bracket or a number.
func (s *scanner) blankComments() *scanFault {
	for i := 0; i < len(s.text); {
		end := i + 1
		switch {
		case isQuote(s.text[i]):
			end = s.stringEnd(i)
		case s.has(i, "//"):
			first := s.at(s.skip(i+2, func(r rune) bool { return r == ' ' }))
			if isDigit(first) || first == '(' {
				return faultAt(i, "to divide and round down, write floor(a / b)", "// begins a comment")
			}
			end = s.skip(i, func(r rune) bool { return r != '\n' })
			s.blank(i, end)
		case s.has(i, "/*"):
			for end = i + len("/**/"); !s.has(end-len("*/"), "*/"); end++ {
				if end >= len(s.text) {
					return faultAt(i, "end it with */", "this comment is not closed")
				}
			}
			s.blank(i, end)
		}
		i = end
	}
	return nil
}

func isQuote(r rune) bool { return r == '"' || r == '\'' || r == '`' }

// stringEnd is the offset past the string that begins at i.
func (s *scanner) stringEnd(i int) int {
	quote := s.text[i]
	for i++; i < len(s.text) && s.text[i] != quote; i++ {
		if s.text[i] == '\\' && quote != '`' {
			i++
		}
	}
	return i + 1
}

// step passes over the token at i, and returns the offset of the next.
func (s *scanner) step(i int) (int, *scanFault) {
	r := s.text[i]
	switch {
	case isNameStart(r):
		end := s.skip(i, isNamePart)
		s.lastName = token{string(s.text[i:end]), end}
		return end, nil
	case s.has(i, ".."): // The second point of a range does not begin a number.
		return i + 2, nil
	case isDigit(r) || r == '.' && isDigit(s.at(i+1)):
		end := s.numberEnd(i)
		return end, s.number(i, end)
	case isQuote(r):
		return s.stringEnd(i), nil
	case unicode.Is(unicode.Sc, r):
		return i, faultAt(i, "write the number alone", "an expression has no currency signs")
	case r == '(' || r == '[':
		return i + 1, s.open(i)
	case (r == ')' || r == ']') && len(s.brackets) > 1:
		closed := s.innermost()
		s.brackets = s.brackets[:len(s.brackets)-1]
		return i + 1, closed.check()
	case r == ',':
		b := s.innermost()
		b.commas++
		b.spaced = b.spaced || unicode.IsSpace(s.at(i+1))
	}
	return i + 1, nil
}

func (s *scanner) innermost() *bracket { return &s.brackets[len(s.brackets)-1] }

func (s *scanner) open(i int) *scanFault {
	if len(s.brackets) > maxNesting {
		return faultAt(i, "name parts of it under define", "brackets are nested deeper than the limit of %d", maxNesting)
	}
	var b bracket
	if s.text[i] == '(' && s.lastName.endsAt(i) {
		b.function = s.lastName.text
	}
	s.brackets = append(s.brackets, b)
	return nil
}

// number takes the number between two offsets out of the text.
func (s *scanner) number(from, to int) *scanFault {
	text := string(s.text[from:to])
	if date := s.dateAt(from); date != "" {
		return faultAt(from, `put it in quotes, as in t > "`+date+`"`, "%s would be arithmetic here, not a date", date)
	}
	if s.lastName.endsAt(from) { // The 0 would join the name, and make K0 of K.5.
		return faultAt(from, "write * between a name and a number", "%.40s%.40s is not a name", s.lastName.text, text)
	}
	x, err := number.Parse(text, number.Point)
	if err != nil {
		return faultAt(from, `write * between a number and a name, and put a tenor in quotes, as in at(S, "6m")`,
			"%.40s is not a number", text)
	}
	if s.lastNumber.endsAt(from-1) && s.text[from-1] == ',' {
		b := s.innermost()
		b.tight = append(b.tight, tightComma{from - 1, s.lastNumber.text, text})
	}
	s.lastNumber = token{text, to}
	s.numbers[from] = x
	s.blank(from, to)
	s.text[from] = '0'
	return nil
}

// dateAt finds a date without quotes, such as 2027-03-19 or 19/03/2027.
func (s *scanner) dateAt(i int) string {
	text := string(s.text[i:s.skip(i, func(r rune) bool { return isDigit(r) || r == '-' || r == '/' })])
	if len(text) < len("2027-3-9") || len(text) > len("2027-03-19") || !calendar.LooksLikeDate(text) {
		return ""
	}
	if _, err := calendar.ParseDay(text, calendar.DayFirst); err != nil {
		return ""
	}
	return text
}

// numberEnd is the offset past a number and its unit. It takes in any letters that follow, so that 6m or
// 0x10 is refused whole.
func (s *scanner) numberEnd(i int) int {
	for ; isNamePart(s.at(i)) || s.at(i) == '.' && s.at(i+1) != '.'; i++ {
		if unicode.ToLower(s.at(i)) == 'e' && (s.at(i+1) == '-' || s.at(i+1) == '+') && isDigit(s.at(i+2)) {
			i++
		}
	}
	unit := s.skip(i, func(r rune) bool { return r == ' ' })
	wordEnd := s.skip(unit, isNamePart)
	if word := strings.ToLower(string(s.text[unit:wordEnd])); word == "bp" || word == "bps" {
		return wordEnd
	}
	if s.at(unit) != '%' {
		return i
	}
	// Before an operand, % is meant as a remainder, which the checker refuses with its mend.
	after := s.skip(unit+1, unicode.IsSpace)
	following := string(s.text[after:s.skip(after, isNamePart)])
	if s.at(after) == '(' || following != "" && !slices.Contains(terms.Keywords, following) {
		return i
	}
	return unit + 1
}

// check refuses a comma that looks like part of a number, unless the count of arguments proves that it is not.
func (b *bracket) check() *scanFault {
	suspect := b.spaced
	if f, known := builtins[b.function]; known {
		suspect = b.commas+1 > max(f.arity, 2) || f.arity == 1
	}
	for _, comma := range b.tight {
		if number.Joins(comma.left, comma.right, suspect) {
			return &scanFault{comma.offset, number.CommaFault(comma.left, comma.right)}
		}
	}
	return nil
}
