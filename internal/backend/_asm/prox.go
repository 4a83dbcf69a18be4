package main

import "github.com/mmcloughlin/avo/reg"

// The two proximal steps. Loads and stores bind them, so AVX-512 takes those of AVX2.

func baseOf(param string) reg.Register { return b.Load(b.Param(param).Base(), b.GP64()) }

// shrink emits v −= min(max(v, −by), by), on a whole number of vectors.
func shrink(v isa) {
	v.function("shrink"+v.name, "(v []float64, by float64)")
	values, n, j := baseOf("v"), b.Load(b.Param("v").Len(), b.GP64()), counter()
	high, low := v.vector(), v.zero()
	b.VBROADCASTSD(b.Load(b.Param("by"), b.XMM()), high)
	b.VSUBPD(high, low, low)
	strided("vector", j, n, v.lanes, func() {
		x, cut := v.load(indexed(values, j, 8)), v.vector()
		b.VMAXPD(x, low, cut)
		b.VMINPD(cut, high, cut)
		b.VSUBPD(cut, x, x)
		b.VMOVUPD(x, indexed(values, j, 8))
	})
	finish()
}

// clamp emits v = min(max(v, lower), upper), likewise. This operand order keeps a NaN.
func clamp(v isa) {
	v.function("clamp"+v.name, "(v, lower, upper []float64)")
	values, lower, upper, n, j := baseOf("v"), baseOf("lower"), baseOf("upper"), b.Load(b.Param("v").Len(), b.GP64()), counter()
	strided("vector", j, n, v.lanes, func() {
		x := v.load(indexed(values, j, 8))
		b.VMAXPD(x, v.load(indexed(lower, j, 8)), x)
		b.VMINPD(x, v.load(indexed(upper, j, 8)), x)
		b.VMOVUPD(x, indexed(values, j, 8))
	})
	finish()
}

func (n *neon) shrink() {
	const values, left, x, cut, low, high = gp(1), gp(2), vec(0), vec(1), vec(2), vec(3)
	n.function("shrinkNEON", "(v []float64, by float64)", 32)
	n.params(0, values, "v_base", "v_len")
	n.broadcast(high, "by+24(FP)")
	n.arithmetic("fneg", low, high)
	n.inGroups("vector", left, 2, func() {
		n.load(x, 1, values, 0)
		n.arithmetic("fmax", cut, x, low)
		n.arithmetic("fmin", cut, cut, high)
		n.arithmetic("fsub", x, x, cut)
		n.store(x, 1, values, 0)
		n.withConstant("ADD", neonBytes, values)
	})
	n.op("RET")
}

func (n *neon) clamp() {
	const values, left, lower, upper, x, bound = gp(1), gp(2), gp(3), gp(4), vec(0), vec(1)
	n.function("clampNEON", "(v, lower, upper []float64)", 72)
	n.params(0, values, "v_base", "v_len")
	n.params(sliceBytes, lower, "lower_base")
	n.params(2*sliceBytes, upper, "upper_base")
	n.inGroups("vector", left, 2, func() {
		n.load(x, 1, values, 0)
		n.load(bound, 1, lower, 0)
		n.arithmetic("fmax", x, x, bound)
		n.load(bound, 1, upper, 0)
		n.arithmetic("fmin", x, x, bound)
		n.store(x, 1, values, 0)
		for _, p := range []gp{values, lower, upper} {
			n.withConstant("ADD", neonBytes, p)
		}
	})
	n.op("RET")
}
