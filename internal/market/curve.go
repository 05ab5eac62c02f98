package market

import (
	"slices"

	"github.com/mcdsl/mcdsl/internal/input/document"
	"github.com/mcdsl/mcdsl/internal/input/source"
	"github.com/mcdsl/mcdsl/internal/market/calendar"
)

// Curve is zero rates or Black vols by time. The zero Curve is flat at 0.
type Curve struct {
	Times, Levels []float64
}

// Flat returns a curve with one level.
func Flat(level float64) Curve { return Curve{[]float64{1}, []float64{level}} }

// Shifted moves every level.
func (c Curve) Shifted(by float64) Curve {
	if len(c.Levels) == 0 {
		return Flat(by)
	}
	c.Levels = slices.Clone(c.Levels)
	for i := range c.Levels {
		c.Levels[i] += by
	}
	return c
}

// Accrued is the integral of the short rate between two times.
func (c Curve) Accrued(from, to float64) float64 { return c.total(to, 1) - c.total(from, 1) }

// Variance is the integral of the squared vol between two times.
func (c Curve) Variance(from, to float64) float64 { return max(c.total(to, 2)-c.total(from, 2), 0) }

// total is level^power × t, linear between the pillars, with the end levels held flat outside.
func (c Curve) total(t float64, power int) float64 {
	if len(c.Times) == 0 {
		return 0
	}
	level := func(i int) float64 {
		if power == 2 {
			return c.Levels[i] * c.Levels[i]
		}
		return c.Levels[i]
	}
	i, _ := slices.BinarySearch(c.Times, t)
	if i == 0 || i == len(c.Times) {
		return level(max(i-1, 0)) * t
	}
	before, after := level(i-1)*c.Times[i-1], level(i)*c.Times[i]
	return before + (after-before)*(t-c.Times[i-1])/(c.Times[i]-c.Times[i-1])
}

// Dated is a value of a mapping whose keys are times.
type Dated struct {
	Time       float64
	Key, Value *document.Node
}

// ReadDated reads a mapping whose keys are times from now, and sorts it.
func ReadDated(r document.Reader, c calendar.Calendar, n *document.Node, what string) (dated []Dated) {
	for _, entry := range r.Entries(n, what) {
		t, err := c.ParseTime(entry.Key.Text, 0)
		if r.Include(entry.Key.Pos, err); err == nil {
			dated = append(dated, Dated{t, entry.Key, entry.Value})
		}
	}
	slices.SortStableFunc(dated, func(a, b Dated) int { return calendar.CompareTimes(a.Time, b.Time) })
	for i := 1; i < len(dated); i++ {
		if calendar.CompareTimes(dated[i-1].Time, dated[i].Time) == 0 {
			r.Addf(dated[i].Key.Pos, "remove one of them", "%s and %s are the same date", dated[i-1].Key.Text, dated[i].Key.Text)
		}
	}
	return dated
}

func readCurve(r document.Reader, c calendar.Calendar, n *document.Node, level func(*document.Node) float64) (curve Curve, at []source.Pos) {
	if n == nil || n.Kind != document.Map {
		return Flat(level(n)), nil
	}
	if len(n.Entries) == 0 {
		r.Addf(n.Pos, "write a number, or pillars such as {1y: 4%, 5y: 4.5%}", "the curve is empty")
	}
	for _, pillar := range ReadDated(r, c, n, "a curve") {
		if pillar.Time <= calendar.Tolerance {
			r.Addf(pillar.Key.Pos, "remove it: the first level already holds from now", "a curve's pillars must lie in the future")
			continue
		}
		curve.Times, curve.Levels = append(curve.Times, pillar.Time), append(curve.Levels, level(pillar.Value))
		at = append(at, pillar.Value.Pos)
	}
	return curve, at
}

// ReadRates reads a number or a curve of zero rates.
func ReadRates(r document.Reader, c calendar.Calendar, n *document.Node, what string) Curve {
	curve, _ := readCurve(r, c, n, func(n *document.Node) float64 { return r.Fraction(n, what, 1) })
	return curve
}

// ReadVols reads a number or a curve of Black vols.
func ReadVols(r document.Reader, c calendar.Calendar, n *document.Node) Curve {
	before := r.Count()
	curve, at := readCurve(r, c, n, func(n *document.Node) float64 {
		vol := r.Fraction(n, "vol", 5)
		if vol < 0 {
			r.Addf(n.Pos, "", "a vol cannot be negative")
		}
		return vol
	})
	if i := curve.FirstFall(); i > 0 && r.Count() == before {
		r.Addf(at[i], "vol² × time must not fall from one pillar to the next",
			"total variance falls from %.6g to %.6g here", curve.total(curve.Times[i-1], 2), curve.total(curve.Times[i], 2))
	}
	return curve
}

// FirstFall is the first pillar at which total variance falls, or 0.
func (c Curve) FirstFall() int {
	for i := 1; i < len(c.Times); i++ {
		if c.total(c.Times[i], 2) < c.total(c.Times[i-1], 2)*(1-1e-12) {
			return i
		}
	}
	return 0
}
