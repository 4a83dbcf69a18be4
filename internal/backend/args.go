package backend

// The assembly generator reads its field offsets from this file, which must
// therefore import nothing.

// Dots describes the products Z[k] = X[k*Stride:] · Rows[Drawn[k]*RowStride:],
// each over Width columns.
type Dots struct {
	Z         []float64
	X         []float64
	Stride    int
	Rows      []float64
	RowStride int
	Drawn     []int
	Width     int
	// Panel, if not 0, has a Fused back end add up the products over so many columns
	// at a time, each rounded as Update rounds Z. It is Width or a multiple of
	// MaxLanes, and X is then padded like that of an Update.
	Panel int
	// InOrder is a hint: each row follows the last in memory.
	InOrder bool
}

// Update describes one step of the nodes n = First+k, for each k in Drawn, over
// Width columns. With a = Rows[Drawn[k]*RowStride:]:
//
//	r          = Gain·Σ_e Weight[e]·(X[Index[e]] − X[n]),  e from Ptr[n] to Ptr[n+1]
//	Memory[n] -= Dual·r
//	Next[n]    = X[n] + r − Alpha·(Memory[n] + Ridge·X[n] + Fresh[k]·a)
//	Memory[n] += Store[k]·a
//
// X, Next and Memory have rows Stride apart, zero-padded as Stride asks. Next may be X
// if there are no edges, or Own, unless a Scale is other than 1.
type Update struct {
	X, Next, Memory []float64
	Stride          int
	First           int
	Width           int

	Ptr    []int
	Index  []int32
	Weight []float64 // one value if all edges weigh the same
	Dense  []float64 // optional: the same product as an N×N matrix, for Dgemm

	Rows         []float64
	RowStride    int
	Drawn        []int
	Fresh, Store []float64

	Gain, Alpha, Ridge, Dual float64

	// Own, if set, is a slab like X that takes its place in all but r.
	Own []float64

	// Gradients, if set, makes Rows a gradient table. It has a row for each k, padded
	// like X, which takes the drawn row's place; a is their difference. It is scratch.
	Gradients []float64

	// Then, if set instead, runs an iteration ahead. a is Held[n], a slab like X. The
	// row Then[k] of Rows takes its place, and Z[k] is that one's product with Next[n].
	Then    []int
	Held, Z []float64

	// Estimate, if set, is a slab like X that gets g = Memory[n] + Ridge·X[n] + Fresh[k]·a.
	// Dual must then be 0, and Next[n] = X[n] + Scale[k]·(r − Alpha·g).
	Estimate, Scale []float64

	// A proximal step on Next, before any product with it. Each value moves towards zero by Shrink
	// and no further, and then to within any bounds, which are rows like those of X. A NaN stays.
	Shrink       float64
	Lower, Upper []float64

	// Hints, which never change a result. Of Ahead, no more than len(Drawn) count.
	Ahead     []int        // rows of AheadRows, and of Scalars, that will soon be read
	AheadRows []float64    // Rows, or other columns of the same matrix
	Scalars   [3][]float64 // arrays with a value for each row, up to the first that is nil
	Direct    bool         // fetch those straight into L1, and not by way of L2
	Onward    int          // prefetch X, Next and Memory this many values on
	Reach     int          // prefetch the neighbour this many edges on; Index has that much spare
	Far       bool         // those neighbours may be in main memory
}

// Rounding describes how rows of Copy follow those of X, one for each k in Cell. Both are
// slabs like those of an Update. Ops.Ranges sets Cell[k] to the greatest |X[k] − Copy[k]|, and Ops.Round does
//
//	Levels[k] = ⌊(X[k] − Copy[k])·Inverse[k]⌋
//	Copy[k]  += (Levels[k] + ½)·Cell[k]
//
// If that last product is exact, every back end gives the same bits.
type Rounding struct {
	X, Copy       []float64
	Stride, Width int
	Cell, Inverse []float64
	Levels        []float64 // with padding, which is scratch
	LevelStride   int       // 0 if they are not wanted
}

// Swap describes one draw of each of some nodes, with i = Drawn[k]:
//
//	Change[k] = slope at Z[k] − Table[i]
//	Scaled[k] = Change[k]·(Shards[k+1] − Shards[k])
//	Table[i]  = slope at Z[k]
//
// Z is overwritten. It, Change and Scaled have room for whole vectors.
type Swap struct {
	Drawn, Shards            []int
	Z, Table, Change, Scaled []float64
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

// Outer describes a sum of Depth outer products, for a band of 8 rows:
//
//	Sum[i*SumStride+j] += Σ_k Left[k*LeftStride+i]·Right[k*RightStride+j],  j < Width
//
// Width is a multiple of 8, and Depth is positive.
type Outer struct {
	Sum, Left, Right                   []float64
	SumStride, LeftStride, RightStride int
	Depth, Width                       int
}
