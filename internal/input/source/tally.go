package source

import "fmt"

// mostAlike is how many errors of one kind are shown one by one. More say nothing new.
const mostAlike = 3

// Tally gathers faults that come by the hundred, as in the rows of a file, and reports many of one kind as the first
// with a count. The zero Tally is empty.
type Tally struct {
	groups []*group
	byKind map[[2]string]*group // by subject and format
}

type group struct {
	shown []*Error // the first few
	count int
}

// Add records an error, unless it is nil. Errors are of one kind if they have the same subject and their messages
// the same format.
func (t *Tally) Add(subject string, at Pos, err error) {
	if err == nil {
		return
	}
	e := at.Wrap(err)
	kind := [2]string{subject, e.kind}
	g := t.byKind[kind]
	if g == nil {
		if t.byKind == nil {
			t.byKind = map[[2]string]*group{}
		}
		g = new(group)
		t.byKind[kind] = g
		t.groups = append(t.groups, g)
	}
	g.count++
	if len(g.shown) < mostAlike {
		g.shown = append(g.shown, e)
	}
}

// Err joins the errors in the order of their positions, and is nil if there are none.
func (t *Tally) Err() error {
	var all Errors
	for _, g := range t.groups {
		if g.count > mostAlike {
			first := *g.shown[0]
			first.Message += fmt.Sprintf(" (and %d more like it)", g.count-1)
			all.Add(&first)
			continue
		}
		for _, e := range g.shown {
			all.Add(e)
		}
	}
	return all.Err()
}
