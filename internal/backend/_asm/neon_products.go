package main

import "fmt"

// dots emits backend.Dots, with or without panels.
func (n *neon) dots() {
	const (
		count, x, stride, zs, width, panel gp  = 2, 3, 4, 5, 6, 7
		own, row, rest, left               gp  = 8, 9, 10, 11
		sums, z, a, b                      vec = 0, 4, 5, 6
	)
	n.function("dotsNEON", "(d *Dots)", 8)
	n.loadArgs("d", "Dots")
	n.withConstant("MOVD", 0, blockNode)
	n.getLength(count, "Drawn")
	n.get(x, "X")
	n.getBytes(stride, "Stride")
	n.get(zs, "Z")
	n.get(width, "Width")
	n.get(panel, "Panel")
	n.withConstant("CMP", 0, panel)
	n.op("CSEL", "EQ", width.String(), panel.String(), panel.String())
	n.countDown("node", count, func() {
		n.ofNode("MOVD", row.String(), "Drawn")
		n.rowOf(row, "Rows")
		n.regs("MOVD", x, own)
		n.regs("MOVD", width, rest)
		n.zero(z, 1)
		top := n.newLabel("panel")
		n.place(top)
		n.regs("CMP", panel, rest)
		n.op("CSEL", "LT", rest.String(), panel.String(), left.String())
		n.regs("SUB", left, rest)
		n.zero(sums, neonSums)
		n.columns("product", left, []gp{own, row}, func(slot int, move string) {
			n.op(move, own.at(slot*neonBytes), a.f())
			n.op(move, row.at(slot*neonBytes), b.f())
			n.addProduct(sums+vec(slot), a, b)
		})
		n.fold(sums, neonSums)
		n.op("FADDD", sums.f(), z.f())
		n.op("CBNZ", rest.String(), top)
		n.op("FMOVD.P", z.f(), zs.at(8))
		n.regs("ADD", stride, x)
		n.withConstant("ADD", 1, blockNode)
	})
	n.op("RET")
}

// params loads 8-byte arguments, from that offset in the frame on.
func (n *neon) params(offset int, first gp, names ...string) {
	for k, name := range names {
		if name != "" {
			n.op("MOVD", fmt.Sprintf("%s+%d(FP)", name, offset+8*k), (first + gp(k)).String())
		}
	}
}

// combine emits Ops.Combine, with a strip of dst in registers.
func (n *neon) combine() {
	const (
		dst, left, rows, stride, coef, count gp  = 1, 2, 4, 7, 8, 9
		row, factor, todo                    gp  = 10, 11, 12
		sums, values, c                      vec = 0, 8, 16
	)
	n.function("combineNEON", "(dst, rows []float64, stride int, coef []float64)", 80)
	n.params(0, dst, "dst_base", "dst_len", "", "rows_base", "", "", "stride", "coef_base", "coef_len")
	for _, cols := range []int{2 * neonTile, 2, 1} {
		vectors := (cols + 1) / 2
		read := func(first vec, base gp) {
			if cols == 1 {
				n.op("FMOVD", base.at(0), first.f())
			} else {
				n.load(first, vectors, base, 0)
			}
		}
		n.inGroups("strip", left, cols, func() {
			read(sums, dst)
			n.regs("MOVD", rows, row)
			n.regs("MOVD", coef, factor)
			n.regs("MOVD", count, todo)
			n.countDown("row", todo, func() {
				n.op("VLD1R.P", factor.at(8), "["+c.String()+"]")
				read(values, row)
				for i := range vec(vectors) {
					n.addProduct(sums+i, values+i, c)
				}
				n.addShifted(row, row, stride, 3)
			})
			if cols == 1 {
				n.op("FMOVD", sums.f(), dst.at(0))
			} else {
				n.store(sums, vectors, dst, 0)
			}
			n.withConstant("ADD", 8*cols, dst)
			n.withConstant("ADD", 8*cols, rows)
		})
	}
	n.op("RET")
}

// outer emits Ops.Outer, with a tile of Sum in registers: half the band by eight columns.
func (n *neon) outer() {
	const (
		rows, vectors                          = band / 2, 4
		sum, right, cols                   gp  = 1, 2, 3
		sumStride, leftStride, rightStride gp  = 4, 5, 6
		row, leftRow, rightRow, todo       gp  = 7, 8, 9, 10
		sums, values, factors              vec = 0, 16, 20
	)
	n.function("outerNEON", "(o *Outer)", 8)
	n.loadArgs("o", "Outer")
	n.get(sum, "Sum")
	n.get(right, "Right")
	n.get(cols, "Width")
	n.getBytes(sumStride, "SumStride")
	n.getBytes(leftStride, "LeftStride")
	n.getBytes(rightStride, "RightStride")
	n.inGroups("tile", cols, 2*vectors, func() {
		for first := 0; first < band; first += rows {
			eachRow := func(move func(first vec, count int, base gp, offset int)) {
				n.withConstant("MOVD", first, row)
				n.regs("MADD", sumStride, sum, row, row)
				for i := range vec(rows) {
					move(sums+i*vectors, vectors, row, 0)
					n.regs("ADD", sumStride, row)
				}
			}
			eachRow(n.load)
			n.get(leftRow, "Left")
			n.withConstant("ADD", 8*first, leftRow)
			n.regs("MOVD", right, rightRow)
			n.get(todo, "Depth")
			n.countDown("product", todo, func() {
				n.op("VLD4R.P", fmt.Sprintf("(%s)(%s)", leftRow, leftStride), fmt.Sprintf("[%s, %s, %s, %s]", factors, factors+1, factors+2, factors+3))
				n.load(values, vectors, rightRow, 0)
				n.regs("ADD", rightStride, rightRow)
				for k := range vec(rows * vectors) {
					n.addProduct(sums+k, values+k%vectors, factors+k/vectors)
				}
			})
			eachRow(n.store)
		}
		n.withConstant("ADD", vectors*neonBytes, sum)
		n.withConstant("ADD", vectors*neonBytes, right)
	})
	n.op("RET")
}

// prefetchVector emits Ops.Prefetch.
func (n *neon) prefetchVector() {
	const line, last gp = 1, 2
	n.function("prefetch", "(v []float64)", 24)
	n.params(0, line, "v_base", "v_len")
	n.addShifted(last, line, last, 3)
	n.withConstant("AND", -64, line)
	top := n.newLabel("line")
	n.place(top)
	n.prefetch(line, 1)
	n.withConstant("ADD", 64, line)
	n.regs("CMP", last, line)
	n.op("BLO", top)
	n.op("RET")
}

func (n *neon) peak() {
	const rounds, x = gp(1), vec(peakChains)
	n.function("peakNEON", "(rounds int)", 8)
	n.params(0, rounds, "rounds")
	n.zero(0, peakChains)
	n.op("FMOVD", "$0.75", x.f())
	n.spread(x)
	n.countDown("round", rounds, func() {
		for sum := range vec(peakChains) {
			n.addProduct(sum, x, x)
		}
	})
	n.op("RET")
}

// axpby emits Ops.Axpby.
func (n *neon) axpby() {
	const (
		dst, left, x, y       gp  = 1, 2, 4, 7
		a, b, value, products vec = 0, 1, 2, 3
	)
	n.function("axpbyNEON", "(dst, x, y []float64, a, b float64)", 88)
	n.params(0, dst, "dst_base", "dst_len", "", "x_base", "", "", "y_base")
	n.broadcast(a, "a+72(FP)")
	n.broadcast(b, "b+80(FP)")
	n.inGroups("vector", left, 2, func() {
		n.op("FMOVQ.P", x.at(neonBytes), value.f())
		n.op("FMOVQ.P", y.at(neonBytes), products.f())
		n.arithmetic("fmul", products, products, b)
		n.addProduct(products, value, a)
		n.op("FMOVQ.P", products.f(), dst.at(neonBytes))
	})
	n.op("RET")
}
