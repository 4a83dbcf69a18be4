// Package seat lets a driver outside package linear run one node of a gossip fit. It passes a Seat to
// linear.Fit as the Transport, from within its gossip.Program.
package seat

import (
	"fmt"
	"slices"

	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/gossip"
)

// Narrow is the most weights and intercepts of a model whose nodes always send Hessians. One then takes 1 MiB.
const Narrow = 511

// Seat is a node's place in one run. The nodes have agreed on their features, and on all here but the Memory.
type Seat struct {
	*gossip.Port
	Graph *graph.Weights
	// Classes are those of all nodes, in the model's order. The labels are places in it.
	Classes []string
	// LeftOut counts the rows of this node's file that are not among its samples.
	LeftOut int
	// MostInHessian is the most weights and intercepts that a Hessian may cover.
	MostInHessian int
	// MostGathered bounds the bytes of a typed message, which takes many times as much once it is decoded.
	MostGathered int
	Memory       *Memory
	// Estimate is told of the relative gap that a check would probably find, while there has been none.
	Estimate func(gap float64)
}

// Gather implements exchange.Protocol.
func (s *Seat) Gather(mine []byte) ([][]byte, error) {
	all, err := s.Port.Gather(mine)
	for node, message := range all {
		if len(message) > s.MostGathered {
			return nil, fmt.Errorf("%w from %s: it has %d bytes, and the plan allows %d", gossip.ErrMessage, s.Name(node), len(message), s.MostGathered)
		}
	}
	return all, err
}

// OwnError is a fault in one node's input. Its text may quote the samples.
type OwnError struct{ error }

func (e OwnError) Unwrap() error { return e.error }

// Blame implements exchange.Protocol.
func (*Seat) Blame(err error) error { return OwnError{err} }

// Memory is a node's latest point for each problem of the model, as far as it has come. It outlasts a
// run of the program, so that one node's restart does not lose the others' work.
type Memory struct {
	Points  [][]float64 // are replaced and never changed
	Checked int         // how many of them have been through a check
}

// Stage orders memories by how far they have come.
func (m *Memory) Stage() int { return len(m.Points) + m.Checked }

// Keep copies the point of a problem, which is at most the next.
func (m *Memory) Keep(row int, x []float64) {
	if row == len(m.Points) {
		m.Points = append(m.Points, nil)
	}
	m.Points[row] = slices.Clone(x)
}

// Suits reports whether it could be the memory of so many problems, with points of that length.
func (m *Memory) Suits(problems, length int) bool {
	return len(m.Points) <= problems && m.Checked >= 0 && m.Checked <= len(m.Points) && !slices.ContainsFunc(m.Points, func(x []float64) bool {
		return len(x) != length || !exchange.Finite(x)
	})
}
