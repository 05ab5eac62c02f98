package adjoint

import (
	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

// The sweep reads most of a path's values, so they would all be kept until it comes back to them. For a long path that is
// too much memory. It is then cut into segments, and the sweep computes each again from the draws and from what came
// before it (Griewank and Walther, Evaluating Derivatives, 2008, chapter 12). That costs one more pass, but no more draws.
const (
	// mostKept is the longest path, in nodes, whose values are all kept. They take up to about 30 MB.
	mostKept = 20_000
	// segmentNodes is the length of a segment, whose values then fit a level 3 cache.
	segmentNodes = 2048
)

// recomputation is the values of the segment that the sweep is in.
type recomputation struct {
	cone *graph.Cone
	// rank is each node's place in the order in which a path is computed. It is nil if all values are kept.
	rank    []int32
	segment int32
	images  map[graph.Ref]graph.Ref
	origins map[graph.Ref]graph.Ref
}

func newRecomputation(cone *graph.Cone, order []int32) recomputation {
	c := recomputation{cone: cone, segment: -1}
	if len(order) <= mostKept {
		return c
	}
	c.rank = make([]int32, len(order))
	for k, i := range order {
		c.rank[i] = int32(k)
	}
	return c
}

// enter moves to a node's segment, and reports whether that is another.
func (c *recomputation) enter(node int) bool {
	if c.rank == nil || c.rank[node]/segmentNodes == c.segment {
		return false
	}
	c.segment = c.rank[node] / segmentNodes
	c.images = map[graph.Ref]graph.Ref{}
	c.origins = map[graph.Ref]graph.Ref{}
	return true
}

// of is a node with the same value as one of the path's, computed in this segment's part of the sweep.
func (c *recomputation) of(r graph.Ref) graph.Ref {
	if c.rank == nil || r.IsConst() {
		return r
	}
	if image, known := c.images[r]; known {
		return image
	}
	var image graph.Ref
	if r.Kind() != graph.Operation || r.Op() == kernel.Mix || c.rank[c.cone.Index(r)]/segmentNodes != c.segment {
		// The graph would merge the same operations on the same operands with the path's own, so these are copies.
		image = graph.Exact(kernel.Copy, r)
	} else {
		args, count := r.Args()
		for k := range count {
			args[k] = c.of(args[k])
		}
		image = r.Reapply(args[:count]...)
	}
	c.images[r] = image
	c.origins[image] = r
	return image
}

// originOf undoes of.
func (c *recomputation) originOf(r graph.Ref) graph.Ref {
	if origin, isImage := c.origins[r]; isImage {
		return origin
	}
	return r
}

// forward is a node of the path and its operands, as the sweep should read them.
func (s *sweep) forward(i int) (r graph.Ref, args [3]graph.Ref) {
	r = s.layout.cone.At(i)
	args, count := r.Args()
	for k := range count {
		args[k] = s.values.of(args[k])
	}
	return s.values.of(r), args
}
