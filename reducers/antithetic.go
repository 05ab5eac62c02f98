package reducers

import "github.com/mcdsl/mcdsl/registry"

func antitheticPlugin() registry.ReducerPlugin {
	return registry.ReducerPlugin{
		Name: "antithetic", Doc: "pairs each path with its mirror image", Automatic: true,
		New: func(registry.Config, *registry.Problem) (registry.Reducer, error) { return antithetic{}, nil },
	}
}

// antithetic is from Hammersley and Morton, "A new Monte Carlo technique: antithetic variates" (1956).
type antithetic struct{}

func (antithetic) Describe() string { return "antithetic" }

func (antithetic) Copies(d registry.Draws) []registry.Draws {
	mirrored := registry.Draws{Normals: make([][]registry.Vec, len(d.Normals)), Weight: d.Weight}
	for step, normals := range d.Normals {
		for _, z := range normals {
			mirrored.Normals[step] = append(mirrored.Normals[step], z.Scale(-1))
		}
	}
	return []registry.Draws{d, mirrored}
}
