//go:build netlib && cgo

// Package openblas links gonum's netlib binding to OpenBLAS. It stands apart
// because a package cannot hold both cgo and Go assembly.
package openblas

// #cgo LDFLAGS: -lopenblas
// void openblas_set_num_threads(int);
import "C"

import (
	"sync"

	"gonum.org/v1/netlib/blas/netlib"
)

// The solver's workers already fill the cores, and OpenBLAS's own threads would
// make sums depend on how many there are.
var oneThread = sync.OnceFunc(func() { C.openblas_set_num_threads(1) })

// New returns the BLAS, which it sets to one thread for the whole process.
func New() netlib.Implementation {
	oneThread()
	return netlib.Implementation{}
}
