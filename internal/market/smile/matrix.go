package smile

// matrix is stored row by row. Unlike gonum's it may be empty.
type matrix struct {
	columns int
	entries []float64
}

func newMatrix(rows, columns int) matrix { return matrix{columns, make([]float64, rows*columns)} }

func (m matrix) rows() int { return len(m.entries) / max(m.columns, 1) }

// row is a view, and column a copy.
func (m matrix) row(i int) []float64 { return m.entries[i*m.columns:][:m.columns] }

func (m matrix) column(j int) []float64 {
	column := make([]float64, m.rows())
	for i := range column {
		column[i] = m.entries[i*m.columns+j]
	}
	return column
}
