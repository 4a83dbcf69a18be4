//go:build !purego

package backend

// Every arm64 that Go runs on has NEON.
func init() {
	round := roundKernels{rangesNEON, roundNEON}
	neon := tiled{
		short: []rowKernels{{2, updateNEONx1, updateTableNEONx1, updateThenNEONx1, dotsNEON, descendNEON, round}},
		long:  rowKernels{2, updateNEON, updateTableNEON, updateThenNEON, dotsNEON, descendNEON, round},
		dots:  dotsNEON, combine: combineNEON, axpby: axpbyNEON, outer: outerNEON, exp: expNEON, sigmoid: sigmoidNEON,
	}
	compiled = []instructionSet{{name: NEON, newOps: func() Ops { return &commonOps{neon} }, peak: peakNEON, peakSize: 2}}
}
