package main

import (
	"fmt"
	"math"
)

// The constants of exp stay in registers. The series takes the 12 from vSeries on.
const (
	vLeast vec = 12 + iota
	vMost
	vLog2E
	vLn2
	vLn2Rest
	vOne
	vHalf
	vBias
	vSeries
)

const seriesTerms = 12

func (n *neon) expConstants() {
	values := []float64{expLeast, expMost, math.Log2E, math.Ln2, ln2Rest, 1, 0.5, exponentBias}
	for k := range seriesTerms {
		values = append(values, inverseFactorial(k+2))
	}
	n.text.WriteString("\n")
	for k, v := range values {
		fmt.Fprintf(&n.text, "DATA expConstants<>+%d(SB)/8, $0x%016x\n", 8*k, math.Float64bits(v))
	}
	fmt.Fprintf(&n.text, "GLOBL expConstants<>(SB), RODATA|NOPTR, $%d\n", 8*len(values))
}

// elementwise emits a loop that applies f to a whole number of vectors.
func (n *neon) elementwise(name string, f func(x vec)) {
	const base, left, x = gp(1), gp(2), vec(0)
	n.function(name+"NEON", "(v []float64)", 24)
	n.params(0, base, "v_base", "v_len")
	n.op("MOVD", "$expConstants<>(SB)", temp.String())
	for v := vLeast; v < vSeries+seriesTerms; v++ {
		n.op("VLD1R.P", temp.at(8), "["+v.String()+"]")
	}
	n.inGroups("vector", left, 2, func() {
		n.load(x, 1, base, 0)
		f(x)
		n.store(x, 1, base, 0)
		n.withConstant("ADD", neonBytes, base)
	})
	n.op("RET")
}

func (n *neon) sigmoid(x vec) {
	n.exp(x)
	n.arithmetic("fadd", x, x, vOne)
	n.arithmetic("fdiv", x, vOne, x)
}

// exp is that of amd64, in place. It uses the nine registers after x.
func (n *neon) exp(x vec) {
	k, square, power, terms := x+1, x+2, x+3, x+4
	n.arithmetic("fmax", x, x, vLeast) // these keep a NaN
	n.arithmetic("fmin", x, x, vMost)
	n.arithmetic("fmul", k, x, vLog2E)
	n.arithmetic("frintn", k, k)
	n.subProduct(x, k, vLn2)
	n.subProduct(x, k, vLn2Rest)

	n.arithmetic("fmul", square, x, x)
	for i := range vec(seriesTerms / 2) {
		n.copy(terms+i, vSeries+2*i)
		n.addProduct(terms+i, vSeries+2*i+1, x)
	}
	for gap, factor := vec(1), square; gap < seriesTerms/2; gap *= 2 {
		if gap > 1 {
			n.arithmetic("fmul", power, factor, factor)
			factor = power
		}
		for i := vec(0); i+gap < seriesTerms/2; i += 2 * gap {
			n.addProduct(terms+i, terms+i+gap, factor)
		}
	}
	n.addProduct(x, terms, square)
	n.arithmetic("fadd", x, x, vOne)

	// Times 2^k in two halves, since that itself may overflow or be subnormal.
	half := power
	n.arithmetic("fmul", half, k, vHalf)
	n.arithmetic("frintn", half, half)
	n.arithmetic("fsub", k, k, half)
	for _, e := range []vec{half, k} {
		n.arithmetic("fadd", e, e, vBias)
		n.op("VSHL", "$52", e.String(), e.String())
		n.arithmetic("fmul", x, x, e)
	}
}
