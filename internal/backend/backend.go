// Package backend holds the arithmetic of the hot loop, once for each
// instruction set or BLAS. Nothing here checks shapes: package kernel does.
package backend

import (
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/blas/gonum"

	"github.com/dsa/dsa/internal/suggest"
)

//go:generate go run -C _asm .

// Ops is one worker's back end. It may own scratch, so it is not shared.
type Ops interface {
	Dots(d *Dots)
	Update(u *Update)
	// Combine adds Σ_i coef[i]·rows[i*stride:] to dst.
	Combine(dst, rows []float64, stride int, coef []float64)
	// Axpby sets dst to a·x + b·y, and rounds each value alike wherever it lies. The length
	// is even, and dst may be x or y.
	Axpby(dst, x, y []float64, a, b float64)
	Ranges(r *Rounding)
	Round(r *Rounding)
	Outer(o *Outer)
	// SparseDots sets each scalar to its row's product with the vector, and
	// SparseCombine adds each scalar times its row to the vector.
	SparseDots(s *Sparse)
	SparseCombine(s *Sparse)
	// Exp replaces each v by exp(v), and Sigmoid by 1/(1+exp(v)).
	Exp(v []float64)
	Sigmoid(v []float64)
	// SwapLogistic does a Swap for the logistic loss. The sign of an earlier slope
	// shows the label, which saves a cache miss.
	SwapLogistic(s *Swap)
	Descend(d *Descent) float64
	// Prefetch starts to load v, which is not empty, if the back end can do so without waiting.
	Prefetch(v []float64)
	// PairDot returns the products of a sparse row with the two vectors
	// interleaved in pairs. It prefetches the row ahead.
	PairDot(pairs []float64, index []int32, value []float64, aheadIndex *int32, aheadValue *float64) (first, second float64)
	// PairAxpy adds first and second times a sparse row to those two vectors.
	PairAxpy(pairs []float64, index []int32, value []float64, first, second float64)
}

// Names of the back ends.
const (
	AVX512 = "avx512"
	AVX2   = "avx2"
	NEON   = "neon"
	Netlib = "netlib"
	Gonum  = "gonum"
)

// ErrUnavailable reports a back end that this build or CPU lacks.
var ErrUnavailable = errors.New("not available")

// Backend is one implementation of Ops.
type Backend struct {
	Name   string
	Fused  bool      // our own assembly, which can take the columns a panel at a time
	Absent string    // why it cannot run here, and how to get it; empty if it can
	Gemm   Crossover // from where a BLAS mixes faster as a dense matrix product
	New    func() Ops
}

// Crossover is the least row length, share of all possible edges, and product of the two.
// The zero value is never reached.
type Crossover struct{ dim, density, product float64 }

// Pays reports whether a problem is beyond all three.
func (c Crossover) Pays(dim int, density float64) bool {
	return c != Crossover{} && float64(dim) >= c.dim && density >= c.density && float64(dim)*density >= c.product
}

// All lists every back end, the usually faster first.
func All() []Backend {
	return append(assembly(), netlib(), Backend{Name: Gonum, Gemm: gonumGemm, New: func() Ops {
		return &blasOps{blas: gonum.Implementation{}, skipZeros: true, dotFrom: gonumDotFrom, axpyFrom: gonumAxpyFrom}
	}})
}

// Available lists the back ends that can run here.
func Available() []Backend {
	var list []Backend
	for _, b := range All() {
		if b.Absent == "" {
			list = append(list, b)
		}
	}
	return list
}

// Crossovers; BENCHMARKS.md has the measurements.
var (
	gonumGemm         = Crossover{density: 0.12, product: 20}
	netlibGemm        = Crossover{dim: 8, density: 0.12}
	gemmBeatsAssembly = Crossover{dim: 128, density: 0.7}
)

const (
	netlibFrom = 320 // the row length from which OpenBLAS repays a cgo call
	// Shorter rows are quicker in fused plain Go than by Ddot, and than by a Daxpy an edge.
	gonumDotFrom, gonumAxpyFrom   = 40, 2048
	netlibDotFrom, netlibAxpyFrom = 128, 320
)

// Pick returns the named back end or, for "auto" and "", the best one for rows
// of that length, with the reason. density is 0 if Dgemm is ruled out.
func Pick(name string, dim int, density float64) (Backend, string, error) {
	if name == "" || name == "auto" {
		b, why := auto(Available(), dim, density)
		return b, why, nil
	}
	names := []string{"auto"}
	for _, b := range All() {
		names = append(names, b.Name)
		if b.Name != name {
			continue
		}
		if b.Absent != "" {
			return Backend{}, "", fmt.Errorf("the %s back end is %w: %s", name, ErrUnavailable, b.Absent)
		}
		return b, "asked for by name", nil
	}
	return Backend{}, "", suggest.OneOf("back end", name, names)
}

func auto(list []Backend, dim int, density float64) (Backend, string) {
	best := list[0]
	switch k := slices.IndexFunc(list, func(b Backend) bool { return b.Name == Netlib }); {
	case k >= 0 && gemmBeatsAssembly.Pays(dim, density):
		return list[k], "the graph is so nearly complete that Dgemm wins"
	case best.Fused:
		return best, "the widest fused assembly that this CPU runs"
	case best.Name == Gonum:
		return best, "the only back end in this build for this CPU"
	case dim >= netlibFrom || netlibGemm.Pays(dim, density):
		return best, "no assembly here, and long rows or Dgemm repay the cgo calls"
	}
	return list[len(list)-1], "no assembly here, and short rows do not repay the cgo calls"
}

// MaxLanes is the number of values in the widest vector, and in a cache line.
const MaxLanes = 8

// WholeVectors extends v, within its capacity, to whole vectors. Exp and Sigmoid are
// quicker on those.
func WholeVectors(v []float64) []float64 { return v[:(len(v)+MaxLanes-1)&^(MaxLanes-1)] }

// Stride is the distance between state rows of dim values: whole vectors, and
// for long rows an odd number of cache lines, so that a column of tiles does
// not fall into a few cache sets.
func Stride(dim int) int {
	switch {
	case dim <= 2:
		return 2
	case dim <= 4:
		return 4
	case dim > 8 && dim <= 12: // never more than two lines, and a quarter less to stream
		return 12
	}
	const tileLines = 8 // a row of no more is a single tile
	lines := (dim + MaxLanes - 1) / MaxLanes
	if lines > tileLines {
		lines |= 1
	}
	return MaxLanes * lines
}
