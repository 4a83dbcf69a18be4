package kernel

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/internal/links"
)

// NeighboursOnly returns a Transport whose sums go along the graph's edges, up a spanning tree and
// down again. It never calls t.Sum, and sends only to ranks that hold a neighbour of one of this
// rank's nodes. A Solver counts its sums in Stats, as exchanges.
//
// All ranks must pass the same weights and owners, which nothing can check before there is a
// tree. Ranks then differ in how often they call Start, so t must pair messages peer by peer.
func NeighboursOnly(t Transport, w *graph.Weights, owners []int) (Transport, error) {
	if t == nil || w == nil {
		return nil, fmt.Errorf("%w: sums between neighbours need a transport and weights", ErrOption)
	}
	if err := checkOwners(owners, w.Nodes(), t.Size()); err != nil {
		return nil, err
	}
	ranks := links.Span(links.OfRanks(w.W(), owners, t.Size()))
	return &tree{Transport: t, up: placeIn(ranks.Up, t.Rank()), down: placeIn(ranks.Down, t.Rank()), nodes: links.Span(w.W())}, nil
}

// tree is a Transport that sums by messages.
type tree struct {
	Transport
	up, down place
	nodes    links.Trees // by which sums are counted, as if each node were a rank

	sums, values float64
	messages     []Message
	room         []float64
	token        [1]float64 // answers a vector, since a Message goes both ways
}

// place is a rank's in a tree.
type place struct{ parent, children []int } // the root has no parent

func placeIn(t links.Tree, rank int) (p place) {
	for other, parent := range t.Parent {
		switch {
		case other == int(parent):
		case other == rank:
			p.parent = []int{int(parent)}
		case int(parent) == rank:
			p.children = append(p.children, other)
		}
	}
	return p
}

// withOwnCounts returns t, or if it is a tree a copy that has counted nothing.
func withOwnCounts(t Transport) Transport {
	if shared, ok := t.(*tree); ok {
		return &tree{Transport: shared.Transport, up: shared.up, down: shared.down, nodes: shared.nodes}
	}
	return t
}

// Sum gives every rank the root's total, and so the same bits.
func (t *tree) Sum(v []float64) error {
	const mostValues = 1 << 16 // at a time, since there is room for each child's
	t.sums, t.values = t.sums+1, t.values+float64(len(v))
	for part := range slices.Chunk(v, mostValues) {
		if err := t.sum(part); err != nil {
			return err
		}
	}
	return nil
}

func (t *tree) sum(v []float64) error {
	if err := t.swap(t.up.children, t.token[:], len(v)); err != nil {
		return err
	}
	for _, m := range t.messages {
		floats.Add(v, m.Receive)
	}
	if err := t.swap(t.up.parent, v, len(t.token)); err != nil {
		return err
	}
	if err := t.swap(t.down.parent, t.token[:], len(v)); err != nil {
		return err
	}
	for _, m := range t.messages {
		copy(v, m.Receive)
	}
	return t.swap(t.down.children, v, len(t.token))
}

// swap sends a copy of send to each peer, and leaves so many values from each in t.messages.
func (t *tree) swap(peers []int, send []float64, receive int) error {
	if t.messages = t.messages[:0]; len(peers) == 0 {
		return nil
	}
	each := len(send) + receive
	t.room = slices.Grow(t.room[:0], len(peers)*each)
	for k, peer := range peers {
		room := t.room[k*each : (k+1)*each]
		t.messages = append(t.messages, Message{peer, room[:copy(room, send)], room[len(send):]})
	}
	if err := t.Start(t.messages); err != nil {
		return err
	}
	return t.Wait()
}
