//go:build !purego

package backend

import (
	"slices"
	"unsafe"

	"github.com/klauspost/cpuid/v2"
)

func assembly() []Backend {
	list := []Backend{
		{Name: AVX512, Fused: true, New: func() Ops { return avx512() }},
		{Name: AVX2, Fused: true, New: func() Ops { return avx2() }},
	}
	features := Features()
	lacks := func(needed ...cpuid.FeatureID) bool {
		return slices.ContainsFunc(needed, func(f cpuid.FeatureID) bool { return !slices.Contains(features, f) })
	}
	// _asm/verify.go holds the kernels to these.
	if lacks(cpuid.AVX2, cpuid.FMA3, cpuid.AVX512F, cpuid.AVX512DQ, cpuid.AVX512VL) {
		list[0].Absent = "it needs a CPU with AVX-512 F, DQ and VL that neither the system nor GODEBUG turns off; use auto on this one"
	}
	if lacks(cpuid.AVX2, cpuid.FMA3) {
		list[1].Absent = "it needs a CPU with AVX2 and FMA that GODEBUG does not turn off; use auto on this one"
	}
	return list
}

// asmOps cuts each operation into calls that fit the registers.
type asmOps struct {
	lanes   int
	update  []func(u *Update, col, tail int) // by number of vectors, from 1
	dots    func(d *Dots)
	dotsOne func(d *Dots) // for at most one vector
	combine func(dst, rows []float64, stride int, coef []float64)
	exp     func(v []float64)
	sigmoid func(v []float64)
	descend func(d *Descent) float64
	spare   [8]float64
}

func avx512() *asmOps {
	return &asmOps{
		lanes: 8,
		update: []func(*Update, int, int){
			updateAVX512x1, updateAVX512x2, updateAVX512x3, updateAVX512x4,
			updateAVX512x5, updateAVX512x6, updateAVX512x7, updateAVX512x8,
		},
		dots: dotsAVX512, dotsOne: dotsOneAVX512, combine: combineAVX512,
		exp: expAVX512, sigmoid: sigmoidAVX512, descend: descendAVX512,
	}
}

func avx2() *asmOps {
	return &asmOps{
		lanes:  4,
		update: []func(*Update, int, int){updateAVX2x1, updateAVX2x2, updateAVX2x3, updateAVX2x4},
		dots:   dotsAVX2, dotsOne: dotsOneAVX2, combine: combineAVX2,
		exp: expAVX2, sigmoid: sigmoidAVX2, descend: descendAVX2,
	}
}

func (a *asmOps) Dots(d *Dots) {
	switch {
	case len(d.Drawn) == 0:
	case d.Width <= 2:
		dotsOneHalf(d)
	case d.Width <= 4:
		dotsOneAVX2(d)
	case d.Width <= a.lanes:
		a.dotsOne(d)
	default:
		a.dots(d)
	}
}

func (a *asmOps) Update(u *Update) {
	if len(u.Drawn) == 0 {
		return
	}
	announce(u)
	switch u.Stride {
	case 2:
		updateHalfx1(u, 0, u.Width)
	case 4:
		updateAVX2x1(u, 0, u.Width)
	default:
		tile := a.lanes * len(a.update)
		col, left := u.Col, u.Width
		for ; left > tile; col, left = col+tile, left-tile {
			a.update[len(a.update)-1](u, col, a.lanes)
		}
		whole := (left - 1) / a.lanes
		a.update[whole](u, col, left-whole*a.lanes)
	}
}

func (a *asmOps) Combine(dst, rows []float64, stride int, coef []float64) {
	if len(coef) > 0 {
		a.combine(dst, rows, stride, coef)
	}
}

func (*asmOps) SparseDots(s *Sparse) {
	switch {
	case len(s.Scalars) == 0:
	case s.Value == nil:
		sparseDotsOnes(s)
	default:
		sparseDots(s)
	}
}

func (*asmOps) SparseCombine(s *Sparse) {
	switch {
	case len(s.Scalars) == 0:
	case s.Value == nil:
		sparseCombineOnes(s)
	default:
		sparseCombine(s)
	}
}

func (a *asmOps) Exp(v []float64)     { a.apply(a.exp, v) }
func (a *asmOps) Sigmoid(v []float64) { a.apply(a.sigmoid, v) }

// apply runs a kernel that takes whole vectors only.
func (a *asmOps) apply(kernel func([]float64), v []float64) {
	whole := len(v) &^ (a.lanes - 1)
	if whole > 0 {
		kernel(v[:whole])
	}
	if whole < len(v) {
		copy(a.spare[:], v[whole:])
		kernel(a.spare[:a.lanes])
		copy(v[whole:], a.spare[:])
	}
}

func (a *asmOps) Descend(d *Descent) float64 {
	switch {
	case len(d.Row) <= 2:
		return descendHalf(d)
	case len(d.Row) <= 4:
		return descendAVX2(d)
	}
	return a.descend(d)
}

func (*asmOps) PairDot(pairs []float64, index []int32, value []float64, aheadIndex *int32, aheadValue *float64) (first, second float64) {
	return pairDot(unsafe.SliceData(pairs), unsafe.SliceData(index), unsafe.SliceData(value), len(index), aheadIndex, aheadValue)
}

func (*asmOps) PairAxpy(pairs []float64, index []int32, value []float64, first, second float64) {
	pairAxpy(unsafe.SliceData(pairs), unsafe.SliceData(index), unsafe.SliceData(value), len(index), first, second)
}

// fmaLoop returns a loop of independent multiply-adds and its flops a round.
func fmaLoop() (func(rounds int), int) {
	switch Available()[0].Name {
	case AVX512:
		return peakAVX512, 2 * 8 * peakChains
	case AVX2:
		return peakAVX2, 2 * 4 * peakChains
	}
	return scalarLoop()
}
