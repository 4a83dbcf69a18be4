package main

import (
	"github.com/mmcloughlin/avo/reg"
)

// descend emits backend.Descent.
func descend(v isa) {
	v.function("descend"+v.name, "(d *Descent) float64")
	d := loadArgs("d", "Descent")
	xs, memory, scales := d.get("X"), d.get("Memory"), d.get("Scale")
	row, then, ahead := d.get("Row"), d.get("Then"), d.get("Ahead")
	alpha, ridge, shrink := v.broadcast(d.at("Alpha")), v.broadcast(d.at("Ridge")), v.broadcast(d.at("Shrink"))
	fresh, store := v.broadcast(d.at("Fresh")), v.broadcast(d.at("Store"))
	width, j, sum := copyOf(d.length("Row")), counter(), v.zero()
	b.PREFETCHT0(indexed(ahead, width, 8).Offset(-8))
	v.columns(j, width, v.tailMask(width), func(mask reg.Register, _ string) {
		b.PREFETCHT0(indexed(ahead, j, 8))
		scale, x, g := v.load(indexed(scales, j, 8)), v.load(indexed(xs, j, 8)), v.load(indexed(memory, j, 8))
		a := v.product(scale, v.loadMasked(indexed(row, j, 8), mask))
		kept := v.load(g)
		b.VFMADD231PD(a, store, kept)
		b.VMOVUPD(kept, indexed(memory, j, 8))
		b.VFMADD231PD(v.product(scale, ridge), x, g)
		b.VFMADD231PD(a, fresh, g)
		b.VFNMADD231PD(g, alpha, x)
		high, cut := v.product(scale, shrink), v.zero()
		b.VSUBPD(high, cut, cut)
		b.VMAXPD(x, cut, cut)
		b.VMINPD(cut, high, cut)
		b.VSUBPD(cut, x, x)
		b.VMOVUPD(x, indexed(xs, j, 8))
		b.VFMADD231PD(v.loadMasked(indexed(then, j, 8), mask), x, sum)
	})
	result, err := b.ReturnIndex(0).Resolve()
	if err != nil {
		panic(err)
	}
	b.VMOVSD(v.total(sum), result.Addr)
	finish()
}

var pair = isa{lanes: 2}

const (
	pairDotSignature  = "(pairs *float64, index *int32, value *float64, n int, aheadIndex *int32, aheadValue *float64) (first, second float64)"
	pairAxpySignature = "(pairs *float64, index *int32, value *float64, n int, first, second float64)"
)

// sparseRow is the arguments that the two pair kernels share.
type sparseRow struct{ pairs, index, value, n, k reg.Register }

func loadSparseRow() sparseRow {
	get := func(name string) reg.Register { return b.Load(b.Param(name), b.GP64()) }
	return sparseRow{get("pairs"), get("index"), get("value"), get("n"), counter()}
}

// each calls body for every nonzero with its pair's offset and its value.
func (s sparseRow) each(before func(), body func(slot int, offset reg.Register, value reg.VecVirtual)) {
	entry := func(slot int) {
		j := b.GP64()
		b.MOVL(indexed(s.index, s.k, 4).Offset(4*slot), j.As32())
		b.ADDQ(j, j)
		body(slot, j, pair.broadcast(indexed(s.value, s.k, 8).Offset(8*slot)))
	}
	unrolled(s.k, s.n, before, entry)
}

func pairDot() {
	pair.function("pairDot", pairDotSignature)
	s, sums := loadSparseRow(), pair.zeros(unroll)
	aheadIndex, aheadValue := b.Load(b.Param("aheadIndex"), b.GP64()), b.Load(b.Param("aheadValue"), b.GP64())
	// The row ahead is taken to be about as long as this one.
	b.PREFETCHT0(at(aheadIndex))
	b.PREFETCHT0(at(aheadValue))
	s.each(func() {
		b.PREFETCHT0(indexed(aheadIndex, s.k, 4).Offset(32))
		b.PREFETCHT0(indexed(aheadValue, s.k, 8).Offset(64))
	}, func(slot int, j reg.Register, value reg.VecVirtual) {
		b.VFMADD231PD(indexed(s.pairs, j, 8), value, sums[slot])
	})
	fold(sums)
	b.VUNPCKHPD(sums[0], sums[0], sums[1])
	b.Store(sums[0], b.Return("first"))
	b.Store(sums[1], b.Return("second"))
	b.RET()
}

func pairAxpy() {
	pair.function("pairAxpy", pairAxpySignature)
	s, factors := loadSparseRow(), b.XMM()
	b.VUNPCKLPD(b.Load(b.Param("second"), b.XMM()), b.Load(b.Param("first"), b.XMM()), factors)
	s.each(func() {}, func(_ int, j reg.Register, value reg.VecVirtual) {
		b.VFMADD213PD(indexed(s.pairs, j, 8), factors, value)
		b.VMOVUPD(value, indexed(s.pairs, j, 8))
	})
	b.RET()
}
