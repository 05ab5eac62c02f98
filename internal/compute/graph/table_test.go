package graph

import (
	"testing"

	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

func twoTables(t *testing.T) (rising, falling *kernel.Table) {
	t.Helper()
	rising, err := kernel.NewTable(0, 1, []float64{0, 10})
	if err != nil {
		t.Fatal(err)
	}
	falling, err = kernel.NewTable(0, 1, []float64{8, 0})
	if err != nil {
		t.Fatal(err)
	}
	return rising, falling
}

func TestALookUpKeepsItsTableInAnotherGraph(t *testing.T) {
	rising, falling := twoTables(t)
	x := New().Leaf(Input, 0, 0)
	result := Sub(LookUp(x, rising), Slope(x, falling))
	f := Abstract([]Ref{result}, []Ref{x})
	if got := f.Build(func(int) Ref { return Const(0.25) }).Of(result); !got.Is(10.5) {
		t.Errorf("on a constant it gives %g, want 10.5", got.number())
	}
	y := New().Leaf(Input, 0, 0)
	slope := Slope(y, falling) // This graph numbers its tables the other way round.
	if got := f.Build(func(int) Ref { return y }).Of(result); got != Sub(LookUp(y, rising), slope) {
		t.Error("the copy is not the same operations on the same tables")
	}
	if LookUp(y, rising) == LookUp(y, falling) || slope.Table() != falling || y.Table() != nil {
		t.Error("the tables are confused")
	}
}

func TestAChoiceLooksUpOnceOnlyInOneTable(t *testing.T) {
	rising, falling := twoTables(t)
	x := New().Leaf(Input, 0, 0)
	choice := Choice{Flags: []Ref{Const(1), Less(x, Const(0.5))}, Needed: ConeOf([]Ref{x})}
	for table, want := range map[*kernel.Table]float64{rising: 1.25, falling: 7} {
		chosen, deferred := choice.Of([]Ref{LookUp(x, rising), LookUp(Scale(x, 0.5), table)})
		if got := valueOf(chosen, 0.25); got != want || deferred != (table == rising) {
			t.Errorf("it gives %g, want %g; deferred is %v", got, want, deferred)
		}
	}
}
