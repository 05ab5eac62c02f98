// Package latin is an outside reducer: the Latin hypercube of McKay, Beckman and Conover (1979).
package latin

import "github.com/mcdsl/mcdsl/registry"

// Plugin is what to pass to AddReducer. It asks nothing of the process, so it serves them all.
func Plugin() registry.ReducerPlugin {
	return registry.ReducerPlugin{
		Name: "latin",
		Doc:  "stratifies each draw on its own",
		New:  func(registry.Config, *registry.Problem) (registry.Reducer, error) { return sampler{}, nil },
	}
}

type sampler struct{}

func (sampler) Describe() string { return "latin" }

// Groups makes each block a hypercube, so that the error bar is computed across blocks.
func (sampler) Groups(int) (size, fewest int) { return 1, 32 }

func (sampler) Draw(src registry.Source) registry.Draws {
	return src.Build(func(step, driver int) registry.Vec {
		return src.Column(step*src.Drivers+driver, step).NormInv()
	})
}

// NewFiller puts one uniform in each of a block's slices of (0, 1), in random order. The order is Fisher
// and Yates's shuffle, in the form that places each element as it is made.
func (sampler) NewFiller() registry.Filler {
	shuffle := make([]float64, registry.BlockSize)
	return func(block *registry.Block, column int, dst []float64) {
		block.Uniforms(column, 0, dst)
		block.Uniforms(column, 1, shuffle)
		for i, u := range shuffle {
			j := int(u * float64(i+1))
			dst[i] = (float64(i) + dst[i]) / registry.BlockSize
			dst[i], dst[j] = dst[j], dst[i]
		}
	}
}
