package kernel

import (
	"fmt"

	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/internal/exchange"
)

// Transport joins the solvers of several processes, called ranks. It is used
// by one goroutine at a time. Package cluster implements it on MPI, and in one
// process.
//
// A transport may also have the method Watch(context.Context), as those two do. [Solver.Run] and
// the fits of package linear then pass it their context, and on return one that never ends. Once the
// context has ended, the transport should fail a wait for a rank that no longer answers. It should
// not do so at once: ranks that do answer agree to stop at their next check, and lose nothing.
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
// long as the other's Receive, and neither is empty. Compressed messages are bytes
// in the memory of those slices, so a transport must carry the bits of any value, NaNs included.
type Message struct {
	Peer          int
	Send, Receive []float64
}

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
	return exchange.AlongEdges(t, w.W(), owners), nil
}

// Transport returns that of the solver's Options, which may be nil. If it is NeighboursOnly,
// sums through the result count in Stats.
func (s *Solver) Transport() Transport { return s.options.Transport }

// joinRanks checks that all ranks are solving the same problem.
func (s *Solver) joinRanks() error {
	if t := s.options.Transport; t != nil {
		settings := s.sharedSettings(false)
		settings["tolerance"] = fmt.Sprint(s.options.Tol)
		if err := exchange.Same(t, settings); err != nil {
			return wrap(ErrOption, err)
		}
	}
	all, err := s.network.total(float64(s.problem.size().samples()))
	s.allSamples = all
	return err
}
