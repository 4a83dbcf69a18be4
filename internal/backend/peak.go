package backend

import "runtime"

// peakChains is how many independent sums hide the latency of a multiply-add.
// The generator uses the same number.
const peakChains = 12

// Burn does rounds of the fastest multiply-adds that this build has, and
// returns the number of flops. Timing it gives the roofline's ceiling.
func Burn(rounds int) float64 {
	loop, lanes := scalarPeak, 1
	if set, ok := compiledSet(Available()[0].Name); ok && set.peak != nil {
		loop, lanes = set.peak, set.peakSize
	}
	loop(rounds)
	return 2 * peakChains * float64(lanes) * float64(rounds)
}

func scalarPeak(rounds int) {
	a, b, c, d, e, f := 1.0, 2.0, 3.0, 4.0, 5.0, 6.0
	for range rounds * peakChains / 6 {
		a, b, c, d, e, f = a*0.75+1, b*0.75+1, c*0.75+1, d*0.75+1, e*0.75+1, f*0.75+1
	}
	runtime.KeepAlive(a + b + c + d + e + f)
}
