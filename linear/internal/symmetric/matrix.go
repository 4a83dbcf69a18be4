// Package symmetric holds dense symmetric matrices and their Cholesky factors, on the
// kernels of package backend. Unlike gonum's, a factor here can lose a row, reuses its
// memory, and starts no goroutines.
package symmetric

import (
	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/mem"
)

// Matrix is stored by rows, padded to whole bands. Only the upper triangle counts,
// until Mirror.
type Matrix struct {
	N, Stride int
	Data      []float64
	Arena     *mem.Arena // where it grows; may be nil
}

func padded(n int) int { return (n + backend.Band - 1) &^ (backend.Band - 1) }

// values is the length of the Data of an n×n matrix.
func values(n int) int { return padded(n) * backend.Stride(padded(n)) }

// Resize makes m n×n, with any values in it.
func (m *Matrix) Resize(n int) {
	const mostSpare = 1 << 21 // values, up to which it gets room to grow
	if cap(m.Data) < values(n) {
		m.Data = mem.Cut[float64](m.Arena, max(values(n), min(2*cap(m.Data), values(n+n/4), mostSpare)))
	}
	m.N, m.Stride, m.Data = n, backend.Stride(padded(n)), m.Data[:values(n)]
}

// Row is all of row i.
func (m *Matrix) Row(i int) []float64 { return m.Data[i*m.Stride:][:m.N] }

// At reads the upper triangle.
func (m *Matrix) At(i, j int) float64 { return m.Data[min(i, j)*m.Stride+max(i, j)] }

// AddOuter adds a·aᵀ for the first count rows a of block. They are Stride apart, and
// padded with zeros.
func (m *Matrix) AddOuter(ops backend.Ops, block []float64, count int) {
	o := backend.Outer{SumStride: m.Stride, LeftStride: m.Stride, RightStride: m.Stride, Depth: count}
	for i := 0; i < m.N && count > 0; i += backend.Band {
		o.Sum, o.Left, o.Right, o.Width = m.Data[i*m.Stride+i:], block[i:], block[i:], padded(m.N)-i
		ops.Outer(&o)
	}
}

// AddSparseOuter adds weight·a·aᵀ for a sparse row, whose columns increase.
func (m *Matrix) AddSparseOuter(weight float64, index []int32, value []float64) {
	value = value[:len(index)]
	k := 0
	for ; k+1 < len(index); k += 2 { // two rows share the loads of the rest
		first, second := m.Row(int(index[k])), m.Row(int(index[k+1]))
		a, b := weight*value[k], weight*value[k+1]
		first[index[k]] += a * value[k]
		for e := k + 1; e < len(index); e++ {
			j, v := index[e], value[e]
			first[j] += a * v
			second[j] += b * v
		}
	}
	if k < len(index) {
		m.Row(int(index[k]))[index[k]] += weight * value[k] * value[k]
	}
}

// AddIndicatorOuter is AddSparseOuter for a row whose values are all 1.
func (m *Matrix) AddIndicatorOuter(weight float64, index []int32) {
	data, stride, n := m.Data, m.Stride, m.N
	for ; len(index) > 1; index = index[2:] {
		first, second := data[int(index[0])*stride:][:n], data[int(index[1])*stride:][:n]
		first[index[0]] += weight
		for _, j := range index[1:] {
			first[j] += weight
			second[j] += weight
		}
	}
	for _, j := range index {
		data[int(j)*(stride+1)] += weight
	}
}

// Mirror copies the upper triangle to the lower, by tiles that stay in cache.
func (m *Matrix) Mirror() {
	for first := 0; first < m.N; first += backend.Band {
		for j := first + 1; j < m.N; j++ {
			row := m.Data[j*m.Stride:]
			for i := first; i < min(first+backend.Band, j); i++ {
				row[i] = m.Data[i*m.Stride+j]
			}
		}
	}
}

// Reduce passes the upper triangle through f, packed in place.
func (m *Matrix) Reduce(f func(packed []float64) error) error {
	at := 0
	for i := range m.N {
		at += copy(m.Data[at:], m.Row(i)[i:])
	}
	err := f(m.Data[:at])
	for i := m.N - 1; i >= 0; i-- {
		at -= m.N - i
		copy(m.Row(i)[i:], m.Data[at:])
	}
	return err
}
