package sparse

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/dsa/dsa/layout"
)

func TestMulMatchesTheDenseProduct(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	// Slices of wider matrices have a stride, and stale values for Mul to overwrite.
	random := func(rows, cols int) *mat.Dense {
		m := mat.NewDense(rows, cols+3, nil)
		m.Apply(func(_, _ int, _ float64) float64 { return rng.NormFloat64() }, m)
		return m.Slice(0, rows, 1, cols+1).(*mat.Dense)
	}
	for range 100 {
		rows, inner, cols := 1+rng.IntN(9), 1+rng.IntN(9), 1+rng.IntN(20)
		m, dense := &CSR{Rows: rows, Cols: inner, Ptr: []int{0}}, mat.NewDense(rows, inner, nil)
		for i := range rows {
			for j := range inner {
				if v := rng.NormFloat64(); v > 0.5 {
					m.Index, m.Value = append(m.Index, int32(j)), append(m.Value, v)
					dense.Set(i, j, v)
				}
			}
			m.Ptr = append(m.Ptr, len(m.Index))
		}
		if err := m.Validate(); err != nil {
			t.Fatal(err)
		}
		x, got, want := random(inner, cols), random(rows, cols), new(mat.Dense)
		m.Mul(layout.Slab(got.RawMatrix()), layout.Slab(x.RawMatrix()))
		if want.Mul(dense, x); !mat.EqualApprox(got, want, 1e-13) {
			t.Fatalf("got\n%v\nwant\n%v", mat.Formatted(got), mat.Formatted(want))
		}
	}
}

func TestMulPanicsOnMismatchedShapes(t *testing.T) {
	defer func() {
		if recover() == nil {
			t.Error("no panic")
		}
	}()
	(&CSR{Ptr: []int{0}}).Mul(layout.Slab{Cols: 1}, layout.Slab{Cols: 2})
}

func TestValidateNamesTheFault(t *testing.T) {
	for want, spoil := range map[string]func(*CSR){
		"cannot be":           func(m *CSR) { m.Cols = -1 },
		"row offsets for":     func(m *CSR) { m.Ptr = nil },
		"indices for":         func(m *CSR) { m.Value = nil },
		"must run from 0":     func(m *CSR) { m.Ptr[0] = 1 },
		"row 0: offsets":      func(m *CSR) { m.Ptr[1] = 9 },
		"row 0: column 0":     func(m *CSR) { m.Index[1] = 0 },
		"row 1: column 3":     func(m *CSR) { m.Index[2] = 3 },
		"row 1: column -1":    func(m *CSR) { m.Index[2] = -1 },
		"column 2 is NaN":     func(m *CSR) { m.Value[1] = math.NaN() },
		"1, column 1 is +Inf": func(m *CSR) { m.Value[2] = math.Inf(1) },
	} {
		m := &CSR{Rows: 2, Cols: 3, Ptr: []int{0, 2, 3}, Index: []int32{0, 2, 1}, Value: []float64{1, 2, 3}}
		spoil(m)
		if err := m.Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
