// Package wired is a transport for tests that has nothing but a graph's links.
package wired

import (
	"errors"
	"fmt"

	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/kernel"
)

type transport struct {
	kernel.Transport
	linked map[int]bool
}

// Along fails on any collective, any empty message, and any message between ranks that hold no neighbours.
func Along(t kernel.Transport, w *graph.Weights, owners []int) kernel.Transport {
	linked := map[int]bool{}
	for n, to := range owners {
		index, _ := w.W().Row(n)
		for _, m := range index {
			if from := owners[m]; from != to && (from == t.Rank() || to == t.Rank()) {
				linked[from+to-t.Rank()] = true
			}
		}
	}
	return transport{t, linked}
}

func (transport) Sum([]float64) error { return errors.New("a collective was called") }

func (t transport) Start(messages []kernel.Message) error {
	for _, m := range messages {
		if !t.linked[m.Peer] || len(m.Send) == 0 || len(m.Receive) == 0 {
			return fmt.Errorf("rank %d may not swap %d values for %d with rank %d", t.Rank(), len(m.Send), len(m.Receive), m.Peer)
		}
	}
	return t.Transport.Start(messages)
}
