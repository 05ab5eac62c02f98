package table

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/mcdsl/mcdsl/internal/input/pattern"
	"github.com/mcdsl/mcdsl/internal/input/source"
)

// This file chooses the column of prices. The header decides, and never which cells happen to parse: beside prices
// that cannot be read there is often a column of volumes that can.

// Headers are matched in lower case, without their punctuation and what they have in brackets.
var (
	dateName = pattern.Lazy(`dat[eua]|day|time|fecha`)

	// otherFields are figures of a trading day other than its closing price.
	otherFields = pattern.Lazy(`^(px)?(open|high|low|bid|ask|vol|volume|change)(price)?$`)
	volumeName  = pattern.Lazy(`^vol$|volume|quantity|shares|turnover`)
	// figureNames may stand over prices, so such a column is never passed over as one of labels.
	figureNames = pattern.Lazy(`^(px)?(open|high|low|bid|ask|mid|value|rate|level|settle|nav|fixing)(price)?$`)

	// priceNames are the usual names of the price, from the best.
	priceNames = []func() *regexp.Regexp{
		pattern.Lazy(`^(close|price)$`),
		pattern.Lazy(`^(px|tr|official|daily|price|\d)*clos(e|ing)(last|price|px|value|level|rate)*$`),
		pattern.Lazy(`^(schluss(kurs)?|clôture|cierre|chiusura|slotkoers|fechamento)$`),
		pattern.Lazy(`^((px)?last(trade|traded|sale)?(price|px)?|dernier|zuletzt|último|ultimo|prices|kurs)$`),
		pattern.Lazy(`^adj(usted)?(clos(e|ing))?(price)?$|^closeadj(usted)?$`),
	}

	notOfAName = pattern.Lazy(`\(.*\)|\[.*\]|[^\pL\d]`)
)

func plainName(header string) string {
	return notOfAName().ReplaceAllString(strings.ToLower(header), "")
}

// header is a column's cell in one of the header rows, counted from the nearest. Further up, a cell may have been
// merged over several columns, and then stands in the first of them.
func (s *sheet) header(level, column int) string {
	row := s.headers[level]
	for level > 0 && column > s.dateColumn+1 && row.At(column).Text == "" {
		column--
	}
	return row.At(column).Text
}

// names are a column's headers, made plain.
func (s *sheet) names(column int) []string {
	names := make([]string, len(s.headers))
	for level := range s.headers {
		names[level] = plainName(s.header(level, column))
	}
	return names
}

// priceColumn finds the column with the header that was asked for; else that with the asset's name; else that with a
// usual name of a price; else the only other one. Where one test leaves several, as in a file with the open and the
// close of each of many assets, the next chooses among them.
func (s *sheet) priceColumn(query FixingsQuery) (int, error) {
	var columns []int
	for column := range s.width {
		if column != s.dateColumn && !isDate(s.table.First.At(column)) {
			columns = append(columns, column)
		}
	}
	if query.Column != "" {
		return s.askedColumn(columns, query)
	}
	own := s.ofAsset(columns, query.Asset)
	if len(own) == 1 && strings.EqualFold(s.header(0, own[0]), query.Asset) {
		return own[0], nil
	}
	if named := s.namedAsPrices(own, query.Asset); len(named) > 0 {
		return s.theOne(named)
	}
	// Further up, the asset's name may be part of a title, and stand over any column by chance. So it gives way to a
	// column that is named as the price, unless that stands under another name in a row of names.
	named := s.namedAsPrices(columns, query.Asset)
	own = keep(own, s.mayHoldFigures)
	if len(own) > 0 && (len(named) != 1 || s.groupsColumns(query.Asset)) {
		return s.theOne(own)
	}
	if len(named) > 0 {
		return s.theOne(named)
	}
	return s.onlyOther(columns)
}

// groupsColumns reports whether a name is in a header row that has nothing over the dates, as no title would.
func (s *sheet) groupsColumns(name string) bool {
	isName := func(cell Cell) bool { return strings.EqualFold(cell.Text, name) }
	return slices.ContainsFunc(s.headers, func(row Row) bool {
		return row.At(s.dateColumn).Text == "" && slices.ContainsFunc(row, isName)
	})
}

func (s *sheet) askedColumn(columns []int, query FixingsQuery) (int, error) {
	named := s.named(columns, query.Column)
	if len(named) == 0 {
		var choices []string
		for level := range s.headers {
			for _, column := range columns {
				if name := s.header(level, column); name != "" && !slices.Contains(choices, name) {
					choices = append(choices, name)
				}
			}
		}
		mend := cmp.Or(source.Suggest(query.Column, choices), "give the file a header")
		return 0, source.Fault(mend, "%s has no column of prices named %.40q", s.table.file.Name, query.Column)
	}
	if own := s.named(named, query.Asset); len(own) > 0 {
		named = own
	}
	if prices := s.namedAsPrices(named, query.Asset); len(prices) > 0 {
		named = prices
	}
	return s.theOne(named)
}

// named keeps the columns that have a header. Letter case is ignored only if none has it exactly.
func (s *sheet) named(columns []int, name string) []int {
	exactly := func(a, b string) bool { return a == b }
	for _, same := range []func(a, b string) bool{exactly, strings.EqualFold} {
		for level := range s.headers {
			found := keep(columns, func(column int) bool { return same(s.header(level, column), name) })
			if len(found) > 0 {
				return found
			}
		}
	}
	return nil
}

// ofAsset keeps the columns under an asset's name, other than those that another row names as its open, its volume or
// the like.
func (s *sheet) ofAsset(columns []int, asset string) []int {
	isOtherField := func(name string) bool { return name != plainName(asset) && otherFields().MatchString(name) }
	return keep(s.named(columns, asset), func(column int) bool {
		return !slices.ContainsFunc(s.names(column), isOtherField)
	})
}

// namedAsPrices keeps the columns with the best of the usual names of a price that any has. The asset's name may be
// part of it, as in ACME.Close.
func (s *sheet) namedAsPrices(columns []int, asset string) []int {
	for level := range s.headers {
		for _, usual := range priceNames {
			found := keep(columns, func(column int) bool {
				header := s.header(level, column)
				if level > 0 && (otherFields().MatchString(s.names(column)[0]) || !s.mayHoldFigures(column)) {
					return false // It stands under a title.
				}
				return usual().MatchString(plainName(header)) || usual().MatchString(plainName(without(header, asset)))
			})
			if len(found) > 0 {
				return found
			}
		}
	}
	return nil
}

// without removes a word from a header.
func without(header, word string) string {
	words := strings.FieldsFunc(header, func(r rune) bool { return strings.ContainsRune(" ._-:/", r) })
	return strings.Join(slices.DeleteFunc(words, func(w string) bool { return strings.EqualFold(w, word) }), " ")
}

// onlyOther finds the one column that is left, once those of labels and those without a header are set aside.
func (s *sheet) onlyOther(columns []int) (int, error) {
	if len(columns) == 1 && s.width == 2 {
		return columns[0], nil
	}
	figures := keep(columns, s.mayHoldFigures)
	if headed := keep(figures, s.hasHeader); len(headed) > 0 { // A column without one numbers the rows.
		figures = headed
	}
	if len(figures) == 0 || len(figures) == 1 && slices.ContainsFunc(s.names(figures[0]), volumeName().MatchString) {
		return 0, s.unclear(s.dateColumn)
	}
	return s.theOne(figures)
}

func (s *sheet) hasHeader(column int) bool { return len(s.headers) > 0 && s.header(0, column) != "" }

// decimal matches a number with decimals among other text, but not a version such as v1.2.
var decimal = pattern.Lazy(`\b\d+[.,]\d`)

// mayHoldFigures is false for a column of labels, such as tickers or times of day, and for one that only makes space.
func (s *sheet) mayHoldFigures(column int) bool {
	if s.hasHeader(column) && figureNames().MatchString(s.names(column)[0]) {
		return true
	}
	var hasText, hasMark bool
	for _, row := range s.sample {
		cell := row.At(column)
		switch {
		case cell.Text == "":
		case IsMissing(cell.Text):
			hasMark = true
		case isDate(cell):
			hasText = true
		case isAmount(cell) || decimal().MatchString(cell.Text):
			return true
		default:
			hasText = true
		}
	}
	return !hasText && (hasMark || s.hasHeader(column))
}

func (s *sheet) theOne(columns []int) (int, error) {
	if len(columns) > 1 {
		return 0, s.unclear(columns[1])
	}
	return columns[0], nil
}

func (s *sheet) unclear(column int) error {
	const message = "it is unclear which column holds the prices"
	if len(s.headers) == 0 {
		return source.Mended(s.table.First.At(column).Pos.Errorf(message),
			"add a header that names one column close, and quote numbers that contain the separator")
	}
	return source.Mended(s.headers[0].At(column).Pos.Errorf(message),
		"name just one column close or price, or write fixings: {file: NAME, column: HEADER}")
}

// dateColumnFor finds the dates of a column of prices. Where tables stand side by side, each with its own dates under
// the same header, they are the nearest to its left.
func (s *sheet) dateColumnFor(priceColumn int) int {
	for column := priceColumn - 1; column > s.dateColumn && len(s.headers) > 0; column-- {
		if s.header(0, column) == s.header(0, s.dateColumn) && isDate(s.table.First.At(column)) {
			return column
		}
	}
	return s.dateColumn
}

func keep(columns []int, wanted func(column int) bool) []int {
	return slices.DeleteFunc(slices.Clone(columns), func(column int) bool { return !wanted(column) })
}
