package symmetric

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/dsa/dsa/internal/backend"
)

// gram returns Σ a·aᵀ over random rows, half of them added as a block and half as sparse rows,
// and the same from gonum.
func gram(rng *rand.Rand, ops backend.Ops, n, count int) (*Matrix, *mat.Dense) {
	m, a := new(Matrix), mat.NewDense(count, n, nil)
	m.Resize(n)
	block := make([]float64, count*m.Stride)
	for i := range count {
		var index []int32
		var value []float64
		for j := range n {
			if rng.IntN(3) > 0 {
				index, value = append(index, int32(j)), append(value, rng.NormFloat64())
				a.Set(i, j, 2*value[len(value)-1])
			}
		}
		if i < count/2 {
			copy(block[i*m.Stride:], a.RawRowView(i))
		} else {
			m.AddSparseOuter(4, index, value)
		}
	}
	m.AddOuter(ops, block, count/2)
	var want mat.Dense
	want.Mul(a.T(), a)
	return m, &want
}

func eachSize(t *testing.T, f func(rng *rand.Rand, ops backend.Ops, n int)) {
	t.Helper()
	for _, b := range backend.Available() {
		for _, n := range []int{1, 2, 7, 8, 9, 31, 90} {
			f(rand.New(rand.NewPCG(1, uint64(n))), b.New(), n)
		}
	}
}

func TestSumsSurviveReducingAndMirroring(t *testing.T) {
	eachSize(t, func(rng *rand.Rand, ops backend.Ops, n int) {
		m, want := gram(rng, ops, n, 20)
		if err := m.Reduce(func(packed []float64) error { floats.Scale(3, packed[:n*(n+1)/2]); return nil }); err != nil {
			t.Fatal(err)
		}
		m.Mirror()
		want.Scale(3, want)
		for i := range n {
			if !floats.EqualApprox(m.Row(i), want.RawRowView(i), 1e-12) {
				t.Fatalf("n = %d: row %d is %v, want %v", n, i, m.Row(i), want.RawRowView(i))
			}
		}
	})
}

// wantSolves takes a right-hand side in the range of h, which may be singular.
func wantSolves(t *testing.T, rng *rand.Rand, c *Cholesky, h *Matrix) {
	t.Helper()
	times := func(x []float64) []float64 {
		out := make([]float64, len(x))
		for k, i := range c.Index {
			for e, j := range c.Index {
				out[k] += h.At(i, j) * x[e]
			}
		}
		return out
	}
	x := make([]float64, len(c.Index))
	for k := range x {
		x[k] = rng.NormFloat64()
	}
	want := times(x)
	copy(x, want)
	if c.Solve(x); !(floats.Distance(times(x), want, math.Inf(1)) <= 1e-8*floats.Norm(want, 2)) {
		t.Fatalf("rows %v of %d, shifted by %g: got %v, want %v", c.Index, h.N, c.Shift, times(x), want)
	}
}

func TestAFactorSolvesAsRowsComeAndGo(t *testing.T) {
	eachSize(t, func(rng *rand.Rand, ops backend.Ops, n int) {
		for _, count := range []int{3 * n, 1 + n/2} {
			h, _ := gram(rng, ops, n, count)
			var c Cholesky
			c.Factorise(ops, h, rng.Perm(n)[:(3*n+3)/4])
			for range 20 {
				wantSolves(t, rng, &c, h)
				j := rng.IntN(n)
				if k := slices.Index(c.Index, j); k >= 0 {
					c.Remove(k)
				} else {
					c.Append(h, j)
				}
			}
		}
	})
}

func TestARowOfOnesAddsTheSameWithoutItsValues(t *testing.T) {
	const n = 9
	for pattern := range 1 << n {
		var index []int32
		for j := range int32(n) {
			if pattern>>j&1 == 1 {
				index = append(index, j)
			}
		}
		var got, want Matrix
		got.Resize(n)
		want.Resize(n)
		got.AddIndicatorOuter(0.3, index)
		if want.AddSparseOuter(0.3, index, slices.Repeat([]float64{1}, n)); !slices.Equal(got.Data, want.Data) {
			t.Fatalf("the columns %v give %v", index, got.Data)
		}
	}
}
