package graph

// Forecast follows a graph that grows in like steps, to refuse one that will pass MaxNodes long
// before the time and memory are spent.
type Forecast struct {
	graph       *Graph
	start, size int
	steps       int
	least       int // This is the fewest nodes that a step has added.
	reserved    int // So many more will follow the steps.
}

// NewForecast starts from the graph's present size.
func NewForecast(g *Graph) Forecast {
	return Forecast{graph: g, start: g.Size(), size: g.Size(), least: MaxNodes}
}

// Reserve allows for so many nodes after the last step. Only a graph's first such claim counts, since what is built
// later may share its nodes.
func (f *Forecast) Reserve(nodes int) {
	if !f.graph.reserved {
		f.reserved = nodes
	}
	f.graph.reserved = true
}

// Step notes that a step is built, and panics with ErrTooManyNodes if those that are left cannot fit.
func (f *Forecast) Step(left int) {
	// The first steps also make the constants that later ones share, so they are no guide.
	const fewestSteps, fewestNodes = 16, MaxNodes / 20
	size := f.graph.Size()
	f.least = min(f.least, size-f.size)
	f.size = size
	f.steps++
	expected := size + f.reserved
	if f.steps >= fewestSteps && size-f.start >= fewestNodes {
		expected += f.least * left
	}
	if expected > MaxNodes {
		panic(ErrTooManyNodes)
	}
}

// Operations counts the nodes that are neither constants nor leaves.
func (g *Graph) Operations() (count int) {
	for id := range g.size {
		if g.node(id).kind == Operation {
			count++
		}
	}
	return count
}
