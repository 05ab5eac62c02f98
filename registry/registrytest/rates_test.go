package registrytest_test

import (
	"strings"
	"testing"

	"github.com/mcdsl/mcdsl/processes"
	"github.com/mcdsl/mcdsl/registry"
	"github.com/mcdsl/mcdsl/registry/registrytest"
)

func TestBuiltInRates(t *testing.T) {
	for _, plugin := range processes.Rates() {
		registrytest.Rates(t, plugin)
	}
}

// unfitted is a Brownian rate without the drift that would fit it to the curve.
type unfitted struct{}

func (unfitted) Drivers() int            { return 1 }
func (unfitted) Start() []registry.Vec   { return []registry.Vec{registry.Const(0)} }
func (unfitted) Correlation(int) float64 { return 0 }

func (unfitted) Step(x []registry.Vec, step registry.Step) ([]registry.Vec, registry.Vec) {
	next := x[0].Add(step.Normals[0].Scale(0.02))
	return []registry.Vec{next}, x[0].Add(next).Scale((step.To - step.From) / 2)
}

func (unfitted) LogBond(x []registry.Vec, t, maturity float64) registry.Vec {
	return x[0].Scale(t - maturity)
}

func TestRatesThatMissTheCurveAreCaught(t *testing.T) {
	w := &witness{TB: t}
	build := func(registry.Config, registry.Market) (registry.Rates, error) { return unfitted{}, nil }
	registrytest.Rates(w, registry.RatesPlugin{New: build})
	if !strings.Contains(w.heard, "a bond that is sold early") {
		t.Errorf("heard %q", w.heard)
	}
}
