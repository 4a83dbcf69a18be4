package main

import (
	"math"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// rounding is what lives through a kernel of backend.Rounding.
type rounding struct {
	isa
	args
	k, x, copied reg.Register // the row's number, and its starts
	last         reg.Register // the column of its last vector
}

func (v isa) startRounding(name string) rounding {
	v.function(name+v.name, "(r *Rounding)")
	a := loadArgs("r", "Rounding")
	r := rounding{v, a, counter(), a.get("X"), a.get("Copy"), a.get("Width")}
	b.DECQ(r.last)
	b.ANDQ(operand.I32(-v.lanes), r.last)
	return r
}

// rows emits the loop over them, and ends the kernel.
func (r rounding) rows(body func()) {
	stride := r.get("Stride")
	repeat("row", r.k, r.length("Cell"), func() {
		body()
		b.LEAQ(indexed(r.x, stride, 8), r.x)
		b.LEAQ(indexed(r.copied, stride, 8), r.copied)
	})
	finish()
}

// allButLast runs body on the other vectors of a row.
func (r rounding) allButLast(body func(j reg.Register)) {
	j := counter()
	b.JMP(label("vectorTest"))
	b.Label("vector")
	body(j)
	b.ADDQ(operand.U8(r.lanes), j)
	b.Label("vectorTest")
	b.CMPQ(j, r.last)
	b.JLT(label("vector"))
}

// ranges emits Ops.Ranges. The padding is zero, so it needs no mask.
func ranges(v isa) {
	r := v.startRounding("ranges")
	unsigned, cells := v.constant(math.Float64frombits(math.MaxInt64)), r.get("Cell")
	size := func(j reg.Register) reg.VecVirtual {
		change := v.load(indexed(r.x, j, 8))
		b.VSUBPD(indexed(r.copied, j, 8), change, change)
		b.VANDPD(unsigned, change, change)
		return change
	}
	r.rows(func() {
		most := size(r.last)
		r.allButLast(func(j reg.Register) { b.VMAXPD(size(j), most, most) })
		b.VMOVSD(v.fold(most, b.VMAXPD), indexed(cells, r.k, 8))
	})
}

// round emits Ops.Round.
func round(v isa) {
	const down = 9 // and quietly
	r := v.startRounding("round")
	half, tail, levels := v.constant(0.5), v.lastMask(r.get("Width")), r.get("Levels")
	r.rows(func() {
		cell, inverse := v.broadcast(indexed(r.get("Cell"), r.k, 8)), v.broadcast(indexed(r.get("Inverse"), r.k, 8))
		vector := func(j reg.Register) {
			level, copied := v.load(indexed(r.x, j, 8)), v.load(indexed(r.copied, j, 8))
			b.VSUBPD(copied, level, level)
			if b.VMULPD(inverse, level, level); v.lanes == 8 {
				b.VRNDSCALEPD(operand.U8(down), level, level)
			} else {
				b.VROUNDPD(operand.U8(down), level, level)
			}
			b.VMOVUPD(level, indexed(levels, j, 8))
			b.VADDPD(half, level, level)
			b.VFMADD231PD(level, cell, copied)
			b.VMOVUPD(copied, indexed(r.copied, j, 8))
		}
		if r.allButLast(vector); v.lanes == 8 { // the padding gets a cell of zero
			b.VMOVUPD_Z(cell, tail, cell)
		} else {
			b.VANDPD(tail, cell, cell)
		}
		vector(r.last)
		b.LEAQ(indexed(levels, r.get("LevelStride"), 8), levels)
	})
}
