package backend

import "math"

// A local step waits for one exp before the next can begin, and math.Exp has
// three times the latency of a table and a short series.

const expSteps = 128

var powersOfTwo = func() (table [expSteps]float64) {
	for k := range table {
		table[k] = math.Exp2(float64(k) / expSteps)
	}
	return table
}()

// QuickExp is 2^(k/128)·exp(r), with |r| ≤ ln 2 / 256.
func QuickExp(x float64) float64 {
	const normal = 700 // within this, the result neither overflows nor is subnormal
	if !(math.Abs(x) < normal) {
		return math.Exp(x)
	}
	const (
		shift = 0x1.8p52 // adding it rounds to a whole number, left in the low bits
		high  = 0x1.62e42fefp-1 / expSteps
		low   = math.Ln2/expSteps - high
	)
	shifted := x*(expSteps/math.Ln2) + shift
	k, bits := shifted-shift, math.Float64bits(shifted)
	r := x - k*high - k*low
	scale := math.Float64frombits(math.Float64bits(powersOfTwo[bits%expSteps]) + bits/expSteps<<52)
	square := r * r
	return scale + scale*(r+square*(1.0/2+r*(1.0/6))+square*square*(1.0/24+r*(1.0/120)))
}
