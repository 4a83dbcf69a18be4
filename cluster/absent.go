//go:build !mpi || !cgo

package cluster

import (
	"time"

	"github.com/dsa/dsa/kernel"
)

// Available reports whether this build has MPI.
const Available = false

type link struct{}

// Open joins the job that started this process. If a rank is silent for half of
// the timeout, the others fail with ErrStalled, which leaves the other half for the
// launcher to end the job.
func Open(time.Duration) (*World, error) {
	return nil, ErrUnavailable
}

// Start implements kernel.Transport.
func (*link) Start([]kernel.Message) error { return ErrUnavailable }

// Wait implements kernel.Transport.
func (*link) Wait() error { return ErrUnavailable }

// Sum implements kernel.Transport.
func (*link) Sum([]float64) error { return ErrUnavailable }

// Close waits for all ranks and finalises MPI. After a failure it aborts the
// whole job instead, with exit status 1, and does not return.
func (*link) Close() error { return ErrUnavailable }
