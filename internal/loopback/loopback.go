// Package loopback is a kernel.Transport between goroutines, so that code for
// many ranks can be tested without MPI.
package loopback

import (
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/kernel"
)

type rank struct {
	id      int
	links   [][]chan []float64 // [from][to]
	pending []kernel.Message
}

// Run calls f once for each of size ranks, all at once, and returns their errors.
func Run(size int, f func(t kernel.Transport) error) []error {
	links := make([][]chan []float64, size)
	for from := range links {
		for range size {
			links[from] = append(links[from], make(chan []float64, 2))
		}
	}
	errs := make([]error, size)
	var wg sync.WaitGroup
	for id := range size {
		wg.Go(func() { errs[id] = f(&rank{id: id, links: links}) })
	}
	wg.Wait()
	return errs
}

func (r *rank) Rank() int { return r.id }
func (r *rank) Size() int { return len(r.links) }

func (r *rank) Start(messages []kernel.Message) error {
	for _, m := range messages {
		r.links[r.id][m.Peer] <- slices.Clone(m.Send)
	}
	r.pending = messages
	return nil
}

func (r *rank) Wait() error {
	for _, m := range r.pending {
		copy(m.Receive, <-r.links[m.Peer][r.id])
	}
	return nil
}

func (r *rank) Sum(v []float64) error {
	mine := slices.Clone(v)
	for _, link := range r.links[r.id] {
		link <- mine
	}
	clear(v)
	for from := range r.links {
		floats.Add(v, <-r.links[from][r.id])
	}
	return nil
}
