package gossip

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"hash/fnv"
	"slices"

	"github.com/dsa/dsa/internal/links"
	"github.com/dsa/dsa/sparse"
)

// Tree is a node's place in a spanning tree of the links that work.
type Tree struct {
	Digest   uint64 // the same on nodes that have the same tree
	Parent   int    // the root is its own
	Children []int
}

// routes is link-state routing. Each node floods a list of the neighbours that it does not hear, and
// all work out the same tree from those lists. The root never changes, since no result can do without any node.
type routes struct {
	graph    *sparse.CSR
	id, root int
	lists    []item // in the order of their nodes; none stands for an empty one
	changed  bool

	down   map[[2]int]bool
	tree   Tree
	cutOff []int
}

func newRoutes(graph *sparse.CSR, id, root int) routes {
	r := routes{graph: graph, id: id, root: root}
	r.plan()
	return r
}

// neighbours are in increasing order.
func (r *routes) neighbours(n int) (list []int) {
	index, _ := r.graph.Row(n)
	for _, m := range index {
		if int(m) != n {
			list = append(list, int(m))
		}
	}
	return list
}

// digest is never 0.
func digest(parts ...[]byte) uint64 {
	h := fnv.New64a()
	for _, part := range parts {
		h.Write(binary.AppendUvarint(nil, uint64(len(part))))
		h.Write(part)
	}
	return max(1, h.Sum64())
}

func packNodes[T int | int32](nodes []T) (data []byte) {
	for _, n := range nodes {
		data = binary.LittleEndian.AppendUint32(data, uint32(n))
	}
	return data
}

func (r *routes) listOf(node uint64) (list item, place int, found bool) {
	if place, found = slices.BinarySearchFunc(r.lists, node, func(it item, node uint64) int { return cmp.Compare(it.index, node) }); found {
		list = r.lists[place]
	}
	return list, place, found
}

// learn keeps the later list. Two incarnations of a node may give two the same version, and the digest then decides.
func (r *routes) learn(it item) {
	held, place, found := r.listOf(it.index)
	if cmp.Or(cmp.Compare(it.version, held.version), cmp.Compare(it.collective, held.collective)) <= 0 {
		return
	}
	if !found {
		r.lists = slices.Insert(r.lists, place, item{})
	}
	it.payload = bytes.Clone(it.payload) // or it would keep its whole message alive
	r.lists[place], r.changed = it, true
}

// update takes the neighbours that this node does not hear. Its list also overrules that of an earlier incarnation.
func (r *routes) update(silent []int) {
	held, _, _ := r.listOf(uint64(r.id))
	if own := packNodes(silent); !bytes.Equal(held.payload, own) {
		r.learn(item{key{linkState, digest(own), uint64(r.id), held.version + 1}, own})
	}
	if r.changed {
		r.plan()
	}
}

// plan keeps the last tree while some node is cut off, since nothing can be completed then.
func (r *routes) plan() {
	r.changed, r.down, r.cutOff = false, map[[2]int]bool{}, nil
	for _, list := range r.lists {
		for data := list.payload; len(data) >= 4; data = data[4:] {
			n, m := int(list.index), int(binary.LittleEndian.Uint32(data))
			r.down[[2]int{n, m}], r.down[[2]int{m, n}] = true, true
		}
	}
	working := r.working()
	for n, parent := range links.Towards(working, r.id).Parent {
		if parent < 0 {
			r.cutOff = append(r.cutOff, n)
		}
	}
	if r.cutOff != nil {
		return
	}
	parents := links.Towards(working, r.root).Parent
	r.tree = Tree{Digest: digest(packNodes(parents)), Parent: int(parents[r.id])}
	for n, parent := range parents {
		if int(parent) == r.id && n != r.id {
			r.tree.Children = append(r.tree.Children, n)
		}
	}
}

// working is the graph without the links that are down.
func (r *routes) working() *sparse.CSR {
	if len(r.down) == 0 {
		return r.graph
	}
	g := &sparse.CSR{Rows: r.graph.Rows, Cols: r.graph.Cols, Ptr: []int{0}}
	for n := range g.Rows {
		for _, m := range r.neighbours(n) {
			if !r.down[[2]int{n, m}] {
				g.Index = append(g.Index, int32(m))
			}
		}
		g.Ptr = append(g.Ptr, len(g.Index))
	}
	return g
}

func (r *routes) isChild(peer int) bool {
	_, found := slices.BinarySearch(r.tree.Children, peer)
	return found
}

// feeds reports whether this node passes on to a neighbour what is flooded. The tree reaches everyone.
// A few more links give short cuts and ways around a loss, and all of a dense graph's would only repeat them.
func (r *routes) feeds(peer int) bool {
	const feeders = 4
	index, _ := r.graph.Row(peer)
	place, _ := slices.BinarySearch(index, int32(r.id))
	own, _ := slices.BinarySearch(index, int32(peer))
	return (place-own+len(index))%len(index) <= feeders || peer == r.tree.Parent || r.isChild(peer)
}
