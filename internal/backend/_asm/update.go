package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// update emits backend.Update for one tile of columns, held in registers. The
// tile starts at col, and its last vector has tail lanes.
func update(v isa, vectors int) {
	v.function(fmt.Sprintf("update%sx%d", v.name, vectors), "(u *Update, col, tail int)")
	t := tile{isa: v, vectors: vectors, args: loadArgs("u", "Update")}
	t.col = b.Load(b.Param("col"), b.GP64())
	t.tail = v.mask(b.Load(b.Param("tail"), b.GP64()))
	t.x = t.element("X", t.col)
	t.stride = t.get("Stride")
	b.SHLQ(operand.U8(3), t.stride)
	t.own = t.get("First")
	b.IMULQ(t.stride, t.own)
	t.startEdges()

	k := counter()
	repeat("node", k, t.length("Drawn"), func() {
		t.prefetchSample(k)
		t.prefetchState()
		x := make([]reg.VecVirtual, vectors)
		for i := range x {
			x[i] = v.load(indexed(t.x, t.own, 1).Offset(i * v.bytes()))
		}
		r := v.zeros(vectors)
		t.mix(k, x, r)
		t.descend(k, x, r)
		b.ADDQ(t.stride, t.own)
	})
	finish()
}

// tile is the registers that live through one update kernel.
type tile struct {
	isa
	args
	vectors            int
	col, tail          reg.Register
	x                  reg.Register // X, from the tile's first column
	stride, own        reg.Register // in bytes: a row, and this node's offset
	edge               reg.Register // into Index
	weight, weightStep reg.Register // the step is 0 when all edges weigh the same
}

func (t *tile) startEdges() {
	first := copyOf(at(t.element("Ptr", t.get("First"))))
	t.edge = t.get("Index")
	b.LEAQ(indexed(t.edge, first, 4), t.edge)
	t.weightStep = counter()
	b.CMPQ(t.length("Weight"), operand.U8(1))
	b.CMOVQGT(copyOf(operand.U32(8)), t.weightStep)
	b.IMULQ(t.weightStep, first)
	t.weight = t.get("Weight")
	b.ADDQ(first, t.weight)
}

func (t *tile) prefetchLines(m operand.Mem, hint func(operand.Op)) {
	for offset := 0; offset < t.vectors*t.bytes(); offset += 64 {
		hint(m.Offset(offset))
	}
}

// prefetchState fetches the tile of a node some rows on.
func (t *tile) prefetchState() {
	offset := t.get("Onward")
	b.TESTQ(offset, offset)
	b.JZ(label("onward"))
	b.ADDQ(t.col, offset)
	for _, slab := range []string{"X", "Next", "Memory"} {
		t.prefetchLines(indexed(t.element(slab, offset), t.own, 1), b.PREFETCHT0)
	}
	b.Label("onward")
}

// prefetchSample asks for L2 only, since a long row would not last in L1.
func (t *tile) prefetchSample(k reg.Register) {
	b.CMPQ(k, t.length("Ahead"))
	b.JGE(label("fetched"))
	row := t.sampleRow("Ahead", k, t.col)
	t.prefetchLines(at(row), b.PREFETCHT1)
	b.PREFETCHT1(at(row).Offset(t.vectors*t.bytes() - 8)) // an unaligned row spills into one more line
	for _, name := range []string{"Labels", "Table"} {
		entries := t.get(name)
		b.TESTQ(entries, entries)
		b.JZ(label("no" + name))
		b.PREFETCHT0(indexed(entries, copyOf(indexed(t.get("Ahead"), k, 8)), 8))
		b.Label("no" + name)
	}
	b.Label("fetched")
}

func (t *tile) neighbour(index operand.Mem) operand.Mem {
	m := b.GP64()
	b.MOVL(index, m.As32())
	b.IMULQ(t.stride, m)
	return indexed(t.x, m, 1)
}

// mix sums weight·(neighbour − x) into r.
func (t *tile) mix(k reg.Register, x, r []reg.VecVirtual) {
	end := t.get("First")
	b.ADDQ(k, end)
	b.MOVQ(indexed(t.get("Ptr"), end, 8).Offset(8), end)
	b.LEAQ(indexed(t.get("Index"), end, 4), end)
	b.CMPQ(t.edge, end)
	b.JEQ(label("mixed"))
	edges := func(name string, before func()) {
		b.Label(name)
		before()
		other, w := t.neighbour(at(t.edge)), t.broadcast(at(t.weight))
		for i := range x {
			diff := t.vector()
			b.VSUBPD(other.Offset(i*t.bytes()), x[i], diff)
			b.VFNMADD231PD(diff, w, r[i])
		}
		b.ADDQ(t.weightStep, t.weight)
		b.ADDQ(operand.U8(4), t.edge)
		b.CMPQ(t.edge, end)
		b.JNE(label(name))
	}
	reach := t.get("Reach")
	b.TESTQ(reach, reach)
	b.JZ(label("near"))
	edges("far", func() { t.prefetchLines(t.neighbour(indexed(t.edge, reach, 4)), b.PREFETCHT0) })
	b.JMP(label("mixed"))
	edges("near", func() {})
	b.Label("mixed")
}

// descend applies the gradient estimate and writes Next and Memory.
func (t *tile) descend(k reg.Register, x, r []reg.VecVirtual) {
	row := t.sampleRow("Drawn", k, t.col)
	fresh := t.broadcast(indexed(t.get("Fresh"), k, 8))
	store := t.broadcast(indexed(t.get("Store"), k, 8))
	ridge, dual := t.broadcast(t.at("Ridge")), t.broadcast(t.at("Dual"))
	var alpha reg.VecVirtual
	memory, next := t.element("Memory", t.col), t.element("Next", t.col)
	for i := range x {
		offset := i * t.bytes()
		var mask reg.Register
		if i == len(x)-1 {
			mask = t.tail
		}
		a := t.loadMasked(at(row).Offset(offset), mask)
		g := t.load(indexed(memory, t.own, 1).Offset(offset))
		b.VFNMADD231PD(r[i], dual, g)
		kept := t.load(g)
		b.VFMADD231PD(a, store, kept)
		b.VMOVUPD(kept, indexed(memory, t.own, 1).Offset(offset))
		b.VFMADD231PD(x[i], ridge, g)
		b.VFMADD231PD(a, fresh, g)
		if i == 0 { // only now is there a register for it in a full AVX2 tile
			alpha = t.broadcast(t.at("Alpha"))
		}
		b.VFNMADD231PD(g, alpha, r[i])
		b.VADDPD(x[i], r[i], r[i])
		b.VMOVUPD(r[i], indexed(next, t.own, 1).Offset(offset))
	}
}
