package graph

// Forecast follows a graph that grows in like steps, to refuse one that will pass MaxNodes long
// before the time and memory are spent.
type Forecast struct {
	graph       *Graph
	start, size int
	steps       int
	least       int // This is the fewest nodes that a step has added.
}

// NewForecast starts from the graph's present size.
func NewForecast(g *Graph) Forecast {
	return Forecast{graph: g, start: g.Size(), size: g.Size(), least: MaxNodes}
}

// Step notes that a step is built, and panics with ErrTooManyNodes if those that are left cannot fit.
func (f *Forecast) Step(left int) {
	// The first steps also make the constants that later ones share, so they are no guide.
	const fewestSteps, fewestNodes = 16, MaxNodes / 20
	size := f.graph.Size()
	f.least = min(f.least, size-f.size)
	f.size = size
	f.steps++
	if f.steps >= fewestSteps && size-f.start >= fewestNodes && size+f.least*left > MaxNodes {
		panic(ErrTooManyNodes)
	}
}
