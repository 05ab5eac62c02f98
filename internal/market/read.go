package market

import (
	"slices"

	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
)

// A bare number above these was surely meant in percent. With a unit, any size is accepted.
const (
	largestBareRate = 1
	LargestBareVol  = 5
)

// Dated is a value of a mapping whose keys are times.
type Dated struct {
	Time       float64
	Key, Value *document.Node
}

// ReadDated reads a mapping whose keys are times from now, and sorts it.
func ReadDated(r document.Reader, c calendar.Calendar, n *document.Node, what string) (dated []Dated) {
	for _, entry := range r.Entries(n, what) {
		t, err := c.ParseTime(entry.Key.Text, 0)
		if err != nil {
			r.Include(entry.Key.Pos, err)
			continue
		}
		dated = append(dated, Dated{t, entry.Key, entry.Value})
	}
	slices.SortStableFunc(dated, func(a, b Dated) int { return calendar.CompareTimes(a.Time, b.Time) })
	for i := 1; i < len(dated); i++ {
		if calendar.CompareTimes(dated[i-1].Time, dated[i].Time) == 0 {
			r.Addf(dated[i].Key.Pos, "remove one of them",
				"%s and %s are the same date", dated[i-1].Key.Text, dated[i].Key.Text)
		}
	}
	return dated
}

// readCurve reads one level, or levels by time. It also returns the position of each pillar's level.
func readCurve(
	r document.Reader, c calendar.Calendar, n *document.Node, level func(*document.Node) float64,
) (curve Curve, at []source.Pos) {
	if n == nil || n.Kind != document.Map {
		return Flat(level(n)), nil
	}
	if len(n.Entries) == 0 {
		r.Addf(n.Pos, "write a number, or pillars such as {1y: 4%, 5y: 4.5%}", "the curve is empty")
	}
	for _, pillar := range ReadDated(r, c, n, "a curve") {
		if pillar.Time <= calendar.Tolerance {
			r.Addf(pillar.Key.Pos, "remove it: the first level already holds from now",
				"a curve's pillars must lie in the future")
			continue
		}
		curve.Times = append(curve.Times, pillar.Time)
		curve.Levels = append(curve.Levels, level(pillar.Value))
		at = append(at, pillar.Value.Pos)
	}
	return curve, at
}

// ReadRates reads a number or a curve of zero rates.
func ReadRates(r document.Reader, c calendar.Calendar, n *document.Node, what string) Curve {
	curve, _ := readCurve(r, c, n, func(n *document.Node) float64 { return r.Fraction(n, what, largestBareRate) })
	return curve
}

// ReadVols reads a number or a curve of Black vols.
func ReadVols(r document.Reader, c calendar.Calendar, n *document.Node) Curve {
	faultsBefore := r.Count()
	curve, at := readCurve(r, c, n, func(n *document.Node) float64 {
		vol := r.Fraction(n, "vol", LargestBareVol)
		if vol < 0 {
			r.Addf(n.Pos, "", "a vol cannot be negative")
		}
		return vol
	})
	if i := curve.FirstFall(); i > 0 && r.Count() == faultsBefore {
		r.Addf(at[i], "vol² × time must not fall from one pillar to the next", "total variance falls from %.6g to %.6g here",
			curve.varianceTo(curve.Times[i-1]), curve.varianceTo(curve.Times[i]))
	}
	return curve
}
