package main

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// mixing is the part of an update's tile that sums over a node's edges.
type mixing struct {
	*update
	name   string       // starts its labels
	base   reg.Register // the tile of node 0
	e, end reg.Register
	x      []reg.VecVirtual
	chains [][]reg.VecVirtual // edges are dealt out to these sums in turn
}

// chainCount keeps a very short row from waiting for each multiply-add in turn. A longer
// row may be a panel, which must round as a long row does.
func (u *update) chainCount() int {
	const inFlight, longestRow = 4, 8
	if u.short && u.vectors*u.lanes <= longestRow {
		return inFlight / u.vectors
	}
	return 1
}

// mix sums weight·(neighbour − x) into r.
func (u *update) mix(name string, base reg.Register, x, r []reg.VecVirtual) {
	ptr := indexed(u.ptr, u.k, 8)
	m := mixing{u, name, base, copyOf(ptr), copyOf(ptr.Offset(8)), x, [][]reg.VecVirtual{r}}
	for len(m.chains) < u.chainCount() {
		m.chains = append(m.chains, u.zeros(len(r)))
	}
	b.CMPQ(m.e, m.end)
	b.JEQ(m.done())
	b.CMPQ(u.usual, operand.U8(0))
	b.JEQ(label(name + "Unusual"))
	w := u.weight()
	m.edges("Edge", func(int) reg.VecVirtual { return w })
	b.Label(string(m.done()))
	for half := len(m.chains) / 2; half > 0; half /= 2 {
		for k, chain := range m.chains[:half] {
			for i, sum := range chain {
				b.VADDPD(m.chains[half+k][i], sum, sum)
			}
		}
	}
	u.aside = append(u.aside, m.unusual)
}

func (m *mixing) done() operand.LabelRef { return label(m.name + "Mixed") }

// unusual is for edges of unequal weights, and for prefetching.
func (m *mixing) unusual() {
	b.Label(m.name + "Unusual")
	m.prefetchState(m.name, len(m.x))
	later := m.get("Reach")
	b.LEAQ(indexed(m.index, later, 4), later)
	fetch := func(on int) { m.prefetchLines(m.neighbour(later, on), len(m.x)) }
	b.CMPQ(m.length("Weight"), operand.U8(1))
	b.JNE(label(m.name + "Unequal"))
	w := m.weight()
	m.edges("Far", func(on int) reg.VecVirtual {
		fetch(on)
		return w
	})
	b.JMP(m.done())

	b.Label(m.name + "Unequal")
	b.CMPQ(later, m.index)
	b.JEQ(label(m.name + "Near"))
	repeat(m.name+"Fetch", m.e, m.end, func() { fetch(0) })
	b.MOVQ(indexed(m.ptr, m.k, 8), m.e)
	b.Label(m.name + "Near")
	weights := m.get("Weight")
	m.edges("Each", func(on int) reg.VecVirtual { return m.broadcast(indexed(weights, m.e, 8).Offset(8 * on)) })
	b.JMP(m.done())
}

// neighbour is the tile at the far end of the edge e+on.
func (m *mixing) neighbour(index reg.Register, on int) operand.Mem {
	row := b.GP64()
	b.MOVL(indexed(index, m.e, 4).Offset(4*on), row.As32())
	m.rowsToBytes(row)
	return indexed(m.base, row, 1)
}

// edges emits a loop over the node's edges, of which there are some. The loops with and
// without prefetches must round alike.
func (m *mixing) edges(loop string, weight func(on int) reg.VecVirtual) {
	edge := func(on int, chain []reg.VecVirtual) {
		w, other := weight(on), m.neighbour(m.index, on)
		for i, x := range m.x {
			diff := m.vector()
			b.VSUBPD(other.Offset(i*m.bytes()), x, diff)
			b.VFNMADD231PD(diff, w, chain[i])
		}
	}
	loop = m.name + loop
	rest := len(m.chains) - 1
	if rest == 0 {
		repeat(loop, m.e, m.end, func() { edge(0, m.chains[0]) })
		return
	}
	// strided would do, but its extra instruction a pass shows in a loop this short.
	b.SUBQ(operand.U8(rest), m.end)
	b.CMPQ(m.e, m.end)
	b.JGE(label(loop + "Rest"))
	b.Label(loop)
	for on, chain := range m.chains {
		edge(on, chain)
	}
	b.ADDQ(operand.U8(len(m.chains)), m.e)
	b.CMPQ(m.e, m.end)
	b.JLT(label(loop))
	b.Label(loop + "Rest")
	b.SUBQ(m.e, m.end) // now the edges that are left, less rest
	for on, chain := range m.chains[:rest] {
		b.CMPQ(m.end, operand.I8(on-rest))
		b.JEQ(m.done())
		edge(on, chain)
	}
}
