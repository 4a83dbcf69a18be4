package main

import "fmt"

// descend emits backend.Descent.
func (n *neon) descend() {
	const (
		xs, memory, scales, row, then, ahead, left gp  = 1, 2, 3, 4, 5, 6, 7
		sums, alpha, ridge, shrink, fresh, store   vec = 0, 4, 5, 6, 7, 8
		x, g, scale, a, t, cut                     vec = 9, 10, 11, 12, 13, 14
	)
	n.function("descendNEON", "(d *Descent) float64", 16)
	n.loadArgs("d", "Descent")
	for k, name := range []string{"X", "Memory", "Scale", "Row", "Then", "Ahead"} {
		n.get(xs+gp(k), name)
	}
	for k, name := range []string{"Alpha", "Ridge", "Shrink", "Fresh", "Store"} {
		n.broadcast(alpha+vec(k), n.field(name, 0))
	}
	n.getLength(left, "Row")
	n.addShifted(temp, ahead, left, 3)
	n.withConstant("SUB", 8, temp)
	n.prefetch(temp, 1)
	n.zero(sums, neonSums)
	n.columns("descent", left, []gp{xs, memory, scales, row, then, ahead}, func(slot int, move string) {
		offset := slot * neonBytes
		if slot == 0 {
			n.prefetch(ahead, neonSums)
		}
		n.load(scale, 1, scales, offset)
		n.load(x, 1, xs, offset)
		n.load(g, 1, memory, offset)
		n.op(move, row.at(offset), a.f())
		n.arithmetic("fmul", a, a, scale)
		n.copy(t, g)
		n.addProduct(t, a, store)
		n.store(t, 1, memory, offset)
		n.arithmetic("fmul", t, scale, ridge)
		n.addProduct(g, t, x)
		n.addProduct(g, a, fresh)
		n.subProduct(x, g, alpha)
		n.arithmetic("fmul", t, scale, shrink)
		n.arithmetic("fneg", cut, t)
		n.arithmetic("fmax", cut, cut, x)
		n.arithmetic("fmin", cut, cut, t)
		n.arithmetic("fsub", x, x, cut)
		n.store(x, 1, xs, offset)
		n.op(move, then.at(offset), a.f())
		n.addProduct(sums+vec(slot), a, x)
	})
	n.fold(sums, neonSums)
	n.op("FMOVD", sums.f(), "ret+8(FP)")
	n.op("RET")
}

// The registers of the two pair kernels.
const (
	pPairs, pIndex, pValue, pLeft, pAheadIndex, pAheadValue, pSlot gp  = 1, 2, 3, 4, 5, 6, 7
	vValue, vPair                                                  vec = 4, 5
)

// nonzeros runs body on each with its value and its pair, which is at pSlot.
func (n *neon) nonzeros(before func(), body func(slot int)) {
	entry := func(slot int) {
		n.op("MOVWU.P", pIndex.at(4), pSlot.String())
		n.addShifted(pSlot, pPairs, pSlot, 4)
		n.op("VLD1R.P", pValue.at(8), "["+vValue.String()+"]")
		n.load(vPair, 1, pSlot, 0)
		body(slot)
	}
	n.inGroups("unrolled", pLeft, neonSums, func() {
		before()
		for slot := range neonSums {
			entry(slot)
		}
	})
	n.inGroups("single", pLeft, 1, func() { entry(0) })
}

func (n *neon) pairDot() {
	const sums vec = 0
	n.function("pairDot", pairDotSignature, 64)
	n.params(0, pPairs, "pairs", "index", "value", "n", "aheadIndex", "aheadValue")
	n.zero(sums, neonSums)
	fetch := func() { // the row ahead is taken to be about as long as this one
		for k, r := range []gp{pAheadIndex, pAheadValue} {
			n.prefetch(r, 1)
			n.withConstant("ADD", neonSums*4<<k, r)
		}
	}
	fetch()
	n.nonzeros(fetch, func(slot int) { n.addProduct(sums+vec(slot), vValue, vPair) })
	for k := vec(1); k < neonSums; k++ {
		n.arithmetic("fadd", sums, sums, sums+k)
	}
	n.op("FMOVD", sums.f(), "first+48(FP)")
	n.op("VMOV", fmt.Sprintf("V%d.D[1]", int(sums)), temp.String())
	n.op("MOVD", temp.String(), "second+56(FP)")
	n.op("RET")
}

func (n *neon) pairAxpy() {
	const factors vec = 0
	n.function("pairAxpy", pairAxpySignature, 48)
	n.params(0, pPairs, "pairs", "index", "value", "n")
	n.op("FMOVD", "first+32(FP)", factors.f())
	n.params(40, temp, "second")
	n.op("VMOV", temp.String(), fmt.Sprintf("V%d.D[1]", int(factors)))
	n.nonzeros(func() {}, func(int) {
		n.addProduct(vPair, vValue, factors)
		n.store(vPair, 1, pSlot, 0)
	})
	n.op("RET")
}
