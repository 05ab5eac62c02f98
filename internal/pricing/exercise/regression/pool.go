package regression

// Pool lends vectors of one length, and takes them all back at once.
type Pool struct {
	Length  int
	vectors []Column
	lent    int
}

// Lend returns a vector whose values are undefined.
func (p *Pool) Lend() Column {
	if p.lent == len(p.vectors) {
		p.vectors = append(p.vectors, make(Column, p.Length))
	}
	p.lent++
	return p.vectors[p.lent-1]
}

// Reclaim takes back all that were lent.
func (p *Pool) Reclaim() { p.lent = 0 }
