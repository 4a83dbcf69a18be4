package main

import (
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// unroll is the number of independent sums in a long product.
const unroll = 4

// products emits a kernel for backend.Dots. start runs once, and returns the product
// of one row of X with one sample.
func products(v isa, name string, start func(d args, width reg.Register) func(x, row reg.Register) reg.Register) {
	v.function(name, "(d *Dots)")
	d := loadArgs("d", "Dots")
	x, z, stride, k := d.get("X"), d.get("Z"), d.get("Stride"), counter()
	product := start(d, d.get("Width"))
	repeat("node", k, d.length("Drawn"), func() {
		b.VMOVSD(product(x, d.rowOf("Drawn", k)), indexed(z, k, 8))
		b.LEAQ(indexed(x, stride, 8), x)
	})
	finish()
}

// shortDots is for rows of so many vectors.
func shortDots(v isa, vectors int) {
	products(v, "dots"+v.name+sized(vectors), func(d args, width reg.Register) func(x, row reg.Register) reg.Register {
		tail := v.lastMask(width)
		return func(x, row reg.Register) reg.Register {
			follow(d, row)
			sum, last := v.zero(), (vectors-1)*v.bytes()
			for offset := 0; offset < last; offset += v.bytes() {
				b.VFMADD231PD(at(x).Offset(offset), v.load(at(row).Offset(offset)), sum)
			}
			trainPrefetcher(at(row).Offset(last))
			b.VFMADD231PD(v.loadMasked(at(row).Offset(last), tail), v.loadMasked(at(x).Offset(last), tail), sum)
			return v.total(sum)
		}
	})
}

func dots(v isa) {
	products(v, "dots"+v.name, func(_ args, width reg.Register) func(x, row reg.Register) reg.Register {
		mask := v.tailMask(width)
		return func(x, row reg.Register) reg.Register { return v.total(longDot(v, x, row, width, mask)) }
	})
}

// panelDots has one sum a panel, as the update has. The panels' sums overlap in time.
func panelDots(v isa) {
	products(v, "panelDots"+v.name, func(d args, width reg.Register) func(x, row reg.Register) reg.Register {
		mask := v.tailMask(width)
		return func(x, row reg.Register) reg.Register {
			z, j, end := pair.zero(), counter(), counter()
			b.Label("panel")
			b.ADDQ(d.at("Panel"), end)
			b.CMPQ(end, width)
			b.CMOVQGT(width, end)
			sum := v.zero()
			v.columns(j, end, mask, func(mask reg.Register, _ string) {
				b.VFMADD231PD(indexed(x, j, 8), v.loadMasked(indexed(row, j, 8), mask), sum)
			})
			b.VADDSD(v.total(sum), z, z)
			b.CMPQ(end, width)
			b.JLT(label("panel"))
			return z
		}
	})
}

// fold adds the independent sums into the first, and returns it.
func fold(sums []reg.VecVirtual) reg.VecVirtual {
	b.VADDPD(sums[1], sums[0], sums[0])
	b.VADDPD(sums[3], sums[2], sums[2])
	b.VADDPD(sums[2], sums[0], sums[0])
	return sums[0]
}

func longDot(v isa, x, row, width, tail reg.Register) reg.VecVirtual {
	sums, j := v.zeros(unroll), counter()
	strided("unrolled", j, width, unroll*v.lanes, func() {
		for i, sum := range sums {
			b.VFMADD231PD(indexed(row, j, 8).Offset(i*v.bytes()), v.load(indexed(x, j, 8).Offset(i*v.bytes())), sum)
		}
	})
	fold(sums)
	v.columns(j, width, tail, func(mask reg.Register, _ string) {
		trainPrefetcher(indexed(row, j, 8))
		b.VFMADD231PD(v.loadMasked(indexed(row, j, 8), mask), v.loadMasked(indexed(x, j, 8), mask), sums[0])
	})
	return sums[0]
}

// combine emits Ops.Combine, with a strip of dst in registers.
func combine(v isa) {
	v.function("combine"+v.name, "(dst, rows []float64, stride int, coef []float64)")
	dst, width := b.Load(b.Param("dst").Base(), b.GP64()), b.Load(b.Param("dst").Len(), b.GP64())
	rows, stride := b.Load(b.Param("rows").Base(), b.GP64()), b.Load(b.Param("stride"), b.GP64())
	coef, count := b.Load(b.Param("coef").Base(), b.GP64()), b.Load(b.Param("coef").Len(), b.GP64())
	j := counter()
	strip := func(vectors int, mask reg.Register, name string) {
		sums := make([]reg.VecVirtual, vectors)
		for i := range sums {
			sums[i] = v.loadMasked(indexed(dst, j, 8).Offset(i*v.bytes()), mask)
		}
		row, k := b.GP64(), counter()
		b.LEAQ(indexed(rows, j, 8), row)
		repeat(name+"Row", k, count, func() {
			c := v.broadcast(indexed(coef, k, 8))
			for i, sum := range sums {
				b.VFMADD231PD(v.loadMasked(at(row).Offset(i*v.bytes()), mask), c, sum)
			}
			b.LEAQ(indexed(row, stride, 8), row)
		})
		for i, sum := range sums {
			v.storeMasked(sum, mask, indexed(dst, j, 8).Offset(i*v.bytes()))
		}
	}
	strided("unrolled", j, width, unroll*v.lanes, func() { strip(unroll, nil, "unrolled") })
	v.columns(j, width, v.tailMask(width), func(mask reg.Register, name string) { strip(1, mask, name) })
	finish()
}

// peak emits nothing but independent multiply-adds, as many as peakChains.
func peak(v isa) {
	v.function("peak"+v.name, "(rounds int)")
	rounds := b.Load(b.Param("rounds"), b.GP64())
	sums, x := v.zeros(peakChains), v.constant(0.75)
	b.Label("round")
	for _, sum := range sums {
		b.VFMADD231PD(x, x, sum)
	}
	b.SUBQ(operand.U8(1), rounds)
	b.JGT(label("round"))
	finish()
}

// axpby emits Ops.Axpby.
func axpby(v isa) {
	v.function("axpby"+v.name, "(dst, x, y []float64, a, b float64)")
	start := func(param string) reg.Register { return b.Load(b.Param(param).Base(), b.GP64()) }
	factor := func(param string) reg.VecVirtual {
		r := v.vector()
		b.VBROADCASTSD(b.Load(b.Param(param), b.XMM()), r)
		return r
	}
	dst, x, y, n := start("dst"), start("x"), start("y"), b.Load(b.Param("dst").Len(), b.GP64())
	first, second, j := factor("a"), factor("b"), counter()
	v.columns(j, n, v.tailMask(n), func(mask reg.Register, _ string) {
		sum := v.product(v.loadMasked(indexed(y, j, 8), mask), second)
		b.VFMADD231PD(v.loadMasked(indexed(x, j, 8), mask), first, sum)
		v.storeMasked(sum, mask, indexed(dst, j, 8))
	})
	finish()
}
