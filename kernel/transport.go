package kernel

import (
	"fmt"

	"github.com/dsa/dsa/internal/collective"
)

// Transport joins the solvers of several processes, called ranks. It is used
// by one goroutine at a time. Package cluster implements it on MPI, and in one
// process.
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
// long as the other's Receive, and neither is empty.
type Message struct {
	Peer          int
	Send, Receive []float64
}

// Transport returns that of the solver's Options, which may be nil. If it is NeighboursOnly,
// sums through the result count in Stats.
func (s *Solver) Transport() Transport { return s.options.Transport }

// joinRanks checks that all ranks are solving the same problem.
func (s *Solver) joinRanks() error {
	if t := s.options.Transport; t != nil {
		settings := s.sharedSettings(false)
		settings["tolerance"] = fmt.Sprint(s.options.Tol)
		if err := collective.Same(t, settings); err != nil {
			return wrap(ErrOption, err)
		}
	}
	all, err := s.network.total(float64(s.problem.size().samples()))
	s.allSamples = all
	return err
}
