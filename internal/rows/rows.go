// Package rows does arithmetic with samples, singly and in whole passes. One
// sample is dense if its index is nil, else sparse.
package rows

import "gonum.org/v1/gonum/floats"

// Dot is the product of x and the row.
func Dot(x []float64, index []int32, value []float64) (z float64) {
	if index == nil {
		return floats.Dot(x[:len(value)], value)
	}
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
