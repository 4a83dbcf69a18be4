//go:build (amd64 || arm64) && !purego

package backend

import "unsafe"

// pairOps adds the kernels for local steps on sparse rows.
type pairOps struct{ tiled }

func (*pairOps) PairDot(pairs []float64, index []int32, value []float64, aheadIndex *int32, aheadValue *float64) (first, second float64) {
	return pairDot(unsafe.SliceData(pairs), unsafe.SliceData(index), unsafe.SliceData(value), len(index), aheadIndex, aheadValue)
}

func (*pairOps) PairAxpy(pairs []float64, index []int32, value []float64, first, second float64) {
	pairAxpy(unsafe.SliceData(pairs), unsafe.SliceData(index), unsafe.SliceData(value), len(index), first, second)
}
