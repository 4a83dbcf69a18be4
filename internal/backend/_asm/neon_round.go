package main

import "fmt"

// The registers of backend.Rounding.
const (
	rRows, rX, rCopy, rStride gp  = 2, 3, 4, 5
	rCol, rLast, rLevels      gp  = 6, 7, 8 // the first two in bytes; rLast is the last vector's
	vChange, vCopy            vec = 0, 1
)

// atColumn is the address of a row's present vector, until temp changes.
func (n *neon) atColumn(row gp) string {
	n.regs("ADD", rCol, row, temp)
	return temp.at(0)
}

// roundRows emits a kernel. In each row it runs start, vector on all but the last vector, and end on that.
func (n *neon) roundRows(name string, start, vector, end func()) {
	n.function(name+"NEON", "(r *Rounding)", 8)
	n.loadArgs("r", "Rounding")
	n.withConstant("MOVD", 0, blockNode)
	n.getLength(rRows, "Cell")
	n.get(rX, "X")
	n.get(rCopy, "Copy")
	n.get(rLevels, "Levels")
	n.getBytes(rStride, "Stride")
	n.getBytes(rLast, "Width")
	n.withConstant("SUB", 1, rLast)
	n.withConstant("AND", -neonBytes, rLast)
	load := func() {
		n.op("FMOVQ", n.atColumn(rX), vChange.f())
		n.op("FMOVQ", n.atColumn(rCopy), vCopy.f())
	}
	n.countDown("row", rRows, func() {
		start()
		n.withConstant("MOVD", 0, rCol)
		n.unlessZero(rLast, func() {
			top := n.newLabel("vector")
			n.place(top)
			load()
			vector()
			n.withConstant("ADD", neonBytes, rCol)
			n.regs("CMP", rLast, rCol)
			n.op("BLT", top)
		})
		load()
		end()
		n.regs("ADD", rStride, rX)
		n.regs("ADD", rStride, rCopy)
		n.withConstant("ADD", 1, blockNode)
	})
	n.op("RET")
}

// ranges emits Ops.Ranges.
func (n *neon) ranges() {
	const most vec = 2
	vector := func() {
		n.arithmetic("fabd", vChange, vChange, vCopy)
		n.arithmetic("fmax", most, most, vChange)
	}
	n.roundRows("ranges", func() { n.zero(most, 1) }, vector, func() {
		vector()
		n.arithmetic("fmaxp", most, most)
		n.get(temp, "Cell")
		n.op("FMOVD", most.f(), fmt.Sprintf("(%s)(%s<<3)", temp, blockNode))
	})
}

// round emits Ops.Round.
func (n *neon) round() {
	const cell, inverse, half vec = 2, 3, 4
	vector := func() {
		n.arithmetic("fsub", vChange, vChange, vCopy)
		n.arithmetic("fmul", vChange, vChange, inverse)
		n.arithmetic("frintm", vChange, vChange)
		n.op("FMOVQ", vChange.f(), n.atColumn(rLevels))
		n.arithmetic("fadd", vChange, vChange, half)
		n.addProduct(vCopy, vChange, cell)
		n.op("FMOVQ", vCopy.f(), n.atColumn(rCopy))
	}
	n.roundRows("round", func() {
		n.ofNode("FMOVD", cell.f(), "Cell")
		n.spread(cell)
		n.ofNode("FMOVD", inverse.f(), "Inverse")
		n.spread(inverse)
		n.broadcast(half, "$0.5")
	}, vector, func() {
		n.get(temp, "Width")
		n.skipIf("TBZ", []string{"$0", temp.String()}, func() { n.op("FMOVD", cell.f(), cell.f()) }) // the padding gets a cell of zero
		vector()
		n.getBytes(temp, "LevelStride")
		n.regs("ADD", temp, rLevels)
	})
}
