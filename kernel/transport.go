package kernel

import (
	"fmt"
	"maps"
	"slices"

	"github.com/dsa/dsa/internal/collective"
	"github.com/dsa/dsa/sparse"
)

// Transport joins the solvers of several processes, called ranks. It is used
// by one goroutine at a time. Package cluster implements it on MPI.
type Transport interface {
	Rank() int
	Size() int
	// Start begins to send and receive one message for each peer, and returns
	// at once. The slices are the transport's until Wait returns.
	Start(messages []Message) error
	Wait() error
	// Sum replaces v by its sum over all ranks, the same to the bit on each.
	Sum(v []float64) error
}

// Message is what two neighbouring ranks swap in an iteration. One's Send is as
// long as the other's Receive.
type Message struct {
	Peer          int
	Send, Receive []float64
}

// Transport returns that of the solver's Options, which may be nil.
func (s *Solver) Transport() Transport { return s.options.Transport }

// halo is what a rank knows of the others. Copies of their boundary nodes, the
// ghosts, follow its own rows in x.
type halo struct {
	ids      []int32         // the graph's number for each own node; nil if all are own
	rows     map[int32]int32 // the reverse, ghosts included
	ghosts   int
	peers    []peer
	messages []Message
	allEdges int
	scalar   [1]float64
}

type peer struct{ send, receive []int32 } // rows, in the order of the graph's numbers

func (h *halo) id(n int) int {
	if h.ids == nil {
		return n
	}
	return int(h.ids[n])
}

func (h *halo) rowOf(id int32) int32 {
	if h.ids == nil {
		return id
	}
	return h.rows[id]
}

// claimNodes finds this rank's nodes.
func (s *Solver) claimNodes() error {
	s.nodes = s.weights.Nodes()
	owners := s.options.Owners
	if s.options.Transport == nil && owners == nil {
		return nil
	}
	if len(owners) != s.nodes {
		return fmt.Errorf("%w: Owners has %d entries for %d nodes", ErrOption, len(owners), s.nodes)
	}
	rank, size := collective.Place(s.options.Transport)
	h := &s.halo
	h.rows = map[int32]int32{}
	for id, owner := range owners {
		if owner < 0 || owner >= size {
			return fmt.Errorf("%w: node %d belongs to rank %d, but there are %d ranks", ErrOption, id, owner, size)
		}
		if owner == rank {
			h.rows[int32(id)] = int32(len(h.ids))
			h.ids = append(h.ids, int32(id))
		}
	}
	if s.nodes = len(h.ids); s.nodes == 0 {
		return fmt.Errorf("%w: rank %d has no nodes", ErrOption, rank)
	}
	return nil
}

// matrices lists the weight matrices that the method reads.
func (s *Solver) matrices() []*sparse.CSR {
	if tilde := s.weights.WTilde(); tilde != nil && s.rule == twoStep {
		return []*sparse.CSR{s.weights.W(), tilde}
	}
	return []*sparse.CSR{s.weights.W()}
}

// findNeighbours counts the graph's edges and lays out the ghosts and messages.
func (s *Solver) findNeighbours() {
	h, owners := &s.halo, s.options.Owners
	rank, _ := collective.Place(s.options.Transport)
	sends, receives := map[int][]int32{}, map[int][]int32{}
	matrices := s.matrices()
	var neighbours []int32
	for id := range s.weights.Nodes() {
		neighbours = neighbours[:0]
		for _, m := range matrices {
			eachEdge(m, id, func(j int32, _ float64) { neighbours = append(neighbours, j) })
		}
		if len(matrices) > 1 {
			slices.Sort(neighbours)
			neighbours = slices.Compact(neighbours)
		}
		h.allEdges += len(neighbours)
		if owners == nil {
			continue
		}
		for _, j := range neighbours {
			switch to, from := owners[id], owners[j]; {
			case to == from:
			case to == rank:
				receives[from] = append(receives[from], j)
			case from == rank:
				sends[to] = append(sends[to], j)
			}
		}
	}
	for _, other := range slices.Sorted(maps.Keys(receives)) {
		s.addPeer(other, sends[other], receives[other])
	}
}

func (s *Solver) addPeer(rank int, send, receive []int32) {
	h := &s.halo
	rows := func(ids []int32) []int32 {
		slices.Sort(ids)
		ids = slices.Compact(ids)
		for k, id := range ids {
			if _, known := h.rows[id]; !known {
				h.rows[id] = int32(s.nodes + h.ghosts)
				h.ghosts++
			}
			ids[k] = h.rows[id]
		}
		return ids
	}
	p := peer{rows(send), rows(receive)}
	width := s.dim * s.vectorsSent()
	h.peers = append(h.peers, p)
	h.messages = append(h.messages, Message{rank, make([]float64, len(p.send)*width), make([]float64, len(p.receive)*width)})
}

// vectorsSent is how many vectors a node sends a neighbour in an iteration.
func (s *Solver) vectorsSent() int {
	if s.rule == tracking {
		return 2
	}
	return 1
}

// joinRanks checks that all ranks are solving the same problem.
func (s *Solver) joinRanks() error {
	if t := s.options.Transport; t != nil {
		if err := collective.Same(t, s.sharedSettings(false)); err != nil {
			return wrap(ErrOption, err)
		}
	}
	all, err := s.total(float64(s.samples()))
	s.allSamples = int(all)
	return err
}

// eachHaloRow pairs the rows of x, and of y, with their places in a message.
func (s *Solver) eachHaloRow(rows []int32, message []float64, f func(row, place []float64)) {
	slabs := [][]float64{s.x, s.y}
	for _, slab := range slabs[:s.vectorsSent()] {
		for _, n := range rows {
			f(s.row(slab, int(n)), message[:s.dim])
			message = message[s.dim:]
		}
	}
}

func (s *Solver) startExchange() error {
	for k, p := range s.halo.peers {
		s.eachHaloRow(p.send, s.halo.messages[k].Send, func(row, place []float64) { copy(place, row) })
	}
	return s.options.Transport.Start(s.halo.messages)
}

func (s *Solver) finishExchange() error {
	if err := s.options.Transport.Wait(); err != nil {
		return err
	}
	for k, p := range s.halo.peers {
		s.eachHaloRow(p.receive, s.halo.messages[k].Receive, func(row, place []float64) { copy(row, place) })
	}
	return nil
}
