package smile

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// farthest is the greatest log moneyness on a mesh. It holds ten deviations of 100% vol over 25 years.
const farthest = 64

// mesh is the nodes in log moneyness on which Dupire's equation is solved: scale·sinh(j·spacing) for whole j. They
// are dense at the money, where the first expiry needs them, and about equally dense in deviations for all others.
// A solution holds only as many nodes on either side of the money as its time needs, so its length is odd.
type mesh struct {
	scale, spacing float64
	nodes          []node
	xs             []float64 // of the nodes
}

// node has the weights of its two neighbours and itself in both sides of the discrete equation.
type node struct {
	x               float64
	stiffness, mass [3]float64
}

// newMesh discretises g″ − g/4 = f. The stiffness is exact for the solutions of g″ = g/4, which are the prices
// that are linear in the strike. The mass is Numerov's weighting of f, for unequal intervals, which makes the error
// of the fourth order at no cost in bandwidth.
func newMesh(scale, spacing float64) *mesh {
	half := int(math.Asinh(farthest/scale)/spacing) + 1
	m := &mesh{scale: scale, spacing: spacing, nodes: make([]node, 2*half+1)}
	at := func(j int) float64 { return scale * math.Sinh(float64(j)*spacing) }
	for j := 0; j <= half; j++ {
		x := at(j)
		below, above := x-at(j-1), at(j+1)-x
		sinhBelow, sinhAbove := math.Sinh(below/2), math.Sinh(above/2)
		tanhBelow, tanhAbove := math.Tanh(below/4), math.Tanh(above/4)
		area := 2 * (tanhBelow + tanhAbove)
		lower := (below*below + below*above - above*above) / (6 * below * (below + above))
		upper := (above*above + below*above - below*below) / (6 * above * (below + above))
		n := node{
			x:         x,
			stiffness: [3]float64{0.5 / sinhBelow, -0.5/sinhBelow - 0.5/sinhAbove - area/4, 0.5 / sinhAbove},
			mass:      [3]float64{area * lower, area * (1 - lower - upper), area * upper},
		}
		m.nodes[half-j] = node{x: -x, stiffness: reversed(n.stiffness), mass: reversed(n.mass)}
		m.nodes[half+j] = n
	}
	for _, n := range m.nodes {
		m.xs = append(m.xs, n.x)
	}
	return m
}

func reversed(w [3]float64) [3]float64 { return [3]float64{w[2], w[1], w[0]} }

// window is the middle nodes.
func (m *mesh) window(size int) []node { return m.nodes[(len(m.nodes)-size)/2:][:size] }

// sizeFor is the size of the window that reaches a log moneyness.
func (m *mesh) sizeFor(reach float64) int {
	const fewest = 17 // so that each side has room for a stencil
	return min(max(2*int(math.Asinh(reach/m.scale)/m.spacing)+3, fewest), len(m.nodes))
}

// gap is the distance between the nodes around x.
func (m *mesh) gap(x float64) float64 { return m.spacing * math.Hypot(m.scale, x) }

// widened copies prices into a window that is no smaller. The new puts are worth as much as the lowest, which is
// nothing unless a dividend can exceed the price, and the new calls nothing.
//
// No prices stand for those of today. Numerov's weights take a variance of a sixth of the squared gap from a law that
// starts on one node, so that much is put in beforehand.
func (m *mesh) widened(prices []float64, size int) []float64 {
	wide, nodes := make([]float64, size), m.window(size)
	if len(prices) == 0 {
		wide[size/2] = m.gap(0) / 12
		return wide
	}
	added := (size - len(prices)) / 2
	copy(wide[added:], prices)
	for i := 0; i < added && prices[0] != 0; i++ {
		wide[i] = prices[0] * math.Exp((nodes[added].x-nodes[i].x)/2)
	}
	return wide
}

// widenedSlopes is widened for the prices' derivatives, of which there may now be more.
func (m *mesh) widenedSlopes(slopes matrix, size, columns int) matrix {
	wide, nodes := newMatrix(size, columns), m.window(size)
	added := (size - slopes.rows()) / 2
	for i := range slopes.rows() {
		copy(wide.row(added+i), slopes.row(i))
	}
	for i := range added {
		floats.ScaleTo(wide.row(i), math.Exp((nodes[added].x-nodes[i].x)/2), wide.row(added))
	}
	return wide
}

// stencil interpolates by the cubic through four nodes.
type stencil struct {
	first   int
	weights [4]float64
}

// stencilAt keeps to one side of the money, where the normalised price has a kink. Beyond the window it gives the
// value at the edge.
func (m *mesh) stencilAt(x float64, size int) stencil {
	nodes, middle := m.window(size), size/2
	x = min(max(x, nodes[0].x), nodes[size-1].x)
	first := middle + int(math.Floor(math.Asinh(x/m.scale)/m.spacing)) - 1
	s := stencil{first: min(max(first, middle), size-4)}
	if x < 0 {
		s.first = min(max(first, 0), middle-3)
	}
	around := nodes[s.first:][:4]
	s.weights = lagrange([4]float64{around[0].x, around[1].x, around[2].x, around[3].x}, x)
	return s
}

// lagrange is the weight of each of four points in the cubic through them, at x.
func lagrange(points [4]float64, x float64) (weights [4]float64) {
	for j := range points {
		top, bottom := 1.0, 1.0
		for k := range points {
			if k != j {
				top *= x - points[k]
				bottom *= points[j] - points[k]
			}
		}
		weights[j] = top / bottom
	}
	return weights
}

// leastPrice stands for a price that is lost in the far tail's rounding.
const leastPrice = 1e-30

// logPrice interpolates the logarithm of the prices, which is close to a parabola even far out of the money.
func (s stencil) logPrice(prices []float64) (sum float64) {
	for j, weight := range s.weights {
		sum += weight * math.Log(max(prices[s.first+j], leastPrice))
	}
	return sum
}
