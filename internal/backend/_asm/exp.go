package main

import (
	"math"

	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// elementwise emits a loop that applies f to a whole number of vectors.
func elementwise(v isa, name string, f func(isa, reg.VecVirtual) reg.VecVirtual) {
	v.function(name+v.name, "(v []float64)")
	base, n := b.Load(b.Param("v").Base(), b.GP64()), b.Load(b.Param("v").Len(), b.GP64())
	j := counter()
	strided("vector", j, n, v.lanes, func() {
		b.VMOVUPD(f(v, v.load(indexed(base, j, 8))), indexed(base, j, 8))
	})
	finish()
}

func sigmoid(v isa, x reg.VecVirtual) reg.VecVirtual {
	e := exp(v, x)
	one := v.constant(1)
	b.VADDPD(one, e, e)
	b.VDIVPD(e, one, e)
	return e
}

// exp is 2^k·exp(r), with x = k·ln 2 + r and |r| ≤ ln 2 / 2. There the Taylor
// series to r^13 is short of the truth by less than a twentieth of an ulp.
func exp(v isa, x reg.VecVirtual) reg.VecVirtual {
	// This operand order keeps a NaN.
	b.VMAXPD(x, v.constant(expLeast), x)
	b.VMINPD(x, v.constant(expMost), x)
	k := v.rounded(x, math.Log2E)
	ln2 := float64(math.Ln2)
	b.VFNMADD231PD(v.constant(ln2), k, x)
	b.VFNMADD231PD(v.constant(ln2Rest), k, x)

	// Estrin's scheme, for its short dependency chain: (exp(r) − 1 − r)/r².
	square := v.product(x, x)
	terms := make([]reg.VecVirtual, 6)
	for i := range terms {
		terms[i] = v.constant(inverseFactorial(2*i + 2))
		b.VFMADD231PD(v.constant(inverseFactorial(2*i+3)), x, terms[i])
	}
	for power := square; len(terms) > 1; {
		var folded []reg.VecVirtual
		for i := 0; i < len(terms); i += 2 {
			if i+1 < len(terms) {
				b.VFMADD231PD(terms[i+1], power, terms[i])
			}
			folded = append(folded, terms[i])
		}
		if terms = folded; len(terms) > 1 {
			power = v.product(power, power)
		}
	}
	b.VFMADD231PD(terms[0], square, x)
	b.VADDPD(v.constant(1), x, x)
	v.scale(x, k)
	return x
}

const (
	expLeast, expMost = -746, 710                       // beyond these the result is 0 or +Inf anyway
	ln2Rest           = math.Ln2 - 0x1.62e42fefa39efp-1 // what float64 drops of ln 2
	exponentBias      = 0x1p52 + 1023                   // adding it leaves a biased exponent in the low bits
)

func inverseFactorial(n int) float64 {
	f := 1.0
	for ; n > 1; n-- {
		f *= float64(n)
	}
	return 1 / f
}

func (v isa) product(x, y reg.VecVirtual) reg.VecVirtual {
	r := v.vector()
	b.VMULPD(x, y, r)
	return r
}

// rounded returns the integer nearest to factor·x.
func (v isa) rounded(x reg.VecVirtual, factor float64) reg.VecVirtual {
	shift := v.constant(0x1.8p52)
	k := v.constant(factor)
	b.VFMADD213PD(shift, x, k)
	b.VSUBPD(shift, k, k)
	return k
}

// scale multiplies x by 2^k, and destroys k.
func (v isa) scale(x, k reg.VecVirtual) {
	if v.lanes == 8 {
		b.VSCALEFPD(k, x, x)
		return
	}
	// In two halves, since 2^k itself may overflow or be subnormal.
	half := v.rounded(k, 0.5)
	b.VSUBPD(half, k, k)
	for _, e := range []reg.VecVirtual{half, k} {
		b.VADDPD(v.constant(exponentBias), e, e)
		b.VPSLLQ(operand.U8(52), e, e)
		b.VMULPD(e, x, x)
	}
}
