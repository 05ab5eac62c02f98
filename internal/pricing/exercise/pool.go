package exercise

// pool lends vectors of one length, and takes them all back at once.
type pool struct {
	length  int
	vectors []column
	lent    int
}

func (p *pool) lend() column {
	if p.lent == len(p.vectors) {
		p.vectors = append(p.vectors, make(column, p.length))
	}
	p.lent++
	return p.vectors[p.lent-1]
}

func (p *pool) reclaim() { p.lent = 0 }
