package exchange

import (
	"slices"
	"unsafe"

	"github.com/dsa/dsa/internal/links"
	"github.com/dsa/dsa/layout"
	"github.com/dsa/dsa/sparse"
)

// Boundary is a rank's part of a graph, and the exchange with the other parts. A slab of vectors
// has a row for each own node, and then the ghosts: copies of their neighbours on other ranks.
type Boundary struct {
	Nodes, Ghosts int
	IDs           []int32 // the graph's number for each own node; nil if there are no owners

	rank     int
	start    func([]message) error
	wait     func() error
	owners   []int
	rows     map[int32]int32 // the reverse of IDs, ghosts included
	peers    []peer
	messages []message
}

type peer struct{ send, receive []int32 } // rows, in the order of the graph's numbers

// NewBoundary finds this rank's nodes among so many. With nil owners it has all.
func NewBoundary[M ~message](t Transport[M], nodes int, owners []int) *Boundary {
	b := &Boundary{Nodes: nodes, owners: owners}
	if owners == nil {
		return b
	}
	if t != nil {
		var sent []M
		b.rank, b.wait, b.start = t.Rank(), t.Wait, func(messages []message) error {
			sent = sent[:0]
			for _, m := range messages {
				sent = append(sent, M(m))
			}
			return t.Start(sent)
		}
	}
	b.rows = map[int32]int32{}
	for id, owner := range owners {
		if owner == b.rank {
			b.rows[int32(id)] = int32(len(b.IDs))
			b.IDs = append(b.IDs, int32(id))
		}
	}
	b.Nodes = len(b.IDs)
	return b
}

// ID is the graph's number for the own node in a row.
func (b *Boundary) ID(row int) int {
	if b.IDs == nil {
		return row
	}
	return int(b.IDs[row])
}

// Row is that of an own node or a ghost.
func (b *Boundary) Row(id int32) int32 {
	if b.IDs == nil {
		return id
	}
	return b.rows[id]
}

// Shared reports whether some own node has a link with another rank.
func (b *Boundary) Shared() bool { return len(b.peers) > 0 }

// Connect lays out the ghosts.
func (b *Boundary) Connect(network *sparse.CSR) {
	for _, c := range links.Crossings(network, b.owners, b.rank) {
		b.peers, b.messages = append(b.peers, peer{b.rowsFor(c.Send), b.rowsFor(c.Receive)}), append(b.messages, message{Peer: c.Peer})
	}
}

// Crosses reports, for each own node, whether another rank reads it.
func (b *Boundary) Crosses() []bool {
	crosses := make([]bool, b.Nodes)
	for _, p := range b.peers {
		for _, row := range p.send {
			crosses[row] = true
		}
	}
	return crosses
}

// resize makes the messages hold that many bytes for each node. It allocates only for a new greatest size.
func (b *Boundary) resize(bytes int) {
	room := func(v []float64, rows []int32) []float64 {
		size := max(1, (len(rows)*bytes+7)/8) // against one-way links goes a single zero, since a Message is never empty
		return slices.Grow(v[:0], size)[:size]
	}
	for k, p := range b.peers {
		m := &b.messages[k]
		m.Send, m.Receive = room(m.Send, p.send), room(m.Receive, p.receive)
	}
}

// rowsFor turns the graph's numbers into rows, in place, and adds ghosts as needed.
func (b *Boundary) rowsFor(ids []int32) []int32 {
	for k, id := range ids {
		if _, known := b.rows[id]; !known {
			b.rows[id] = int32(b.Nodes + b.Ghosts)
			b.Ghosts++
		}
		ids[k] = b.rows[id]
	}
	return ids
}

// eachRow pairs rows of the slabs with their places in a message.
func eachRow(slabs []layout.Slab, rows []int32, values []float64, f func(row, place []float64)) {
	for _, s := range slabs {
		for _, row := range rows {
			f(s.Row(int(row)), values[:s.Cols])
			values = values[s.Cols:]
		}
	}
}

// Start begins to send the rows that other ranks read.
func (b *Boundary) Start(slabs ...layout.Slab) error {
	if !b.Shared() {
		return nil
	}
	var width int
	for _, s := range slabs {
		width += s.Cols
	}
	b.resize(8 * width)
	for k, p := range b.peers {
		eachRow(slabs, p.send, b.messages[k].Send, func(row, place []float64) { copy(place, row) })
	}
	return b.start(b.messages)
}

// Finish waits for the ghosts, and writes them to the same slabs.
func (b *Boundary) Finish(slabs ...layout.Slab) error {
	if !b.Shared() {
		return nil
	}
	if err := b.wait(); err != nil {
		return err
	}
	for k, p := range b.peers {
		eachRow(slabs, p.receive, b.messages[k].Receive, func(row, place []float64) { copy(row, place) })
	}
	return nil
}

func bytesOf(v []float64) []byte { return unsafe.Slice((*byte)(unsafe.Pointer(&v[0])), 8*len(v)) }

// StartPacked is Start for size bytes of each own node, end to end in packed. The boundary must be Shared.
func (b *Boundary) StartPacked(packed []byte, size int) error {
	b.resize(size)
	for k, p := range b.peers {
		out := bytesOf(b.messages[k].Send)
		for _, row := range p.send {
			out = out[copy(out, packed[int(row)*size:][:size]):]
		}
	}
	return b.start(b.messages)
}

// FinishPacked waits for the ghosts' bytes, and passes on each one's with its row.
func (b *Boundary) FinishPacked(size int, unpack func(row int, packed []byte)) error {
	if err := b.wait(); err != nil {
		return err
	}
	for k, p := range b.peers {
		in := bytesOf(b.messages[k].Receive)
		for place, row := range p.receive {
			unpack(int(row), in[place*size:][:size])
		}
	}
	return nil
}
