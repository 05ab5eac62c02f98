package model

import (
	"math"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/random"
	"github.com/mcdsl/mcdsl/internal/compute/stats"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
)

// Deviations measures each asset's standard deviation at the last point, on one block of paths with a fixed seed.
// That is rough, but it gives a scale under any process. It is nil where the paths are given.
func (m *Model) Deviations() ([]float64, error) {
	if m.Given != nil {
		return nil, nil
	}
	var prices []graph.Ref
	for _, price := range m.Plain().Before[m.Last()] {
		prices = append(prices, graph.Ref(price))
	}
	program, err := m.Setup.Program(vm.Outputs(prices...))
	if err != nil {
		return nil, err
	}
	deviations := make([]float64, len(prices))
	machine := program.NewMachine()
	machine.Seed(random.Root(0, random.Probe))
	machine.Run(func(slot int, values []float64) bool {
		var seen stats.Moments
		for _, value := range values {
			seen.Add(value)
		}
		deviations[slot] = seen.StdErr(0) * math.Sqrt(seen.N)
		return true
	})
	return deviations, nil
}
