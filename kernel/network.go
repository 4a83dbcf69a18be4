package kernel

import (
	"fmt"
	"slices"

	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/internal/collective"
	"github.com/dsa/dsa/internal/links"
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
	links         *sparse.CSR     // the entries of any of the sources, over all ranks

	sent     []*variable
	width    int // of those together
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
	rank, size := collective.Place(t)
	if err := checkOwners(owners, n.nodes, size); err != nil {
		return nil, err
	}
	n.rows = map[int32]int32{}
	for id, owner := range owners {
		if owner == rank {
			n.rows[int32(id)] = int32(len(n.ids))
			n.ids = append(n.ids, int32(id))
		}
	}
	n.nodes = len(n.ids)
	return n, nil
}

func checkOwners(owners []int, nodes, ranks int) error {
	if len(owners) != nodes {
		return fmt.Errorf("%w: Owners has %d entries for %d nodes", ErrOption, len(owners), nodes)
	}
	used := make([]bool, ranks)
	for id, owner := range owners {
		if owner < 0 || owner >= ranks {
			return fmt.Errorf("%w: node %d belongs to rank %d, but there are %d ranks", ErrOption, id, owner, ranks)
		}
		used[owner] = true
	}
	if rank := slices.Index(used, false); rank >= 0 {
		return fmt.Errorf("%w: rank %d has no nodes", ErrOption, rank)
	}
	return nil
}

// declare returns the sum of the terms, as a mixing rule's matrix.
func (n *network) declare(terms ...term) *mixingMatrix {
	m := &mixingMatrix{terms: terms}
	n.matrices = append(n.matrices, m)
	return m
}

// allEdges counts those of all ranks, from both ends unless they are one-way.
func (n *network) allEdges() int { return len(n.links.Index) - n.links.Rows }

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
	n.sent, n.links = s.sent(), links.Union(n.sources()...)
	for _, v := range n.sent {
		n.width += s.width(v)
	}
	rank, _ := collective.Place(n.transport)
	for _, c := range links.Crossings(n.links, n.owners, rank) {
		n.peers = append(n.peers, peer{n.rowsFor(c.Send), n.rowsFor(c.Receive)})
		// Against one-way links goes a single zero, since a Message is never empty.
		room := func(ids []int32) []float64 { return make([]float64, max(1, len(ids)*n.width)) }
		n.messages = append(n.messages, Message{c.Peer, room(c.Send), room(c.Receive)})
	}
	for _, m := range n.matrices {
		m.build(n, arena)
	}
}

// rowsFor turns the graph's numbers into rows, in place, and adds ghosts as needed.
func (n *network) rowsFor(ids []int32) []int32 {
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
