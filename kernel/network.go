package kernel

import (
	"fmt"
	"maps"
	"slices"

	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/internal/collective"
	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/sparse"
)

// network is the graph as one rank sees it. Copies of other ranks' boundary nodes,
// the ghosts, follow its own rows in every variable that is sent.
type network struct {
	weights   *graph.Weights
	transport Transport
	owners    []int
	matrices  []*mixingMatrix

	nodes, ghosts int
	ids           []int32         // the graph's number for each own node; nil if all are own
	rows          map[int32]int32 // the reverse, ghosts included
	allEdges      int             // counted from both ends

	sent     []*variable
	peers    []peer
	messages []Message
	scalar   [1]float64
}

type peer struct{ send, receive []int32 } // rows, in the order of the graph's numbers

// newNetwork finds this rank's nodes.
func newNetwork(w *graph.Weights, t Transport, owners []int) (*network, error) {
	n := &network{weights: w, transport: t, owners: owners, nodes: w.Nodes()}
	if t == nil && owners == nil {
		return n, nil
	}
	if len(owners) != n.nodes {
		return nil, fmt.Errorf("%w: Owners has %d entries for %d nodes", ErrOption, len(owners), n.nodes)
	}
	rank, size := collective.Place(t)
	n.rows = map[int32]int32{}
	for id, owner := range owners {
		if owner < 0 || owner >= size {
			return nil, fmt.Errorf("%w: node %d belongs to rank %d, but there are %d ranks", ErrOption, id, owner, size)
		}
		if owner == rank {
			n.rows[int32(id)] = int32(len(n.ids))
			n.ids = append(n.ids, int32(id))
		}
	}
	if n.nodes = len(n.ids); n.nodes == 0 {
		return nil, fmt.Errorf("%w: rank %d has no nodes", ErrOption, rank)
	}
	return n, nil
}

// declare returns the sum of the terms, as a mixing rule's matrix.
func (n *network) declare(terms ...term) *mixingMatrix {
	m := &mixingMatrix{terms: terms}
	n.matrices = append(n.matrices, m)
	return m
}

func (n *network) id(row int) int {
	if n.ids == nil {
		return row
	}
	return int(n.ids[row])
}

func (n *network) rowOf(id int32) int32 {
	if n.ids == nil {
		return id
	}
	return n.rows[id]
}

// sources lists the weight matrices that the method reads, W first.
func (n *network) sources() []*sparse.CSR {
	list := []*sparse.CSR{n.weights.W()}
	for _, m := range n.matrices {
		for _, t := range m.terms {
			if !slices.Contains(list, t.matrix) {
				list = append(list, t.matrix)
			}
		}
	}
	return list
}

// connect lays out the ghosts, the messages and the matrices that were declared.
func (n *network) connect(s *state, arena *mem.Arena) {
	n.sent = s.sent()
	sends, receives := n.findNeighbours()
	for _, rank := range slices.Sorted(maps.Keys(receives)) {
		p, width := peer{n.rowsFor(sends[rank]), n.rowsFor(receives[rank])}, s.dim*len(n.sent)
		n.peers = append(n.peers, p)
		n.messages = append(n.messages, Message{rank, make([]float64, len(p.send)*width), make([]float64, len(p.receive)*width)})
	}
	for _, m := range n.matrices {
		m.build(n, arena)
	}
}

// findNeighbours counts the graph's edges, and lists by rank the nodes that cross.
func (n *network) findNeighbours() (sends, receives map[int][]int32) {
	rank, _ := collective.Place(n.transport)
	sends, receives = map[int][]int32{}, map[int][]int32{}
	sources := n.sources()
	var neighbours []int32
	for id := range n.weights.Nodes() {
		neighbours = neighbours[:0]
		for _, m := range sources {
			eachEdge(m, id, func(j int32, _ float64) { neighbours = append(neighbours, j) })
		}
		if len(sources) > 1 {
			slices.Sort(neighbours)
			neighbours = slices.Compact(neighbours)
		}
		n.allEdges += len(neighbours)
		if n.owners == nil {
			continue
		}
		for _, j := range neighbours {
			switch to, from := n.owners[id], n.owners[j]; {
			case to == from:
			case to == rank:
				receives[from] = append(receives[from], j)
			case from == rank:
				sends[to] = append(sends[to], j)
			}
		}
	}
	return sends, receives
}

// rowsFor turns the graph's numbers into rows, in place, and adds ghosts as needed.
func (n *network) rowsFor(ids []int32) []int32 {
	slices.Sort(ids)
	ids = slices.Compact(ids)
	for k, id := range ids {
		if _, known := n.rows[id]; !known {
			n.rows[id] = int32(n.nodes + n.ghosts)
			n.ghosts++
		}
		ids[k] = n.rows[id]
	}
	return ids
}

// readsGhosts reports whether a node has a neighbour on another rank.
func (n *network) readsGhosts(node int) bool {
	if n.ghosts == 0 {
		return false
	}
	for _, m := range n.matrices {
		if slices.ContainsFunc(m.index[m.ptr[node]:m.ptr[node+1]], func(j int32) bool { return int(j) >= n.nodes }) {
			return true
		}
	}
	return false
}

// eachSentRow pairs rows of the sent variables with their places in a message.
func (n *network) eachSentRow(rows []int32, message []float64, f func(row, place []float64)) {
	for _, v := range n.sent {
		for _, row := range rows {
			f(v.now.row(int(row)), message[:v.now.dim])
			message = message[v.now.dim:]
		}
	}
}

func (n *network) startExchange() error {
	for k, p := range n.peers {
		n.eachSentRow(p.send, n.messages[k].Send, func(row, place []float64) { copy(place, row) })
	}
	return n.transport.Start(n.messages)
}

func (n *network) finishExchange() error {
	if err := n.transport.Wait(); err != nil {
		return err
	}
	for k, p := range n.peers {
		n.eachSentRow(p.receive, n.messages[k].Receive, func(row, place []float64) { copy(row, place) })
	}
	return nil
}

// total sums v over ranks.
func (n *network) total(v float64) (float64, error) {
	n.scalar[0] = v
	err := collective.Sum(n.transport, n.scalar[:])
	return n.scalar[0], err
}
