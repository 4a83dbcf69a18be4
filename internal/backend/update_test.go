package backend

import (
	"math"
	"slices"
	"testing"
)

// update is three of five nodes, one of them with no edges. The bits of options pick
// one weight for all edges, each kind of hint, an Estimate, each proximal step, and an Own.
func (f fixture) update(options int) Update {
	u := Update{
		X: f.state(5), Next: f.state(5), Memory: f.state(5), Stride: Stride(f.width), First: 1, Width: f.width,
		Ptr: []int{0, 1, 4, 4, 6, 7}, Index: append([]int32{1, 0, 3, 4, 1, 4, 3}, make([]int32, 8)...)[:7],
		Weight: f.vector(7), Drawn: []int{3, 0, 2}, Fresh: f.vector(3), Store: f.vector(3),
		Gain: 0.6, Alpha: 0.3, Ridge: 0.7, Dual: 1.9,
	}
	u.Rows, u.RowStride = f.samples(4)
	if options&1 != 0 {
		u.Weight = f.vector(1)
	}
	if options&2 != 0 {
		u.Ahead, u.AheadRows, u.Scalars, u.Reach = []int{3, 1}, u.Rows, [3][]float64{f.vector(4), f.vector(4)}, 8
		u.Far, u.Direct = options&1 != 0, options&4 != 0
	}
	if options&4 != 0 {
		u.Onward = 64
	}
	if options&8 != 0 {
		u.Estimate, u.Scale, u.Dual = f.state(5), f.vector(3), 0
	}
	if options&16 != 0 {
		u.Shrink = 0.5
	}
	if options&32 != 0 {
		u.Lower, u.Upper = f.state(1), f.state(1)
		for j := range u.Lower {
			u.Lower[j], u.Upper[j] = min(u.Lower[j], u.Upper[j]), max(u.Lower[j], u.Upper[j])
		}
	}
	if options&64 != 0 {
		if u.Own = f.state(5); u.Estimate == nil {
			u.Next = u.Own
		}
	}
	return u
}

// updateOptions has every pair of those bits in all four ways.
var updateOptions = []int{0, 0b001111, 0b110011, 0b111100, 0b010101, 0b101010, 0b001000, 0b010110, 0b100101, 0b1000000, 0b1111111, 0b1001001, 0b1010110}

// checkUpdate holds Next, Memory and Estimate, padding and other nodes included, to the definition.
// a yields column j of the kth node's sample.
func (f fixture) checkUpdate(u *Update, a func(k, j int) float64) {
	next, memory, estimate := slices.Clone(u.Next), slices.Clone(u.Memory), slices.Clone(u.Estimate)
	for k := range u.Drawn {
		n := u.First + k
		for j := range u.Width {
			at, r := n*u.Stride+j, 0.0
			for e := u.Ptr[n]; e < u.Ptr[n+1]; e++ {
				r += u.Gain * u.Weight[e%len(u.Weight)] * (u.X[int(u.Index[e])*u.Stride+j] - u.X[at])
			}
			memory[at] -= u.Dual * r
			x := u.X[at]
			if u.Own != nil {
				x = u.Own[at]
			}
			g, scale := memory[at]+u.Ridge*x+u.Fresh[k]*a(k, j), 1.0
			if estimate != nil {
				estimate[at], scale = g, u.Scale[k]
			}
			v := x + scale*(r-u.Alpha*g)
			if next[at] = math.Copysign(max(0, math.Abs(v)-u.Shrink), v); u.Lower != nil {
				next[at] = slices.Sorted(slices.Values([]float64{u.Lower[j], next[at], u.Upper[j]}))[1]
			}
			memory[at] += u.Store[k] * a(k, j)
		}
	}
	f.Update(u)
	f.same("Next", u.Next, next)
	f.same("Memory", u.Memory, memory)
	f.same("Estimate", u.Estimate, estimate)
}

func (f fixture) identical(what string, got, want []float64) {
	f.Helper()
	if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Float64bits(a) == math.Float64bits(b) }) {
		f.Fatalf("width %d: %s is %v, want %v", f.width, what, got, want)
	}
}

func TestUpdate(t *testing.T) {
	conform(t, func(f fixture) {
		for _, options := range updateOptions {
			u := f.update(options)
			f.checkUpdate(&u, func(k, j int) float64 { return u.Rows[u.Drawn[k]*u.RowStride+j] })
		}
	})
}

func TestUpdateInPlace(t *testing.T) {
	conform(t, func(f fixture) {
		u := f.update(16)
		u.Next, u.Ptr = u.X, make([]int, 6)
		f.checkUpdate(&u, func(k, j int) float64 { return u.Rows[u.Drawn[k]*u.RowStride+j] })
	})
}

func TestProximalStepsKeepANaN(t *testing.T) {
	conform(t, func(f fixture) {
		for _, options := range []int{16, 32} {
			u := f.update(options)
			u.Memory[u.Stride] = math.NaN()
			if f.Update(&u); !math.IsNaN(u.Next[u.Stride]) {
				f.Fatalf("width %d: a NaN becomes %v, which would hide divergence", f.width, u.Next[u.Stride])
			}
		}
	})
}

// Sums of the dual variable would drift otherwise.
func TestUpdateAtConsensusMovesNothing(t *testing.T) {
	conform(t, func(f fixture) {
		u := f.update(1)
		for n := range 5 {
			copy(u.row(u.X, n), u.X)
		}
		u.Ptr, u.Index, u.Store = []int{0, 0, 7, 13, 17, 17}, make([]int32, 17), make([]float64, 3)
		want := slices.Clone(u.Memory)
		f.Update(&u)
		f.identical("Memory", u.Memory, want)
	})
}

// Hints depend on threads and caches, and results must not.
func TestUpdateOfAnyDegreeRoundsAlikeWithAnyHints(t *testing.T) {
	const mostEdges = 13 // past any unrolled loop
	conform(t, func(f fixture) {
		for edges := 1; edges <= mostEdges; edges++ {
			plain, index := f.update(0), make([]int32, edges+8)
			for e := range edges {
				index[e] = f.rng.Int32N(5)
			}
			plain.Ptr, plain.Index = []int{0, 0, 0, edges, edges, edges}, index[:edges]
			for _, plain.Weight = range [][]float64{f.vector(1), f.vector(edges)} {
				step := func(reach, onward int) []float64 {
					u := plain
					u.Next, u.Memory, u.Reach, u.Onward = slices.Clone(u.Next), slices.Clone(u.Memory), reach, onward
					f.checkUpdate(&u, func(k, j int) float64 { return u.Rows[u.Drawn[k]*u.RowStride+j] })
					return u.Next
				}
				want := step(0, 0)
				f.identical("Next, with Reach", step(8, 0), want)
				f.identical("Next, with Onward", step(0, 64), want)
			}
		}
	})
}

func TestUpdateOfATable(t *testing.T) {
	conform(t, func(f fixture) {
		for _, options := range updateOptions {
			u := f.update(options)
			u.Gradients = f.state(3)
			table := slices.Clone(u.Rows)
			for k, i := range u.Drawn {
				copy(table[i*u.RowStride:], u.row(u.Gradients, k))
			}
			f.checkUpdate(&u, func(k, j int) float64 { return u.Gradients[k*u.Stride+j] - u.Rows[u.Drawn[k]*u.RowStride+j] })
			f.identical("the table", u.Rows, table)
		}
	})
}

func TestUpdateThatRunsAhead(t *testing.T) {
	conform(t, func(f fixture) {
		for _, options := range updateOptions {
			u := f.update(options)
			u.Then, u.Held, u.Z = []int{1, 3, 0}, f.state(5), f.vector(3)
			held, z := slices.Clone(u.Held), make([]float64, 3)
			f.checkUpdate(&u, func(k, j int) float64 { return u.Held[(u.First+k)*u.Stride+j] })
			for k, i := range u.Then {
				copy(u.row(held, u.First+k), u.Rows[i*u.RowStride:])
				z[k] = product(u.row(u.Next, u.First+k), u.Rows[i*u.RowStride:], f.width)
			}
			f.identical("Held", u.Held, held)
			f.same("Z", u.Z, z)
			if f.fused { // or else results would depend on the schedule
				f.Dots(&Dots{Z: z, X: u.Next[u.Stride:], Stride: u.Stride, Rows: u.Rows, RowStride: u.RowStride, Drawn: u.Then, Width: f.width, Panel: f.width})
				f.identical("Z", u.Z, z)
			}
		}
	})
}
