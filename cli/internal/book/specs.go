package book

import (
	"github.com/mcdsl/mcdsl/dsl"
	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/input/table"
)

// mostSpecsKept bounds the memory of a book in which each row has a spec of its own.
const mostSpecsKept = 256

// specs opens the specs that rows name, and keeps them for later rows.
type specs struct {
	base *dsl.Spec
	load func(path string) (*dsl.Spec, error)
	kept map[string]loaded
}

type loaded struct {
	spec *dsl.Spec
	err  error
}

func (s *specs) namedBy(cell table.Cell) (*dsl.Spec, error) {
	path := document.Path(document.Text(cell.Text, cell.Pos))
	l, isKept := s.kept[path]
	if !isKept {
		if s.kept == nil || len(s.kept) == mostSpecsKept {
			s.kept = map[string]loaded{}
		}
		l.spec, l.err = s.load(path)
		s.kept[path] = l
	}
	return l.spec, l.err
}
