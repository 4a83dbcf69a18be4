//go:build netlib && cgo

package openblas

// #cgo LDFLAGS: -ldl
// #define _GNU_SOURCE
// #include <dlfcn.h>
// int openblas_get_parallel(void);
//
// // These come with OpenBLAS, if at all, so they are looked up and not linked.
// static int (*get_threads)(void);
// static void (*set_threads)(int);
//
// static int find_openmp(void) {
//   enum { OPENMP = 2 };
//   get_threads = dlsym(RTLD_DEFAULT, "omp_get_max_threads");
//   set_threads = dlsym(RTLD_DEFAULT, "omp_set_num_threads");
//   return openblas_get_parallel() == OPENMP && get_threads && set_threads;
// }
//
// static int swap_threads(int n) {
//   int was = get_threads();
//   set_threads(n);
//   return was;
// }
import "C"

import (
	"runtime"
	"sync"
)

// OpenMP reports whether this OpenBLAS is built on OpenMP. It then goes by a
// number of threads that each OS thread keeps for itself, so calls must come
// between Pin and Unpin.
var OpenMP = sync.OnceValue(func() bool { return C.find_openmp() != 0 })

// Pinned remembers the setting that Pin replaced.
type Pinned C.int

// Pin keeps the goroutine on its OS thread, and sets that to one OpenMP thread.
func Pin() Pinned {
	runtime.LockOSThread()
	return Pinned(C.swap_threads(1))
}

// Unpin leaves the OS thread as it was, for the program's other OpenMP code.
func (p Pinned) Unpin() {
	C.swap_threads(C.int(p))
	runtime.UnlockOSThread()
}
