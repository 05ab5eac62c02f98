// Package reducers holds the built-in variance reducers. They use only what an outside plugin can use.
// Glasserman, Monte Carlo Methods in Financial Engineering (2004), describes all of them.
package reducers

import "github.com/mcdsl/mcdsl/registry"

// All returns the reducers in the order in which auto should try them.
func All() []registry.ReducerPlugin {
	return []registry.ReducerPlugin{
		conditionalPlugin(), sobolPlugin(), controlPlugin(), importancePlugin(),
		antitheticPlugin(), stratifiedPlugin(), momentMatchingPlugin(),
	}
}
