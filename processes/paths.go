package processes

import (
	"fmt"
	"math"
	"slices"

	"github.com/mcdsl/mcdsl/registry"
)

func pathsPlugin() registry.ProcessPlugin {
	return registry.ProcessPlugin{
		Name: "paths",
		Doc:  "given scenarios of one asset, all of which are used",
		Options: []registry.Option{{
			Name: "file", Kind: registry.Scenarios, Required: true,
			Doc: "a CSV file: a header of times, then a row for each path",
		}},
		New: newPaths,
	}
}

// fileRounding is how far a file's times, and its first prices relative to the spot, may be from the spec's. A file
// has few digits for a time such as 1/12.
const fileRounding = 1e-6

// paths replays the scenarios of a file.
type paths struct {
	config registry.Config
	spot   float64
	times  []float64
	prices [][]float64 // These are by time, then path.
}

func newPaths(config registry.Config, market registry.Market) (registry.Process, error) {
	if err := requireOneAsset(config, market); err != nil {
		return nil, err
	}
	times, prices, err := config.Scenarios("file")
	if err != nil {
		return nil, err
	}
	p := &paths{config: config, spot: market.Assets[0].Spot, times: times, prices: prices}
	now, _ := p.Prices(0)
	for row, price := range now {
		if math.Abs(price-p.spot) > fileRounding*math.Abs(p.spot) {
			message := fmt.Sprintf("path %d starts at %g, but the spot is %g", row+1, price, p.spot)
			return nil, config.Refuse("file", message, "make them agree")
		}
	}
	return p, nil
}

func (p *paths) Drivers() int { return 0 }
func (p *paths) Paths() int   { return len(p.prices[0]) }
func (p *paths) Start() registry.State {
	return registry.State{Prices: []registry.Vec{registry.Const(p.spot)}}
}

// Step holds the state: the engine reads a Given process's prices instead.
func (p *paths) Step(state registry.State, _ registry.Step) registry.State { return state }

func (p *paths) Prices(t float64) ([]float64, error) {
	column, _ := slices.BinarySearch(p.times, t-fileRounding)
	if column == len(p.times) || p.times[column] > t+fileRounding {
		return nil, p.config.Refuse("file",
			fmt.Sprintf("the product needs prices at %.7g years, and the file has no such column", t),
			"add the column, or move the product's date; given paths are not interpolated")
	}
	return p.prices[column], nil
}
