package graph

import "testing"

func TestAForecastCountsOnlyAGraphsFirstReserve(t *testing.T) {
	g := New()
	refuses := func() (refused bool) {
		defer func() { refused = recover() == ErrTooManyNodes }()
		forecast := NewForecast(g)
		forecast.Reserve(MaxNodes)
		g.Fresh(Normal, 1)
		forecast.Step(0)
		return false
	}
	if !refuses() {
		t.Error("a path that leaves no room for its reserve was not refused")
	}
	if refuses() {
		t.Error("a second path, which may share the first's nodes, was refused")
	}
}
