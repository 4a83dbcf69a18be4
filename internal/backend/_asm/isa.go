package main

import (
	"fmt"
	"math"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// isa is a vector width. Half is AVX2 on two lanes, for rows that short.
type isa struct {
	name  string
	lanes int
}

func (v isa) bytes() int { return 8 * v.lanes }

func (v isa) vector() reg.VecVirtual {
	switch v.lanes {
	case 2:
		return b.XMM()
	case 4:
		return b.YMM()
	}
	return b.ZMM()
}

func (v isa) zero() reg.VecVirtual {
	r := v.vector()
	b.VXORPD(r, r, r)
	return r
}

func (v isa) zeros(n int) []reg.VecVirtual {
	list := make([]reg.VecVirtual, n)
	for k := range list {
		list[k] = v.zero()
	}
	return list
}

func (v isa) load(m operand.Op) reg.VecVirtual {
	r := v.vector()
	b.VMOVUPD(m, r)
	return r
}

func (v isa) broadcast(m operand.Mem) reg.VecVirtual {
	r := v.vector()
	if v.lanes == 2 {
		b.VMOVDDUP(m, r)
	} else {
		b.VBROADCASTSD(m, r)
	}
	return r
}

var globals = map[string]operand.Mem{}

func global(name string, words ...uint64) operand.Mem {
	if _, ok := globals[name]; !ok {
		globals[name] = b.StaticGlobal(name)
		b.DataAttributes(attr.RODATA | attr.NOPTR)
		for k, w := range words {
			b.AddDatum(8*k, operand.U64(w))
		}
	}
	return globals[name]
}

func (v isa) constant(x float64) reg.VecVirtual {
	bits := math.Float64bits(x)
	return v.broadcast(global(fmt.Sprintf("f%016x", bits), bits))
}

// mask selects the first count lanes, for 0 <= count <= lanes. Samples belong to
// the user and have no padding, so their last vector is read through one.
func (v isa) mask(count reg.Register) reg.Register {
	const on = math.MaxUint64
	window := b.GP64()
	b.LEAQ(global("laneMask", on, on, on, on, on, on, on, on, 0, 0, 0, 0, 0, 0, 0, 0), window)
	back := copyOf(count)
	b.NEGQ(back)
	m := v.load(indexed(window, back, 8).Offset(64))
	if v.lanes < 8 {
		return m
	}
	k := b.K()
	b.VPMOVQ2M(m, k)
	return k
}

// tailMask selects the n mod lanes values that follow the whole vectors.
func (v isa) tailMask(n operand.Op) reg.Register {
	count := copyOf(n)
	b.ANDQ(operand.U32(v.lanes-1), count)
	return v.mask(count)
}

// lastMask selects the lanes of the last vector of n values, from one to all. It destroys n.
func (v isa) lastMask(n reg.Register) reg.Register {
	b.DECQ(n)
	b.ANDQ(operand.U32(v.lanes-1), n)
	b.INCQ(n)
	return v.mask(n)
}

// loadMasked is load when mask is nil.
func (v isa) loadMasked(m operand.Mem, mask reg.Register) reg.VecVirtual {
	if mask == nil {
		return v.load(m)
	}
	r := v.vector()
	if v.lanes == 8 {
		b.VMOVUPD_Z(m, mask, r)
	} else {
		b.VMASKMOVPD(m, mask, r)
	}
	return r
}

func (v isa) storeMasked(r reg.VecVirtual, mask reg.Register, m operand.Mem) {
	switch {
	case mask == nil:
		b.VMOVUPD(r, m)
	case v.lanes == 8:
		b.VMOVUPD(r, mask, m)
	default:
		b.VMASKMOVPD(r, mask, m)
	}
}

// total adds up the lanes of sum, which it destroys.
func (v isa) total(sum reg.VecVirtual) reg.Register { return v.fold(sum, b.VADDPD) }

// fold is total for any operation.
func (v isa) fold(sum reg.VecVirtual, op func(...operand.Op)) reg.Register {
	high := b.YMM()
	switch v.lanes {
	case 8:
		b.VEXTRACTF64X4(operand.U8(1), sum, high)
		op(high, sum.AsY(), sum.AsY())
		b.VEXTRACTF64X2(operand.U8(1), sum.AsY(), high.AsX())
	case 4:
		b.VEXTRACTF128(operand.U8(1), sum, high.AsX())
	}
	if v.lanes > 2 {
		op(high.AsX(), sum.AsX(), sum.AsX())
	}
	b.VUNPCKHPD(sum.AsX(), sum.AsX(), high.AsX())
	op(high.AsX(), sum.AsX(), sum.AsX())
	return sum.AsX()
}

// columns runs body over the columns from j up to n: on whole vectors, then
// once under the tail mask if any columns are left.
func (v isa) columns(j reg.Register, n operand.Op, tail reg.Register, body func(mask reg.Register, name string)) {
	strided("whole", j, n, v.lanes, func() { body(nil, "whole") })
	b.CMPQ(j, n)
	b.JGE(label("columnsDone"))
	body(tail, "tail")
	b.Label("columnsDone")
}
