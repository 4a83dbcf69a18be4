// Package cluster has two implementations of kernel.Transport: [Open] joins
// processes by MPI, and [InProcess] joins goroutines, for tests.
//
// MPI needs cgo and the build tag mpi; without them Open fails with
// kernel.ErrUnavailable. Open initialises and finalises MPI itself, so a process
// can open one World, once. A program that already uses MPI should implement
// kernel.Transport on its own communicator.
package cluster

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/kernel"
)

// ErrStalled means that a rank stopped answering. The message names it.
var ErrStalled = errors.New("timed out")

// Traffic counts one rank's exchanges with its neighbours.
type Traffic struct {
	Messages, Bytes int           // sent
	Waited          time.Duration // for those messages
	Collectives     int           // calls of Sum
}

// World is all the ranks of an MPI job. It serves one goroutine at a time.
type World struct {
	rank, size int
	traffic    Traffic
	failure    error
	patience   exchange.Patience
	link
}

var _ kernel.Transport = (*World)(nil)

// Rank is this process's number, from 0.
func (w *World) Rank() int { return w.rank }

// Size is the number of ranks.
func (w *World) Size() int { return w.size }

// Watch lets ctx end the waits that follow, as kernel.Transport describes. Once ctx has ended, a
// wait fails with ErrStalled and the error of ctx after 5 seconds, or ten times the longest wait so far.
func (w *World) Watch(ctx context.Context) { w.patience.Context = ctx }

// abandoned is the error of a wait that a context has ended.
func abandoned(rank int, p *exchange.Patience) error {
	return fmt.Errorf("%w: rank %d was told to stop (%w), and has had no answer for %v", ErrStalled, rank, p.Context.Err(), p.Grace())
}

// Traffic returns the counts so far.
func (w *World) Traffic() Traffic { return w.traffic }

// Err returns the failure that has put the World out of use, if there is one.
// Other ranks may not know of it, so report it from this one, and then Close.
func (w *World) Err() error { return w.failure }
