package main

import (
	"sync"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// tile is some vectors of a node's row, in registers.
type tile struct {
	*update
	name string // starts its labels
	last bool   // of its row
	x, r []reg.VecVirtual
}

// advance turns r into Next, and writes that and Memory.
func (t tile) advance() {
	t.branch(unusualStep, t.name+"Otherwise")
	t.descend()
	b.Label(t.name + "Stepped")
	t.write()
	t.aside = append(t.aside, func() {
		b.Label(t.name + "Otherwise")
		t.takeOwn()
		b.CMPQ(t.at("Estimate"), operand.U8(0))
		b.JNE(label(t.name + "Estimate"))
		t.descend()
		b.JMP(label(t.name + "Proximal"))
		b.Label(t.name + "Estimate")
		t.descendByEstimate()
		b.Label(t.name + "Proximal")
		t.shrinkAndClamp()
	})
}

// takeOwn replaces x, once it has been mixed, by the tile of any Own.
func (t tile) takeOwn() {
	b.CMPQ(t.at("Own"), operand.U8(0))
	b.JEQ(label(t.name + "Owned"))
	own := t.inSlab("Own")
	for i, x := range t.x {
		b.VMOVUPD(own.Offset(i*t.bytes()), x)
	}
	b.Label(t.name + "Owned")
}

// mask is for vector i of a sample.
func (t tile) mask(i int) reg.Register {
	if t.last && i == len(t.x)-1 {
		return t.tail()
	}
	return nil
}

// samples yields each vector of a, and brings a gradient table up to date.
func (t tile) samples() func(i int) reg.VecVirtual {
	if t.variant == withThen {
		held := t.inSlab("Held")
		return func(i int) reg.VecVirtual { return t.load(held.Offset(i * t.bytes())) }
	}
	var gradient reg.Register
	if t.variant == withTable {
		gradient = copyOf(t.k)
		t.rowsToBytes(gradient)
		b.ADDQ(t.at("Gradients"), gradient)
	}
	return func(i int) reg.VecVirtual {
		row, mask := t.inRow(t.row).Offset(i*t.bytes()), t.mask(i)
		a := t.loadMasked(row, mask)
		if t.variant == withTable {
			g := t.load(t.inRow(gradient).Offset(i * t.bytes()))
			t.storeMasked(g, mask, row)
			b.VSUBPD(a, g, a)
		}
		return a
	}
}

// descend loads scalars as late as may be: until its first vector is done, an AVX2 tile
// has no register to spare.
func (t tile) descend() {
	sample, memory := t.samples(), t.inSlab("Memory")
	dual, shrink, alpha, step, store := sync.OnceValue(t.dual), sync.OnceValue(t.shrink), sync.OnceValue(t.alpha), sync.OnceValue(t.step), sync.OnceValue(t.store)
	for i, r := range t.r {
		kept := memory.Offset(i * t.bytes())
		a, g := sample(i), t.load(kept)
		b.VFNMADD231PD(r, dual(), g)
		b.VFNMADD231PD(t.x[i], shrink(), r)
		b.VFNMADD231PD(a, step(), r)
		b.VFNMADD231PD(g, alpha(), r)
		b.VADDPD(t.x[i], r, r)
		b.VFMADD231PD(a, store(), g)
		b.VMOVUPD(g, kept)
	}
}

// descendByEstimate is descend for an Update with an Estimate.
func (t tile) descendByEstimate() {
	ofNode := func(field string) scalar {
		return sync.OnceValue(func() reg.VecVirtual { return t.broadcast(indexed(t.get(field), t.k, 8)) })
	}
	fresh, scale, alpha, store := ofNode("Fresh"), ofNode("Scale"), sync.OnceValue(t.alpha), sync.OnceValue(t.store)
	ridge := sync.OnceValue(func() reg.VecVirtual { return t.broadcast(t.at("Ridge")) })
	sample, memory, estimate := t.samples(), t.inSlab("Memory"), t.inSlab("Estimate")
	for i, r := range t.r {
		kept := memory.Offset(i * t.bytes())
		a, g := sample(i), t.load(kept)
		b.VFMADD231PD(t.x[i], ridge(), g)
		b.VFMADD231PD(a, fresh(), g)
		b.VMOVUPD(g, estimate.Offset(i*t.bytes()))
		b.VFNMADD231PD(g, alpha(), r)
		b.VFMADD213PD(t.x[i], scale(), r)
		b.VFMADD213PD(kept, store(), a)
		b.VMOVUPD(a, kept)
	}
}

// shrinkAndClamp is the proximal step. The order of the operands keeps a NaN.
func (t tile) shrinkAndClamp() {
	b.CMPQ(t.at("Shrink"), operand.U8(0))
	b.JEQ(label(t.name + "Shrunk"))
	high, low := t.broadcast(t.at("Shrink")), t.zero()
	b.VSUBPD(high, low, low)
	for _, r := range t.r {
		cut := t.vector()
		b.VMAXPD(r, low, cut)
		b.VMINPD(cut, high, cut)
		b.VSUBPD(cut, r, r)
	}
	b.Label(t.name + "Shrunk")
	b.CMPQ(t.at("Lower"), operand.U8(0))
	b.JEQ(label(t.name + "Stepped"))
	lower, upper := t.inRow(t.get("Lower")), t.inRow(t.get("Upper"))
	for i, r := range t.r {
		b.VMAXPD(r, t.load(lower.Offset(i*t.bytes())), r)
		b.VMINPD(r, t.load(upper.Offset(i*t.bytes())), r)
	}
	b.JMP(label(t.name + "Stepped"))
}

// write stores Next, and takes in any next sample.
func (t tile) write() {
	next := t.inSlab("Next")
	for i, r := range t.r {
		b.VMOVUPD(r, next.Offset(i*t.bytes()))
	}
	if t.variant != withThen {
		return
	}
	held := t.inSlab("Held")
	for i, r := range t.r {
		then := t.loadMasked(t.inRow(t.row).Offset(i*t.bytes()), t.mask(i))
		b.VMOVUPD(then, held.Offset(i*t.bytes()))
		b.VFMADD231PD(then, r, t.sum)
	}
}
