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

// scanner reads an expression's numbers by the spec's rules before expr-lang sees them, and leaves a
// 0 in the place of each. It changes no character's position.
type scanner struct {
	text     []rune
	numbers  map[int]float64 // by offset
	brackets []bracket
}

// bracket is what is known of the commas directly inside one pair of brackets.
type bracket struct {
	function string
	commas   int
	spaced   bool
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
	error
}

var typography = map[rune]rune{'−': '-', '–': '-', '×': '*', '÷': '/', '“': '"', '”': '"', '‘': '\'', '’': '\''}

func isNameStart(r rune) bool { return r == '_' || unicode.IsLetter(r) }
func isDigit(r rune) bool     { return r >= '0' && r <= '9' }
func isNamePart(r rune) bool  { return isNameStart(r) || unicode.IsDigit(r) }

// IsIdentifier reports whether text can be a name in an expression.
func IsIdentifier(text string) bool {
	return text != "" && isNameStart([]rune(text)[0]) && !strings.ContainsFunc(text, func(r rune) bool { return !isNamePart(r) })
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

func (s *scanner) skip(i int, while func(rune) bool) int {
	for i < len(s.text) && while(s.text[i]) {
		i++
	}
	return i
}

func (s *scanner) scan() *scanFault {
	var word, literal string // the last of each
	wordEnd, literalEnd := -1, -1
	for i := 0; i < len(s.text); {
		r, top, next := s.text[i], &s.brackets[len(s.brackets)-1], i+1
		var fault *scanFault
		switch {
		case isNameStart(r):
			next = s.skip(i, isNamePart)
			word, wordEnd = string(s.text[i:next]), next
		case isDigit(r) || r == '.' && isDigit(s.at(i+1)):
			next = s.numberEnd(i)
			text := string(s.text[i:next])
			if date := s.dateAt(i); date != "" {
				return &scanFault{i, source.Fault(`put it in quotes, as in t > "`+date+`"`, "%s would be arithmetic here, not a date", date)}
			}
			if i > 0 && literalEnd == i-1 && s.text[i-1] == ',' {
				top.tight = append(top.tight, tightComma{i - 1, literal, text})
			}
			literal, literalEnd, fault = text, next, s.replaceNumber(i, next)
		case r == '"' || r == '\'' || r == '`':
			next = s.skip(i+1, func(c rune) bool { return c != r }) + 1
		case r == '/' && s.at(i+1) == '/':
			if c := s.at(s.skip(i+2, unicode.IsSpace)); isDigit(c) || c == '(' {
				fault = &scanFault{i, source.Fault("to divide and round down, write floor(a / b)", "// begins a comment")}
			}
			next = s.skip(i, func(c rune) bool { return c != '\n' })
		case r == '(' || r == '[':
			if len(s.brackets) > maxNesting {
				return &scanFault{i, source.Fault("name parts of it under define", "brackets are nested deeper than the limit of %d", maxNesting)}
			}
			if s.brackets = append(s.brackets, bracket{}); wordEnd == i && r == '(' {
				s.brackets[len(s.brackets)-1].function = word
			}
		case (r == ')' || r == ']') && len(s.brackets) > 1:
			fault, s.brackets = top.check(), s.brackets[:len(s.brackets)-1]
		case r == ',':
			top.commas++
			top.spaced = top.spaced || unicode.IsSpace(s.at(i+1))
		}
		if fault != nil {
			return fault
		}
		i = next
	}
	return s.brackets[0].check()
}

// dateAt finds a date without quotes, such as 2027-03-19 or 19/03/2027.
func (s *scanner) dateAt(i int) string {
	text := string(s.text[i:s.skip(i, func(r rune) bool { return isDigit(r) || r == '-' || r == '/' })])
	if len(text) < 8 || len(text) > 10 || !calendar.LooksLikeDate(text) {
		return ""
	}
	if _, err := calendar.ParseDay(text, calendar.DayFirst); err != nil {
		return ""
	}
	return text
}

// numberEnd takes in any letters that follow, so that 6m or 0x10 is refused whole.
func (s *scanner) numberEnd(i int) int {
	for ; isNamePart(s.at(i)) || s.at(i) == '.' && s.at(i+1) != '.'; i++ {
		if unicode.ToLower(s.at(i)) == 'e' && (s.at(i+1) == '-' || s.at(i+1) == '+') && isDigit(s.at(i+2)) {
			i++
		}
	}
	unit := s.skip(i, func(r rune) bool { return r == ' ' })
	if end := s.skip(unit, isNamePart); slices.Contains([]string{"bp", "bps"}, strings.ToLower(string(s.text[unit:end]))) {
		return end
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

func (s *scanner) replaceNumber(from, to int) *scanFault {
	text := string(s.text[from:to])
	x, err := number.Parse(text, number.Point)
	if err != nil {
		return &scanFault{from, source.Fault(`write * between a number and a name, and put a tenor in quotes, as in at(S, "6m")`, "%.40s is not a number", text)}
	}
	s.numbers[from] = x
	for i := from; i < to; i++ {
		s.text[i] = ' '
	}
	s.text[from] = '0'
	return nil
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
