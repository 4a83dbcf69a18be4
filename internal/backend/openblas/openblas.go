//go:build netlib && cgo

// Package openblas links gonum's netlib binding to OpenBLAS. It stands apart
// because a package cannot hold both cgo and Go assembly.
package openblas

// #cgo LDFLAGS: -lopenblas
// void openblas_set_num_threads(int);
// // Not every build of OpenBLAS has this.
// int blas_thread_shutdown_(void) __attribute__((weak));
//
// static void one_thread(void) {
//   openblas_set_num_threads(1);
//   if (blas_thread_shutdown_) blas_thread_shutdown_();
// }
import "C"

import (
	"sync"

	"gonum.org/v1/netlib/blas/netlib"
)

// The solver's workers already fill the cores, and OpenBLAS's own threads would
// make sums depend on how many there are. Idle, they spin, so they are ended too.
var oneThread = sync.OnceFunc(func() { C.one_thread() })

// New returns the BLAS, which it sets to one thread for the whole process.
func New() netlib.Implementation {
	oneThread()
	return netlib.Implementation{}
}
