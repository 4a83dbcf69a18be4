package main

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// mixing is the part of a tile that sums over a node's edges.
type mixing struct {
	tile
	base   reg.Register // the tile of node 0
	e, end reg.Register
}

// mix sums weight·(neighbour − x) into r.
func (t tile) mix(base reg.Register) {
	ptr := indexed(t.ptr, t.k, 8)
	m := mixing{t, base, copyOf(ptr), copyOf(ptr.Offset(8))}
	t.branch(unusualEdges, t.name+"Unusual")
	m.equalEdges("Edge", func(int) {})
	b.Label(string(m.done()))
	t.aside = append(t.aside, m.unusual)
}

func (m mixing) done() operand.LabelRef { return label(m.name + "Mixed") }

// unusual is for edges of unequal weights, and for prefetching.
func (m mixing) unusual() {
	b.Label(m.name + "Unusual")
	m.prefetchState(m.name, len(m.x))
	later := m.get("Reach")
	b.LEAQ(indexed(m.index, later, 4), later)
	fetch := func(into func(operand.Op)) func(on int) {
		return func(on int) { m.prefetchLines(into, m.neighbour(later, on), len(m.x)) }
	}
	b.CMPQ(m.length("Weight"), operand.U8(1))
	b.JNE(label(m.name + "Unequal"))
	b.CMPB(m.at("Far"), operand.U8(0))
	b.JNE(label(m.name + "FromFar"))
	m.equalEdges("Shared", fetch(b.PREFETCHT0))
	b.JMP(m.done())
	b.Label(m.name + "FromFar")
	m.equalEdges("Far", fetch(b.PREFETCHT1))
	b.JMP(m.done())

	b.Label(m.name + "Unequal")
	b.CMPQ(m.e, m.end)
	b.JEQ(m.done())
	b.CMPQ(later, m.index)
	b.JEQ(label(m.name + "Near"))
	repeat(m.name+"Fetch", m.e, m.end, func() { fetch(b.PREFETCHT0)(0) })
	b.MOVQ(indexed(m.ptr, m.k, 8), m.e)
	b.Label(m.name + "Near")
	m.unequalEdges()
	gain := m.weight()
	for _, r := range m.r {
		b.VMULPD(gain, r, r)
	}
	b.JMP(m.done())
}

// neighbour is the tile at the far end of the edge e+on.
func (m mixing) neighbour(index reg.Register, on int) operand.Mem {
	row := b.GP64()
	b.MOVL(indexed(index, m.e, 4).Offset(4*on), row.As32())
	m.rowsToBytes(row)
	return indexed(m.base, row, 1)
}

// edge adds the term of the edge e+on to sums.
func (m mixing) edge(on int, weight reg.VecVirtual, sums []reg.VecVirtual) {
	other := m.neighbour(m.index, on)
	for i, x := range m.x {
		diff := m.vector()
		b.VSUBPD(other.Offset(i*m.bytes()), x, diff)
		b.VFNMADD231PD(diff, weight, sums[i])
	}
}

// inGroups emits a loop over the edges: one at a time until the rest make whole groups of that
// size, then between, and then each group.
func (m mixing) inGroups(loop string, size int, one, between, group func()) {
	loop = m.name + loop
	count := copyOf(m.end)
	b.SUBQ(m.e, count)
	b.JEQ(m.done())
	b.TESTQ(operand.U32(size-1), count)
	b.JNZ(label(loop + "Odd"))
	b.Label(loop + "Even")
	between()
	b.Label(loop)
	group()
	b.ADDQ(operand.U8(size), m.e)
	b.CMPQ(m.e, m.end)
	b.JLT(label(loop))
	m.aside = append(m.aside, func() {
		b.Label(loop + "Odd")
		one()
		b.INCQ(m.e)
		b.DECQ(count)
		b.JEQ(m.done())
		b.TESTQ(operand.U32(size-1), count)
		b.JZ(label(loop + "Even"))
		b.JMP(label(loop + "Odd"))
	})
}

// inFlight is how many terms a very short row adds up among themselves before they go into r, so
// that it does not wait for each in turn. A longer row may be a panel, which must round as a long row does.
func (m mixing) inFlight() int {
	if m.short && len(m.x) == 1 {
		return 2
	}
	return 1
}

// equalEdges takes two neighbours y and z as (2x − y) − z, which saves one operation in four.
// Near consensus that is as exact as two differences, since 2x − y is about x.
func (m mixing) equalEdges(loop string, fetch func(on int)) {
	w, twice := m.weight(), make([]reg.VecVirtual, len(m.x))
	pair := func(on int) func(i int) reg.VecVirtual {
		fetch(on)
		fetch(on + 1)
		y, z := m.neighbour(m.index, on), m.neighbour(m.index, on+1)
		return func(i int) reg.VecVirtual {
			diff := m.vector()
			b.VSUBPD(y.Offset(i*m.bytes()), twice[i], diff)
			b.VSUBPD(z.Offset(i*m.bytes()), diff, diff)
			return diff
		}
	}
	m.inGroups(loop, 2*m.inFlight(), func() {
		fetch(0)
		m.edge(0, w, m.r)
	}, func() {
		for i, x := range m.x {
			twice[i] = m.vector()
			b.VADDPD(x, x, twice[i])
		}
	}, func() {
		first := pair(0)
		for i, r := range m.r {
			diff := first(i)
			if m.inFlight() > 1 {
				b.VADDPD(pair(2)(i), diff, diff)
			}
			b.VFNMADD231PD(diff, w, r)
		}
	})
}

func (m mixing) unequalEdges() {
	m.name += "Weighted" // so that done is still before the gain
	defer b.Label(string(m.done()))
	weights := m.get("Weight")
	edge := func(on int, sums []reg.VecVirtual) {
		m.edge(on, m.broadcast(indexed(weights, m.e, 8).Offset(8*on)), sums)
	}
	one := func() { edge(0, m.r) }
	if m.inFlight() == 1 {
		repeat(m.name+"Each", m.e, m.end, one)
		return
	}
	m.inGroups("Each", 2*m.inFlight(), one, func() {}, func() {
		sum := m.zeros(1)
		for on := range 2 * m.inFlight() {
			edge(on, sum)
		}
		b.VADDPD(sum[0], m.r[0], m.r[0])
	})
}
