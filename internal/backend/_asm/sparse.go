package main

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// csrRows is the registers of a kernel over backend.Sparse. For the variant
// whose values are all 1, value is nil.
type csrRows struct {
	args
	vector, index, value, edge reg.Register
}

// overRows emits a kernel that runs row for every row, with its scalar's address.
func overRows(name string, ones bool, row func(c csrRows, scalar operand.Mem, end reg.Register)) {
	if ones {
		name += "Ones"
	}
	pair.function(name, "(s *Sparse)")
	c := csrRows{args: loadArgs("s", "Sparse")}
	ptr, scalars, k := c.get("Ptr"), c.get("Scalars"), counter()
	c.vector, c.index, c.edge = c.get("Vector"), c.get("Index"), copyOf(at(ptr))
	if !ones {
		c.value = c.get("Value")
	}
	repeat("row", k, c.length("Scalars"), func() { row(c, indexed(scalars, k, 8), copyOf(indexed(ptr, k, 8).Offset(8))) })
	b.RET()
}

// each calls body for the nonzeros of a row, with the vector's entry and the value.
func (c csrRows) each(end reg.Register, body func(slot int, entry, value operand.Mem)) {
	nonzero := func(slot int) {
		j := b.GP64()
		b.MOVL(indexed(c.index, c.edge, 4).Offset(4*slot), j.As32())
		body(slot, indexed(c.vector, j, 8), indexed(c.value, c.edge, 8).Offset(8*slot))
	}
	unrolled(c.edge, end, func() {}, nonzero)
}

func scalarAt(m operand.Mem) reg.VecVirtual {
	r := b.XMM()
	b.VMOVSD(m, r)
	return r
}

func sparseDots(ones bool) {
	overRows("sparseDots", ones, func(c csrRows, z operand.Mem, end reg.Register) {
		sums := pair.zeros(unroll)
		c.each(end, func(slot int, entry, value operand.Mem) {
			if ones {
				b.VADDSD(entry, sums[slot], sums[slot])
			} else {
				b.VFMADD231SD(entry, scalarAt(value), sums[slot])
			}
		})
		b.VMOVSD(fold(sums), z)
	})
}

func sparseCombine(ones bool) {
	overRows("sparseCombine", ones, func(c csrRows, scalar operand.Mem, end reg.Register) {
		coef := scalarAt(scalar)
		c.each(end, func(_ int, entry, value operand.Mem) {
			sum := scalarAt(entry)
			if ones {
				b.VADDSD(coef, sum, sum)
			} else {
				b.VFMADD231SD(value, coef, sum)
			}
			b.VMOVSD(sum, entry)
		})
	})
}

// unrolled emits body for k+slot up to n, in groups that each start with before.
func unrolled(k, n reg.Register, before func(), body func(slot int)) {
	strided("unrolled", k, n, unroll, func() {
		before()
		for slot := range unroll {
			body(slot)
		}
	})
	strided("single", k, n, 1, func() { body(0) })
}
