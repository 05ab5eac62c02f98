package fits

import (
	"errors"
	"slices"
	"testing"

	"github.com/mcdsl/mcdsl/internal/market"
	"github.com/mcdsl/mcdsl/internal/market/smile"
	"github.com/mcdsl/mcdsl/registry"
)

func flat(vol float64) smile.Inputs {
	return smile.Inputs{Spot: 100, Carry: market.Flat(0).Accrued, Quotes: []market.Quote{{Time: 1, Strike: 100, Vol: vol}}}
}

func solvesTo(value float64, err error) registry.Fit {
	return registry.Fit{Name: "x", Inputs: []float64{1}, Solve: func() ([]float64, error) { return []float64{value}, err }}
}

func TestAWorkerTakesOverWhatIsKnown(t *testing.T) {
	first := NewStore(new(registry.Registry), "p", nil)
	vol := first.Smile(&market.Asset{Name: "S"}, market.Curve{}, flat(0.2)).LocalVol(1, 0)
	if _, err := first.Fit(solvesTo(7, nil), false); err != nil {
		t.Fatal(err)
	}
	// The worker's own fits would differ, so these values can only have been taken over.
	worker := NewStore(new(registry.Registry), "p", first.Known())
	values, err := worker.Fit(solvesTo(8, nil), false)
	if got := worker.Smile(&market.Asset{Name: "S"}, market.Curve{}, flat(0.3)).LocalVol(1, 0); got != vol || err != nil || !slices.Equal(values, []float64{7}) {
		t.Errorf("the worker has a vol of %g, and %v, %v", got, values, err)
	}
}

func TestStoresShareASmileOfTheSameContent(t *testing.T) {
	numbersOf := func(asset string, in smile.Inputs) *float64 {
		store := NewStore(nil, "p", nil)
		store.Smile(&market.Asset{Name: asset}, market.Curve{}, in)
		return &store.Known()["smile "+asset].Values[0]
	}
	if a := numbersOf("A", flat(0.25)); a != numbersOf("B", flat(0.25)) || a == numbersOf("A", flat(0.26)) {
		t.Error("a smile should be fitted again exactly when its quotes differ")
	}
}

func TestNeitherFailuresNorOtherRegistriesFitsAreShared(t *testing.T) {
	reg := new(registry.Registry)
	if _, err := NewStore(reg, "p", nil).Fit(solvesTo(0, errors.New("no")), false); err == nil {
		t.Error("the failure is lost")
	}
	for _, c := range []struct {
		reg         *registry.Registry
		solves, got float64
	}{{reg, 1, 1}, {reg, 2, 1}, {new(registry.Registry), 3, 3}} {
		if values, err := NewStore(c.reg, "p", nil).Fit(solvesTo(c.solves, nil), false); err != nil || values[0] != c.got {
			t.Errorf("got %v, %v, want %g", values, err, c.got)
		}
	}
}
