//go:build !mpi || !cgo

package cluster

import (
	"fmt"
	"time"

	"github.com/dsa/dsa/kernel"
)

// Available reports whether this build has MPI.
const Available = false

var errAbsent = fmt.Errorf("MPI is %w in this build; install Open MPI (make deps), then run make, or go build -tags mpi with cgo", kernel.ErrUnavailable)

type link struct{}

// Open joins the job that started this process. If a rank is silent for half of
// the timeout, the others fail with ErrStalled, which leaves the other half for the
// launcher to end the job. It fails if the launcher has started more processes
// than MPI can join.
func Open(time.Duration) (*World, error) {
	return nil, errAbsent
}

// Start implements kernel.Transport.
func (*link) Start([]kernel.Message) error { return errAbsent }

// Wait implements kernel.Transport.
func (*link) Wait() error { return errAbsent }

// Sum implements kernel.Transport.
func (*link) Sum([]float64) error { return errAbsent }

// Close waits for all ranks and finalises MPI. After a failure it aborts the
// whole job instead, with exit status 1, and does not return.
func (*link) Close() error { return errAbsent }
