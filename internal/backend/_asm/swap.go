package main

import (
	"math"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// swapLogistic emits Ops.SwapLogistic, with a node in each lane. The table is read and
// written in plain loops, which beat the gather instructions and have many misses in flight.
func swapLogistic(v isa) {
	v.function("swapLogistic"+v.name, "(s *Swap)")
	s := loadArgs("s", "Swap")
	drawn, table, count := s.get("Drawn"), s.get("Table"), copyOf(s.length("Drawn"))
	z, change, scaled, shards := s.get("Z"), s.get("Change"), s.get("Scaled"), s.get("Shards")
	eachEntry := func(name string, move func(entry operand.Mem, k reg.Register)) {
		k := counter()
		repeat(name, k, count, func() { move(indexed(table, copyOf(indexed(drawn, k, 8)), 8), k) })
	}
	eachEntry("gather", func(entry operand.Mem, k reg.Register) { b.MOVQ(copyOf(entry), indexed(change, k, 8)) })
	k := counter()
	v.columns(k, count, v.tailMask(count), func(mask reg.Register, _ string) {
		old, signBit := v.loadMasked(indexed(change, k, 8), mask), v.constant(math.Copysign(0, -1))
		sign, margin := v.vector(), v.loadMasked(indexed(z, k, 8), mask)
		b.VANDPD(signBit, old, sign)
		b.VXORPD(signBit, margin, margin)
		b.VXORPD(sign, margin, margin)
		slope := sigmoid(v, margin)
		b.VXORPD(sign, slope, slope)
		b.VMOVUPD(slope, indexed(z, k, 8))
		b.VSUBPD(old, slope, slope)
		b.VMOVUPD(slope, indexed(change, k, 8))

		// A small integer in the low bits of 2^52 is added to it.
		size, shift := v.loadMasked(indexed(shards, k, 8).Offset(8), mask), v.constant(0x1p52)
		b.VPSUBQ(v.loadMasked(indexed(shards, k, 8), mask), size, size)
		b.VORPD(shift, size, size)
		b.VSUBPD(shift, size, size)
		b.VMOVUPD(v.product(size, slope), indexed(scaled, k, 8))
	})
	eachEntry("scatter", func(entry operand.Mem, k reg.Register) { b.MOVQ(copyOf(indexed(z, k, 8)), entry) })
	finish()
}
