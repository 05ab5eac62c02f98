package vm

import (
	"cmp"
	"slices"

	"github.com/mcdsl/mcdsl/internal/compute/graph"
	"github.com/mcdsl/mcdsl/internal/compute/kernel"
)

// The sums that mix one list in one stage are computed a tile at a time, by one instruction that comes where the tile's
// first sum would. The list itself has no code: it only keeps its members' registers until its last reader has run.

// mixes is what the compiler knows of the Mix nodes.
type mixes struct {
	// tiles has the nodes of each tile, under the first of them.
	tiles map[int32][]int32
	// weights holds each tile's once, since every step of a path has the same.
	weights map[[kernel.TileRows]*kernel.Table][][kernel.TileRows]float64
	// sources has the registers of the members of the list that was mixed last.
	list    graph.Ref
	sources []int32
}

// findTiles deals the sums into tiles. Rows of like length go together, and the tile that is not full gets the shortest,
// so that little work is spent on padding.
func findTiles(cone *graph.Cone) mixes {
	type group struct{ list, stage int }
	groups := map[group][]int32{}
	for i := range cone.Len() {
		if r := cone.At(i); r.Op() == kernel.Mix {
			key := group{list: cone.Operands(i)[0], stage: r.Stage()}
			groups[key] = append(groups[key], int32(i))
		}
	}
	m := mixes{tiles: map[int32][]int32{}, weights: map[[kernel.TileRows]*kernel.Table][][kernel.TileRows]float64{}}
	length := func(i int32) int { return cone.At(int(i)).Table().Len() }
	for _, rows := range groups {
		slices.SortStableFunc(rows, func(a, b int32) int { return cmp.Compare(length(b), length(a)) })
		for tile := range slices.Chunk(rows, kernel.TileRows) {
			m.tiles[slices.Min(tile)] = tile
		}
	}
	return m
}

// weightsOf lays out some rows for the kernel. The first is the longest, and the last may be nil.
func (m *mixes) weightsOf(rows [kernel.TileRows]*kernel.Table) [][kernel.TileRows]float64 {
	if weights, known := m.weights[rows]; known {
		return weights
	}
	weights := make([][kernel.TileRows]float64, rows[0].Len())
	for row, table := range rows {
		for k := 0; table != nil && k < table.Len(); k++ {
			weights[k][row] = table.At(k)
		}
	}
	m.weights[rows] = weights
	return weights
}

// mix writes the code of the tile that the cone's i-th node is the first of, if there is one.
func (c *compiler) mix(i int) {
	nodes := c.mixes.tiles[int32(i)]
	if nodes == nil {
		return
	}
	var tile kernel.Tile
	var rows [kernel.TileRows]*kernel.Table
	for row, node := range nodes {
		rows[row] = c.cone.At(int(node)).Table()
		c.offset[node] = c.take()
		tile.Targets[row] = c.offset[node]
	}
	if len(nodes) < kernel.TileRows {
		unread := c.take()
		for row := len(nodes); row < kernel.TileRows; row++ {
			tile.Targets[row] = unread
		}
		c.free = append(c.free, unread)
	}
	list := c.cone.At(c.cone.Operands(i)[0])
	sources := c.sourcesOf(list)
	tile.Weights = c.mixes.weightsOf(rows)
	tile.Sources = sources[:min(len(sources), len(tile.Weights))]
	c.program.tiles = append(c.program.tiles, tile)
	c.program.tileRows = append(c.program.tileRows, rows)
	c.write(instruction{action: mix, x: int32(len(c.program.tiles) - 1), y: int32(len(nodes))}, c.cone.At(i).Stage())
	for range nodes {
		c.release(list)
	}
}

// sourcesOf locates a list's members.
func (c *compiler) sourcesOf(list graph.Ref) []int32 {
	if list != c.mixes.list {
		members := list.Members()
		c.mixes.list = list
		c.mixes.sources = make([]int32, len(members))
		for k, member := range members {
			c.mixes.sources[k] = c.offset[c.cone.Index(member)]
		}
	}
	return c.mixes.sources
}

// release counts one reader of a list as done. After the last, the list is done with its own operands.
func (c *compiler) release(list graph.Ref) {
	for list.Op() == kernel.List {
		i := c.cone.Index(list)
		c.uses[i]--
		if c.uses[i] > 0 {
			return
		}
		args, _ := list.Args()
		c.read(args[1])
		list = args[0]
	}
	c.read(list)
}
