package explain

import (
	"context"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/random"
	"github.com/mcdsl/mcdsl/internal/compute/vm"
	"github.com/mcdsl/mcdsl/internal/numeric"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
	"github.com/mcdsl/mcdsl/internal/pricing/model"
	"github.com/mcdsl/mcdsl/internal/pricing/sampling"
)

// Samples is some ordinary paths, for pictures.
type Samples struct {
	Times  []float64
	Assets []string
	// Prices are by asset, path and time.
	Prices [][][]float64
	// Payoffs is the discounted total on many more paths.
	Payoffs []float64
}

// A picture shows at most so much, beyond which it would only be slower to draw and harder to read.
const (
	mostAssetsShown = 4
	mostTimesShown  = 400
	mostPathsShown  = 24
	mostPayoffs     = 1 << 14
	// smoothSteps is how many steps make a path look like one.
	smoothSteps = 100
)

// Sample simulates without reducers, on a stream of its own and with the policy that a run followed.
func Sample(ctx context.Context, run *engine.Run) (samples *Samples, err error) {
	plan, builder := run.Fitted.Plan, run.Fitted.Builder()
	defer engine.Guard(plan.Checked.Terms, &err)
	m, paths := plan.Model, min(plan.NominalPaths(), mostPayoffs)
	if m.Given != nil {
		paths = min(m.Given.Count, mostPayoffs)
	} else if !m.Grid.Refined && m.Last() > 0 && m.Last() < smoothSteps && plan.Simulation.Steps == 0 {
		builder.Model, err = m.OnGrid(smoothSteps / m.Compiled.Horizon())
		if err != nil {
			return nil, err
		}
	}
	plain := builder.Plain()
	outcome := plain.NewSample(graph.New())[0]
	samples, prices := newSamples(outcome.Path, min(paths, mostPathsShown))
	measure, err := plain.Compile(sampling.Outputs{Summed: append(prices, outcome.Ledger.Total)})
	if err != nil {
		return nil, err
	}
	first := sampling.Batch{Purpose: random.Picture, Groups: 1, Blocks: 1}
	err = measure.Visit(ctx, first, func(_, output int, values []float64) bool {
		if output < len(prices) {
			asset, time := output%len(samples.Assets), output/len(samples.Assets)
			for path, shown := range samples.Prices[asset] {
				shown[time] = values[path]
			}
		}
		return true
	})
	if err != nil {
		return nil, err
	}
	all := sampling.Batch{Purpose: random.Picture, Groups: numeric.CeilDiv(paths, vm.Block), Blocks: 1}
	err = measure.Visit(ctx, all, func(_, output int, values []float64) bool {
		if output == len(prices) {
			samples.Payoffs = append(samples.Payoffs, values[:min(len(values), paths-len(samples.Payoffs))]...)
		}
		return true
	})
	return samples, err
}

// newSamples makes room for so many paths, and lists the prices to show by time and then by asset.
func newSamples(path *model.Path, paths int) (samples *Samples, prices []graph.Ref) {
	m := path.Model
	assets := m.Market.Assets[:min(len(m.Market.Assets), mostAssetsShown)]
	stride := numeric.CeilDiv(len(m.Grid.Times), mostTimesShown)
	samples = new(Samples)
	for point, t := range m.Grid.Times {
		if point%stride != 0 && point != m.Last() {
			continue
		}
		samples.Times = append(samples.Times, t)
		for _, price := range path.States[point].Prices[:len(assets)] {
			prices = append(prices, graph.Ref(price))
		}
	}
	for _, asset := range assets {
		byPath := make([][]float64, paths)
		for i := range byPath {
			byPath[i] = make([]float64, len(samples.Times))
		}
		samples.Assets = append(samples.Assets, asset.Name)
		samples.Prices = append(samples.Prices, byPath)
	}
	return samples, prices
}
