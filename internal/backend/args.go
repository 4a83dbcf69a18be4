package backend

// The assembly generator reads its field offsets from this file, which must
// therefore import nothing.

// Dots describes the products Z[k] = X[k*Stride:] · Rows[Drawn[k]*RowStride:],
// each over the columns Col to Col+Width.
type Dots struct {
	Z         []float64
	X         []float64
	Stride    int
	Rows      []float64
	RowStride int
	Drawn     []int
	Col       int
	Width     int
}

// Update describes one step of the nodes n = First+k, for each k in Drawn, over
// the columns Col to Col+Width. With a = Rows[Drawn[k]*RowStride:]:
//
//	r          = Σ_e Weight[e]·(X[Index[e]] − X[n]),  e from Ptr[n] to Ptr[n+1]
//	Memory[n] -= Dual·r
//	Next[n]    = X[n] + r − Alpha·(Memory[n] + Ridge·X[n] + Fresh[k]·a)
//	Memory[n] += Store[k]·a
//
// X, Next and Memory have rows Stride apart, zero-padded as Stride asks.
type Update struct {
	X, Next, Memory []float64
	Stride          int
	First           int
	Col             int
	Width           int

	Ptr    []int
	Index  []int32
	Weight []float64 // one value if all edges weigh the same
	Dense  []float64 // optional: the same product as an N×N matrix, for Dgemm

	Rows         []float64
	RowStride    int
	Drawn        []int
	Fresh, Store []float64

	Alpha, Ridge, Dual float64

	// Hints, which never change a result. Of Ahead, no more than len(Drawn) count.
	Ahead  []int     // rows, and entries of Table and Labels, that the next call will read
	Table  []float64 // may be nil
	Labels []float64 // may be nil
	Onward int       // prefetch X, Next and Memory this many values on
	Reach  int       // prefetch the neighbour this many edges on; Index has that much spare
}

// Descent describes one local step on the dense sample Row:
//
//	y       = X − Alpha·(Memory + Scale∘(Ridge·X + Fresh·Row))
//	X       = y moved towards zero by Shrink·Scale, and no further
//	Memory += Store·Scale∘Row
//
// X, Memory and Scale are zero-padded beyond len(Row) as Stride asks.
type Descent struct {
	X, Memory, Scale     []float64
	Row                  []float64
	Then                 []float64 // the next sample: its product with the new X is returned
	Ahead                []float64 // a hint: a sample to prefetch
	Alpha, Ridge, Shrink float64
	Fresh, Store         float64
}

// Sparse is some rows of a CSR matrix, a scalar for each, and a dense vector.
type Sparse struct {
	Scalars, Vector []float64
	Ptr             []int
	Index           []int32
	Value           []float64 // nil if all are 1
}
