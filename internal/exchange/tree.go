package exchange

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/links"
	"github.com/dsa/dsa/sparse"
)

// AlongEdges returns a Transport whose sums go up a spanning tree of the network and down again.
func AlongEdges[M ~message](t Transport[M], network *sparse.CSR, owners []int) Transport[M] {
	ranks := links.Span(links.OfRanks(network, owners, t.Size()))
	return &tree[M]{Transport: t, up: placeIn(ranks.Up, t.Rank()), down: placeIn(ranks.Down, t.Rank()), tally: Tally{Trees: links.Span(network)}}
}

// Tally counts sums that go along edges.
type Tally struct {
	Trees        links.Trees // of the nodes, as if each were a rank
	Sums, Values float64
}

// Cost is what those sums took. It is zero for a nil Tally.
func (t *Tally) Cost() (exchanges, bytes float64) {
	if t == nil {
		return 0, 0
	}
	return t.Trees.Cost(t.Sums, t.Values)
}

// Tallier is a Transport whose sums are exchanges between neighbours, and not collectives.
type Tallier[M ~message] interface {
	// WithTally returns a Transport over the same links, and the count of the sums through that one.
	WithTally() (Transport[M], *Tally)
}

// WithTally is that method, or returns t and nil if its sums are collectives.
func WithTally[M ~message](t Transport[M]) (Transport[M], *Tally) {
	if tallier, ok := t.(Tallier[M]); ok {
		return tallier.WithTally()
	}
	return t, nil
}

// tree is a Transport that sums by messages.
type tree[M ~message] struct {
	Transport[M]
	up, down place
	tally    Tally

	messages []M
	room     []float64
	token    [1]float64 // answers a vector, since a Message goes both ways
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

func (t *tree[M]) WithTally() (Transport[M], *Tally) {
	own := &tree[M]{Transport: t.Transport, up: t.up, down: t.down, tally: Tally{Trees: t.tally.Trees}}
	return own, &own.tally
}

func (t *tree[M]) Watch(ctx context.Context) { Watch(ctx, t.Transport) }

// Sum gives every rank the root's total, and so the same bits.
func (t *tree[M]) Sum(v []float64) error {
	const mostValues = 1 << 16 // at a time, since there is room for each child's
	t.tally.Sums, t.tally.Values = t.tally.Sums+1, t.tally.Values+float64(len(v))
	for part := range slices.Chunk(v, mostValues) {
		if err := t.sum(part); err != nil {
			return err
		}
	}
	return nil
}

func (t *tree[M]) sum(v []float64) error {
	if err := t.swap(t.up.children, t.token[:], len(v)); err != nil {
		return err
	}
	for _, m := range t.messages {
		floats.Add(v, message(m).Receive)
	}
	if err := t.swap(t.up.parent, v, len(t.token)); err != nil {
		return err
	}
	if err := t.swap(t.down.parent, t.token[:], len(v)); err != nil {
		return err
	}
	for _, m := range t.messages {
		copy(v, message(m).Receive)
	}
	return t.swap(t.down.children, v, len(t.token))
}

// swap sends a copy of send to each peer, and leaves so many values from each in t.messages.
func (t *tree[M]) swap(peers []int, send []float64, receive int) error {
	if t.messages = t.messages[:0]; len(peers) == 0 {
		return nil
	}
	each := len(send) + receive
	t.room = slices.Grow(t.room[:0], len(peers)*each)
	for k, peer := range peers {
		room := t.room[k*each : (k+1)*each]
		t.messages = append(t.messages, M{peer, room[:copy(room, send)], room[len(send):]})
	}
	if err := t.Start(t.messages); err != nil {
		return err
	}
	return t.Wait()
}
