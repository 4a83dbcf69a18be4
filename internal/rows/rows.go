// Package rows does arithmetic with samples, singly and in whole passes. One
// sample is dense if its index is nil, else sparse.
package rows

import "gonum.org/v1/gonum/floats"

// Dot is the product of x and the row.
func Dot(x []float64, index []int32, value []float64) float64 {
	if index == nil {
		return floats.Dot(x[:len(value)], value)
	}
	return sparseDot(x, index, value)
}

// StackDot is Dot in plain Go. Gonum's assembly would move a caller's array to the heap.
func StackDot(x []float64, index []int32, value []float64) float64 {
	if index != nil {
		return sparseDot(x, index, value)
	}
	var a, b, c, d float64 // four sums hide the latency of an addition
	for x = x[:len(value)]; len(x) >= 4 && len(value) >= 4; x, value = x[4:], value[4:] {
		a, b, c, d = a+x[0]*value[0], b+x[1]*value[1], c+x[2]*value[2], d+x[3]*value[3]
	}
	for j, v := range value {
		a += x[j] * v
	}
	return (a + c) + (b + d)
}

func sparseDot(x []float64, index []int32, value []float64) (z float64) {
	value = value[:len(index)]
	for k, j := range index {
		z += value[k] * x[j]
	}
	return z
}

// Axpy adds alpha times the row to dst.
func Axpy(dst []float64, alpha float64, index []int32, value []float64) {
	if index == nil {
		floats.AddScaled(dst[:len(value)], alpha, value)
		return
	}
	value = value[:len(index)]
	for k, j := range index {
		dst[j] += alpha * value[k]
	}
}

// Column is the column of the row's kth value.
func Column(index []int32, k int) int {
	if index == nil {
		return k
	}
	return int(index[k])
}
