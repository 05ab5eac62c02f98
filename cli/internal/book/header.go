package book

import (
	"fmt"
	"slices"
	"strings"

	"github.com/rivo/uniseg"

	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/input/table"
)

// role is what a column's cells do.
type role int

const (
	unknownColumn role = iota
	unnamedColumn
	idColumn
	specColumn
	quantityColumn
	settingColumn
	carriedColumn
)

// column is an understood cell of the header.
type column struct {
	role role
	// name is a setting's path, or else what the column is called.
	name string
	// place is a carried column's index in Book.Carried.
	place int
}

var (
	ownColumns = map[string]role{"id": idColumn, "spec": specColumn, "quantity": quantityColumn}
	sections   = []string{"name", "params", "market", "process", "product", "simulation", "reducers"}
)

// identify finds the column that a header names outright, or in another letter case.
func identify(header string, known *names) column {
	lower := strings.ToLower(header)
	section, _, _ := strings.Cut(lower, ".")
	switch {
	case header == "":
		return column{role: unnamedColumn}
	case ownColumns[lower] != unknownColumn:
		return column{role: ownColumns[lower], name: lower}
	case slices.Contains(known.params, header):
		return column{role: settingColumn, name: "params." + header}
	case strings.ContainsAny(header, ",;\t|"): // The row was cut at the wrong separator.
		return column{}
	case slices.Contains(sections, section), strings.HasPrefix(lower, "rates."):
		return column{role: settingColumn, name: header}
	}
	if fits := inAnyCase(header, known.params); len(fits) == 1 {
		return column{role: settingColumn, name: "params." + fits[0]}
	}
	return column{}
}

// findTable finds the header: the first row that names a column. If that row also has unknown cells, and a later
// one names more, it was a title.
func findTable(file *source.File, known *names) (*table.Table, bool) {
	count := func(row table.Row) (named, unknown int) {
		for _, cell := range row {
			switch identify(cell.Text, known).role {
			case unknownColumn:
				unknown++
			case unnamedColumn:
			default:
				named++
			}
		}
		return named, unknown
	}
	namingMoreThan := func(least int) (*table.Table, bool) {
		return table.Open(file, func(row table.Row) bool {
			named, _ := count(row)
			return named > least
		})
	}
	first, found := namingMoreThan(0)
	if !found {
		return nil, false
	}
	if named, unknown := count(first.First); unknown > 0 {
		if later, found := namingMoreThan(named); found {
			return later, true
		}
	}
	return first, true
}

// readHeader gives each column its role.
func (b *Book) readHeader(file *source.File) error {
	known := new(names)
	known.add(b.specs.base)
	t, found := findTable(file, known)
	if !found {
		choices := strings.Join(slices.Concat([]string{"id", "spec", "quantity"}, known.params), ", ")
		mend := "name the columns: " + choices + ", or a path such as market.rate"
		return source.Mended(file.Start().Errorf("no row is a header"), mend)
	}
	b.table = t
	b.identifyColumns(known)
	if b.indexOf(specColumn) >= 0 {
		b.learnFromRows(known)
		b.identifyColumns(known)
	}
	var faults source.Errors
	for i, cell := range t.First {
		if b.columns[i].role == unknownColumn {
			faults.Include(cell.Pos, b.carry(i, known))
		}
		isSame := func(other column) bool { return other.name == b.columns[i].name }
		if b.columns[i].name != "" && slices.ContainsFunc(b.columns[:i], isSame) {
			faults.Addf(cell.Pos, "remove one of them", "the column %s is given twice", cell.Text)
		}
	}
	b.warnOfCarried()
	return faults.Err()
}

func (b *Book) identifyColumns(known *names) {
	b.columns = make([]column, len(b.table.First))
	for i, cell := range b.table.First {
		b.columns[i] = identify(cell.Text, known)
	}
}

// indexOf finds the first column with a role, or returns -1.
func (b *Book) indexOf(r role) int {
	return slices.IndexFunc(b.columns, func(c column) bool { return c.role == r })
}

// learnFromRows adds the names of the specs that rows name. It also takes for a parameter any header that a row's
// own expression uses.
func (b *Book) learnFromRows(known *names) {
	headers := b.table.First.Texts()
	seen := map[string]bool{}
	for row := range b.wellFormedRows() {
		for i, c := range b.columns {
			cell := row.At(i)
			switch {
			case c.role == specColumn && cell.Text != "" && !seen[cell.Text]:
				seen[cell.Text] = true
				if spec, err := b.specs.namedBy(cell); err == nil { // A bad spec is reported with its row.
					known.add(spec)
				}
			case c.role == settingColumn && strings.HasPrefix(strings.ToLower(c.name), "product"):
				for _, word := range identifier().FindAllString(cell.Text, -1) {
					if slices.Contains(headers, word) {
						known.addParam(word)
					}
				}
			}
		}
	}
}

// carry makes an unknown column a carried one, unless it looks as if it was meant to change the price.
func (b *Book) carry(i int, known *names) error {
	header := b.table.First[i].Text
	if fits := inAnyCase(header, known.params); len(fits) > 1 {
		return source.Fault("write it as the spec does", "the column %s could be %s", header, strings.Join(fits, " or "))
	}
	if meant, isNear := known.nearest(header, b.columns); isNear {
		mend := fmt.Sprintf("did you mean %s? If it is only a note, begin its name with #", meant)
		return source.Fault(mend, "the column %.40q is neither a parameter of the spec nor a path in it", header)
	}
	b.columns[i] = column{role: carriedColumn, name: header, place: len(b.Carried)}
	b.Carried = append(b.Carried, Carried{Name: header, Width: uniseg.StringWidth(header)})
	return nil
}

func (b *Book) warnOfCarried() {
	var quoted []string
	for _, c := range b.Carried {
		quoted = append(quoted, fmt.Sprintf("%.40q", c.Name))
	}
	line := b.table.First[0].Pos.Line
	switch {
	case len(quoted) == 1:
		b.warn(line, "the column %s changes no price, and is only carried to the output", quoted[0])
	case len(quoted) > 1:
		b.warn(line, "the columns %s change no price, and are only carried to the output", strings.Join(quoted, ", "))
	}
}
