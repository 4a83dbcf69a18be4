package main

import "fmt"

// The registers of backend.Update.
const (
	uCount, uOwn, uStride           gp  = 2, 3, 4 // uOwn is the offset of the node's row, in bytes
	uCol, uLastCol, uLastVectors    gp  = 5, 6, 7
	uPtr, uIndex, uWeights, uStep   gp  = 8, 9, 10, 11 // uStep is 0 if all edges weigh the same
	uRow, uIncoming, uAhead, uWidth gp  = 12, 13, 14, 15
	uBase, uEdge, uEnd, uWeight     gp  = 19, 20, 21, 22
	uOther, uMemory, uNext, uLeft   gp  = 17, 23, 24, 25
	vX, vR, vTemp, vSum             vec = 0, 8, 16, 22 // runs of 8, 8, 4 and neonSums
	vAlpha, vShrink, vDual          vec = 26, 27, 28
	vStep, vStore, vWeight          vec = 29, 30, 31

	vRidge, vFresh, vScale vec = 20, 21, vWeight // with an Estimate

	neonTile = 8
)

// neonUpdate follows the amd64 kernel, type update.
type neonUpdate struct {
	*neon
	variant
	one bool
}

func (n *neon) update(kind variant, one bool) {
	u, sums := neonUpdate{n, kind, one}, neonSums
	name := "update" + string(kind) + "NEON"
	if one {
		sums, name = 1, name+sized(1)
	}
	n.function(name, "(u *Update)", 8)
	n.loadArgs("u", "Update")
	u.start()
	n.countDown("node", uCount, func() {
		u.startNode(sums)
		if one {
			u.tile(1, true)
		} else {
			u.tiles()
		}
		if kind == withThen {
			n.fold(vSum, sums)
			n.get(temp, "Z")
			n.op("FMOVD", vSum.f(), fmt.Sprintf("(%s)(%s<<3)", temp, blockNode))
		}
		n.regs("ADD", uStride, uOwn)
		n.withConstant("ADD", 1, blockNode)
		n.withConstant("ADD", 8, uPtr)
	})
	n.op("RET")
}

func (u neonUpdate) start() {
	u.withConstant("MOVD", 0, blockNode)
	u.getLength(uCount, "Drawn")
	u.getBytes(uStride, "Stride")
	u.get(uOwn, "First")
	u.get(uPtr, "Ptr")
	u.addShifted(uPtr, uPtr, uOwn, 3)
	u.regs("MUL", uStride, uOwn)
	u.get(uIndex, "Index")
	u.get(uWeights, "Weight")
	u.getLength(temp, "Weight")
	u.withConstant("CMP", 1, temp)
	u.op("CSET", "GT", uStep.String())
	u.withConstant("LSL", 3, uStep)
	u.broadcast(vAlpha, u.field("Alpha", 0))
	u.broadcast(vDual, u.field("Dual", 0))
	u.broadcast(vShrink, u.field("Ridge", 0))
	u.arithmetic("fmul", vShrink, vShrink, vAlpha)

	u.get(uWidth, "Width")
	u.withConstant("SUB", 1, uWidth, temp)
	u.withConstant("LSR", 1, temp) // the last vector
	u.withConstant("AND", neonTile-1, temp, uLastVectors)
	u.regs("SUB", uLastVectors, temp, uLastCol)
	u.withConstant("LSL", 4, uLastCol)
	u.withConstant("ADD", 1, uLastVectors)
}

func (u neonUpdate) startNode(sums int) {
	u.withConstant("MOVD", 0, uCol)
	u.ofNode("FMOVD", vStep.f(), "Fresh")
	u.spread(vStep)
	u.arithmetic("fmul", vStep, vStep, vAlpha)
	u.ofNode("FMOVD", vStore.f(), "Store")
	u.spread(vStore)
	switch u.variant {
	case withThen:
		u.zero(vSum, sums)
		u.ofNode("MOVD", uIncoming.String(), "Then")
		u.rowOf(uIncoming, "Rows")
		u.get(uRow, "Held")
		u.regs("ADD", uOwn, uRow)
	case withTable:
		u.get(temp, "Gradients")
		u.regs("MADD", uStride, temp, blockNode, uIncoming)
		fallthrough
	case plain:
		u.ofNode("MOVD", uRow.String(), "Drawn")
		u.rowOf(uRow, "Rows")
	}
	u.findAhead()
}

func (u neonUpdate) findAhead() {
	u.withConstant("MOVD", 0, uAhead)
	u.getLength(temp, "Ahead")
	u.regs("CMP", temp, blockNode)
	u.skipIf("BGE", nil, func() {
		u.ofNode("MOVD", uAhead.String(), "Ahead")
		done := u.newLabel("entries")
		for k := range scalarArrays {
			u.op("MOVD", u.field("Scalars", k*sliceBytes), temp.String())
			u.op("CBZ", temp.String(), done)
			u.addShifted(temp, temp, uAhead, 3)
			u.prefetch(temp, 1)
		}
		u.place(done)
		u.rowOf(uAhead, "AheadRows")
	})
}

func (n *neon) prefetch(base gp, vectors int) {
	for offset := 0; offset < vectors*neonBytes; offset += 64 {
		n.op("PRFM", base.at(offset), "PLDL1KEEP")
	}
}

func (u neonUpdate) tiles() {
	u.unlessZero(uLastCol, func() {
		top := u.newLabel("tile")
		u.place(top)
		u.tile(neonTile, false)
		u.withConstant("ADD", neonTile*neonBytes, uCol)
		u.withConstant("ADD", neonTile*neonBytes, uRow)
		u.withConstant("ADD", neonTile*neonBytes, uIncoming)
		u.regs("CMP", uLastCol, uCol)
		u.op("BLT", top)
	})
	done := u.newLabel("rowDone")
	u.lastTile(1, neonTile, done)
	u.place(done)
}

func (u neonUpdate) lastTile(lo, hi int, done string) {
	if lo == hi {
		u.tile(lo, true)
		u.op("JMP", done)
		return
	}
	middle := (lo + hi) / 2
	u.withConstant("CMP", middle, uLastVectors)
	u.skipIf("BGT", nil, func() { u.lastTile(lo, middle, done) })
	u.lastTile(middle+1, hi, done)
}

func (u neonUpdate) tile(vectors int, last bool) {
	u.unlessZero(uAhead, func() {
		u.regs("ADD", uCol, uAhead, temp)
		if u.prefetch(temp, vectors); last { // an unaligned row spills into one more line
			u.op("PRFM", temp.at(vectors*neonBytes-8), "PLDL1KEEP")
		}
	})
	for k, r := range []gp{uBase, uMemory, uNext} {
		u.get(r, []string{"X", "Memory", "Next"}[k])
		u.regs("ADD", uCol, r)
	}
	u.regs("ADD", uOwn, uBase, uOther)
	u.regs("ADD", uOwn, uMemory)
	u.regs("ADD", uOwn, uNext)
	u.load(vX, vectors, uOther, 0)
	u.zero(vR, vectors)
	u.get(uEdge, "Onward")
	u.unlessZero(uEdge, func() {
		for _, r := range []gp{uOther, uMemory, uNext} {
			u.addShifted(temp, r, uEdge, 3)
			u.prefetch(temp, vectors)
		}
	})
	u.mix(vectors)
	u.get(uOther, "Own")
	u.unlessZero(uOther, func() {
		u.regs("ADD", uOwn, uOther)
		u.regs("ADD", uCol, uOther)
		u.load(vX, vectors, uOther, 0)
	})
	eachVector := func(emit func(i int, last bool)) {
		for i := range vectors {
			emit(i, last && i == vectors-1)
		}
	}
	stepped := u.newLabel("stepped")
	u.get(uOther, "Estimate")
	u.unlessZero(uOther, func() {
		u.startEstimate()
		eachVector(u.descendByEstimate)
		u.op("JMP", stepped)
	})
	eachVector(u.descend)
	u.place(stepped)
	u.shrinkAndClamp(vectors)
	if u.store(vR, vectors, uNext, 0); u.variant == withThen {
		eachVector(u.takeIn)
	}
}

func (u neonUpdate) mix(vectors int) {
	edges := func(name string, index, count gp, body func()) {
		u.countDown(name, count, func() {
			u.op("MOVWU.P", index.at(4), uOther.String())
			u.regs("MADD", uStride, uBase, uOther, uOther)
			body()
		})
	}
	u.op("LDP", uPtr.at(0), fmt.Sprintf("(%s, %s)", uEdge, uEnd))
	u.regs("SUB", uEdge, uEnd) // now a count
	u.unlessZero(uEnd, func() {
		u.regs("MADD", uStep, uWeights, uEdge, uWeight)
		u.addShifted(uEdge, uIndex, uEdge, 2)
		u.get(temp, "Reach")
		u.unlessZero(temp, func() {
			u.addShifted(temp, uEdge, temp, 2)
			u.regs("MOVD", uEnd, uLeft)
			edges("far", temp, uLeft, func() { u.prefetch(uOther, vectors) })
		})
		edges("edge", uEdge, uEnd, func() {
			u.op("VLD1R.P", fmt.Sprintf("(%s)(%s)", uWeight, uStep), "["+vWeight.String()+"]")
			for i := range vec(vectors) {
				diff := vTemp + i%4
				if i%2 == 0 {
					u.load(diff, min(2, vectors-int(i)), uOther, int(i)*neonBytes)
				}
				u.arithmetic("fsub", diff, diff, vX+i)
				u.addProduct(vR+i, diff, vWeight)
			}
		})
		u.broadcast(vWeight, u.field("Gain", 0))
		for r := vR; r < vR+vec(vectors); r++ {
			u.arithmetic("fmul", r, r, vWeight)
		}
	})
}
