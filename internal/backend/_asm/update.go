package main

import (
	"fmt"
	"math/bits"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The update is bound by its number of instructions, above all on short rows and on a core
// that is shared. So all that can be is worked out once a call, or once a node.

// variant is which of backend.Update's options a kernel is for.
type variant string

const (
	plain     variant = ""
	withTable variant = "Table"
	withThen  variant = "Then"
)

var variants = []variant{plain, withTable, withThen}

// sized ends the name of a kernel for rows of so many vectors; 0 is any number.
func sized(vectors int) string {
	if vectors == 0 {
		return ""
	}
	return fmt.Sprint("x", vectors)
}

// updates emits each variant of backend.Update, for rows of so many vectors or, if 0, of any.
func updates(v isa, vectors int) {
	for _, kind := range variants {
		v.function("update"+string(kind)+v.name+sized(vectors), "(u *Update)")
		u := update{isa: v, args: loadArgs("u", "Update"), variant: kind, vectors: vectors, short: vectors > 0}
		u.start()
		repeat("node", u.k, u.length("Drawn"), u.node)
		finish()
		for k := 0; k < len(u.aside); k++ { // which may grow
			u.aside[k]()
		}
	}
}

// update is what lives through one kernel.
type update struct {
	isa
	args
	variant
	vectors int
	short   bool     // the row is one tile of that size
	aside   []func() // code for the rarer cases, which goes after the kernel

	k, ptr, index reg.Register // the node's place in Drawn; Ptr from First on; Index
	own           reg.Register // in bytes: the offset of the node's tile
	stride        operand.Mem  // in bytes too
	col           reg.Register // the tile's offset in its row; nil for a short row
	row, ahead    reg.Register // the starts of the node's rows of Rows: to read, and to prefetch

	sum                                      reg.VecVirtual // of the product with the next sample
	weight, alpha, shrink, dual, step, store scalar         // weight is Gain, times any common Weight; shrink is Alpha·Ridge; step is Alpha·Fresh
	tail                                     func() reg.Register

	slabs                map[string]reg.Register // those whose starts stay in registers
	soon                 operand.Mem             // the start of the row of Rows to move into L1
	options              reg.Register            // the bits below
	lastCol, lastVectors operand.Mem             // of the last tile
}

// The options that take a tile out of its straight line.
const (
	unusualEdges = 1 << iota // their weights differ, or state is prefetched
	unusualStep              // it has an Own or an Estimate, or is proximal
	directFetch              // of samples
)

// scalar yields a value in every lane.
type scalar func() reg.VecVirtual

// roomy reports whether scalars can stay in registers. If not, they are on the stack.
func (u *update) roomy() bool { return u.short && u.vectors <= 2 || u.lanes == 8 }

func (u *update) keep(r reg.VecVirtual) scalar {
	if u.roomy() {
		return func() reg.VecVirtual { return r }
	}
	slot := b.AllocLocal(8)
	b.VMOVSD(r.AsX(), slot)
	return func() reg.VecVirtual { return u.broadcast(slot) }
}

// tileVectors is how much of a row fits in registers beside its sums.
func (v isa) tileVectors() int { return map[int]int{4: 4, 8: 8}[v.lanes] }

// shortVectors is the longest row that has kernels of its own: 16 values, or one half vector.
func (v isa) shortVectors() int { return map[int]int{2: 1, 4: 4, 8: 2}[v.lanes] }

func log2(n int) operand.U8 { return operand.U8(bits.TrailingZeros(uint(n))) }

func (u *update) start() {
	u.k, u.own, u.index = counter(), u.get("First"), u.get("Index")
	u.ptr = u.element("Ptr", u.own)
	alpha := u.broadcast(u.at("Alpha"))
	u.alpha, u.shrink = u.keep(alpha), u.keep(u.product(alpha, u.broadcast(u.at("Ridge"))))
	u.dual = u.keep(u.broadcast(u.at("Dual")))

	u.findOptions()
	u.findTail()
	if u.short {
		u.rowsToBytes(u.own)
		u.slabs = map[string]reg.Register{"X": u.get("X"), "Memory": u.get("Memory")}
		return
	}
	stride := u.get("Stride")
	b.SHLQ(operand.U8(3), stride)
	u.stride = b.AllocLocal(8)
	b.MOVQ(stride, u.stride)
	b.IMULQ(u.stride, u.own)
	u.findLastTile()
}

func (u *update) findOptions() {
	u.options = counter()
	note := func(option int, unless string, fields ...string) {
		set := u.get(fields[0])
		for _, field := range fields[1:] {
			b.ORQ(u.at(field), set)
		}
		b.JZ(label(unless))
		b.ORQ(operand.U8(option), u.options)
		b.Label(unless)
	}
	note(unusualStep, "smooth", "Own", "Estimate", "Shrink", "Lower")
	note(unusualEdges, "near", "Reach", "Onward")
	b.CMPB(u.at("Direct"), operand.U8(0))
	b.JEQ(label("staged"))
	b.ORQ(operand.U8(directFetch), u.options)
	b.Label("staged")
	weight := u.broadcast(u.at("Gain"))
	b.CMPQ(u.length("Weight"), operand.U8(1))
	b.JEQ(label("equal"))
	b.ORQ(operand.U8(unusualEdges), u.options)
	b.JMP(label("weighed"))
	b.Label("equal")
	b.VMULPD(u.broadcast(at(u.get("Weight"))), weight, weight)
	b.Label("weighed")
	u.weight = u.keep(weight)
}

// branch goes to a label if an option is set.
func (u *update) branch(option int, to string) {
	b.TESTQ(operand.U32(option), u.options)
	b.JNZ(label(to))
}

func (u *update) findTail() {
	tail := u.lastMask(u.get("Width"))
	if u.tail = func() reg.Register { return tail }; !u.roomy() {
		slot := b.AllocLocal(u.bytes())
		b.VMOVUPD(tail, slot)
		u.tail = func() reg.Register { return u.load(slot) }
	}
}

func (u *update) findLastTile() {
	last := u.get("Width") // the last column
	b.DECQ(last)
	u.lastCol, u.lastVectors = b.AllocLocal(8), b.AllocLocal(8)
	b.SHRQ(log2(u.lanes), last)
	vectors := copyOf(last)
	b.ANDQ(operand.U32(u.tileVectors()-1), vectors)
	b.SUBQ(vectors, last)
	b.SHLQ(log2(u.bytes()), last)
	b.MOVQ(last, u.lastCol)
	b.INCQ(vectors)
	b.MOVQ(vectors, u.lastVectors)
}

// rowsToBytes multiplies n by the size of a row.
func (u *update) rowsToBytes(n reg.Register) {
	switch size := u.vectors * u.bytes(); {
	case !u.short:
		b.IMULQ(u.stride, n)
	case size&(size-1) == 0:
		b.SHLQ(log2(size), n)
	default:
		b.IMUL3Q(operand.U8(size), n, n)
	}
}

// inRow is the tile of a row that starts there.
func (u *update) inRow(start reg.Register) operand.Mem {
	if u.short {
		return at(start)
	}
	return indexed(start, u.col, 1)
}

// slab is the start of a slab like X. For a short row it must not be changed.
func (u *update) slab(field string) reg.Register {
	if start, ok := u.slabs[field]; ok {
		return start
	}
	return u.get(field)
}

// inSlab is the node's tile in one.
func (u *update) inSlab(field string) operand.Mem { return indexed(u.slab(field), u.own, 1) }

func (u *update) node() {
	u.startNode()
	if u.short {
		u.tile("row", u.vectors, true)
		b.ADDQ(operand.U32(u.vectors*u.bytes()), u.own)
	} else {
		u.tiles()
	}
	if u.variant == withThen {
		b.VMOVSD(u.total(u.sum), indexed(u.get("Z"), u.k, 8))
	}
}

func (u *update) startNode() {
	u.step = u.keep(u.product(u.alpha(), u.broadcast(indexed(u.get("Fresh"), u.k, 8))))
	u.store = u.keep(u.broadcast(indexed(u.get("Store"), u.k, 8)))
	if u.variant == withThen {
		u.sum, u.row = u.zero(), u.rowOf("Then", u.k)
	} else {
		u.row = u.rowOf("Drawn", u.k)
	}
	u.findAhead()
}

// tiles goes along a row: whole tiles, and then the code for the last one's size.
func (u *update) tiles() {
	whole := u.tileVectors()
	u.col = counter()
	b.CMPQ(u.col, u.lastCol)
	b.JEQ(label("last"))
	b.Label("tile")
	u.tile("whole", whole, false)
	b.ADDQ(operand.U32(whole*u.bytes()), u.col)
	b.ADDQ(operand.U32(whole*u.bytes()), u.own)
	b.CMPQ(u.col, u.lastCol)
	b.JLT(label("tile"))
	b.Label("last")
	u.lastTile(copyOf(u.lastVectors), 1, whole)
	b.Label("rowDone")
	b.SUBQ(u.col, u.own)
	b.ADDQ(u.stride, u.own)
}

// lastTile bisects the sizes from lo to hi.
func (u *update) lastTile(vectors reg.Register, lo, hi int) {
	if lo == hi {
		if u.tile(fmt.Sprint("last", lo), lo, true); lo < u.tileVectors() {
			b.JMP(label("rowDone"))
		}
		return
	}
	middle := (lo + hi) / 2
	above := fmt.Sprint("above", middle)
	b.CMPQ(vectors, operand.U8(middle))
	b.JGT(label(above))
	u.lastTile(vectors, lo, middle)
	b.Label(above)
	u.lastTile(vectors, middle+1, hi)
}

// tile steps some vectors of a row in registers. name starts its labels.
func (u *update) tile(name string, vectors int, last bool) {
	if !u.short {
		u.prefetchTile(name, vectors, last)
	}
	t, base := tile{update: u, name: name, last: last}, u.slab("X")
	for i := range vectors {
		t.x = append(t.x, u.load(indexed(base, u.own, 1).Offset(i*u.bytes())))
	}
	if !u.short {
		b.ADDQ(u.col, base)
	}
	t.r = u.zeros(vectors)
	t.mix(base)
	t.advance()
}
