package backend

import (
	"math"
	"slices"
	"testing"
)

// update is three of five nodes, one of them with no edges. The bits of options pick
// one weight for all edges, and each kind of hint.
func (f fixture) update(options int) Update {
	u := Update{
		X: f.state(5), Next: f.state(5), Memory: f.state(5), Stride: Stride(f.width), First: 1, Width: f.width,
		Ptr: []int{0, 1, 4, 4, 6, 7}, Index: append([]int32{1, 0, 3, 4, 1, 4, 3}, make([]int32, 8)...)[:7],
		Weight: f.vector(7), Drawn: []int{3, 0, 2}, Fresh: f.vector(3), Store: f.vector(3),
		Alpha: 0.3, Ridge: 0.7, Dual: 1.9,
	}
	u.Rows, u.RowStride = f.samples(4)
	if options&1 != 0 {
		u.Weight = f.vector(1)
	}
	if options&2 != 0 {
		u.Ahead, u.AheadRows, u.Scalars, u.Reach = []int{3, 1}, u.Rows, [3][]float64{f.vector(4), f.vector(4)}, 8
	}
	if options&4 != 0 {
		u.Onward = 64
	}
	return u
}

const updateOptions = 8

// checkUpdate holds Next and Memory, padding and other nodes included, to the definition.
// a yields column j of the kth node's sample.
func (f fixture) checkUpdate(u *Update, a func(k, j int) float64) {
	next, memory := slices.Clone(u.Next), slices.Clone(u.Memory)
	for k := range u.Drawn {
		n := u.First + k
		for j := range u.Width {
			at, r := n*u.Stride+j, 0.0
			for e := u.Ptr[n]; e < u.Ptr[n+1]; e++ {
				r += u.Weight[e%len(u.Weight)] * (u.X[int(u.Index[e])*u.Stride+j] - u.X[at])
			}
			memory[at] -= u.Dual * r
			next[at] = u.X[at] + r - u.Alpha*(memory[at]+u.Ridge*u.X[at]+u.Fresh[k]*a(k, j))
			memory[at] += u.Store[k] * a(k, j)
		}
	}
	f.Update(u)
	f.same("Next", u.Next, next)
	f.same("Memory", u.Memory, memory)
}

func (f fixture) identical(what string, got, want []float64) {
	f.Helper()
	if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Float64bits(a) == math.Float64bits(b) }) {
		f.Fatalf("width %d: %s is %v, want %v", f.width, what, got, want)
	}
}

func TestUpdate(t *testing.T) {
	conform(t, func(f fixture) {
		for options := range updateOptions {
			u := f.update(options)
			f.checkUpdate(&u, func(k, j int) float64 { return u.Rows[u.Drawn[k]*u.RowStride+j] })
		}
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
		for options := range updateOptions {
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
		for options := range updateOptions {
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
