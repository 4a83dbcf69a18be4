//go:build !purego

package backend

import "github.com/klauspost/cpuid/v2"

// _asm/verify.go holds the kernels to the features that they ask for here.
func init() {
	round2, round4, round8 := roundKernels{rangesHalf, roundHalf}, roundKernels{rangesAVX2, roundAVX2}, roundKernels{rangesAVX512, roundAVX512}
	avx2 := tiled{
		short: []rowKernels{
			{2, updateHalfx1, updateTableHalfx1, updateThenHalfx1, dotsHalfx1, descendHalf, round2},
			{4, updateAVX2x1, updateTableAVX2x1, updateThenAVX2x1, dotsAVX2x1, descendAVX2, round4},
			{8, updateAVX2x2, updateTableAVX2x2, updateThenAVX2x2, dotsAVX2x2, descendAVX2, round4},
			{12, updateAVX2x3, updateTableAVX2x3, updateThenAVX2x3, dotsAVX2x3, descendAVX2, round4},
			{16, updateAVX2x4, updateTableAVX2x4, updateThenAVX2x4, dotsAVX2x4, descendAVX2, round4},
		},
		long: rowKernels{4, updateAVX2, updateTableAVX2, updateThenAVX2, panelDotsAVX2, descendAVX2, round4},
		dots: dotsAVX2, combine: combineAVX2, axpby: axpbyAVX2, outer: outerAVX2, exp: expAVX2, sigmoid: sigmoidAVX2, swapLogistic: swapLogisticAVX2,
	}
	avx512 := tiled{
		short: []rowKernels{
			avx2.short[0],
			avx2.short[1],
			{8, updateAVX512x1, updateTableAVX512x1, updateThenAVX512x1, dotsAVX512x1, descendAVX512, round8},
			avx2.short[3],
			{16, updateAVX512x2, updateTableAVX512x2, updateThenAVX512x2, dotsAVX512x2, descendAVX512, round8},
		},
		long: rowKernels{8, updateAVX512, updateTableAVX512, updateThenAVX512, panelDotsAVX512, descendAVX512, round8},
		dots: dotsAVX512, combine: combineAVX512, axpby: axpbyAVX512, outer: outerAVX512, exp: expAVX512, sigmoid: sigmoidAVX512, swapLogistic: swapLogisticAVX512,
	}
	compiled = []instructionSet{{
		name: AVX512, newOps: func() Ops { return &commonOps{avx512} }, peak: peakAVX512, peakSize: 8,
		needs:   []cpuid.FeatureID{cpuid.AVX2, cpuid.FMA3, cpuid.AVX512F, cpuid.AVX512DQ, cpuid.AVX512VL},
		lacking: "it needs a CPU with AVX-512 F, DQ and VL that neither the system nor GODEBUG turns off; use auto on this one",
	}, {
		name: AVX2, newOps: func() Ops { return &commonOps{avx2} }, peak: peakAVX2, peakSize: 4,
		needs:   []cpuid.FeatureID{cpuid.AVX2, cpuid.FMA3},
		lacking: "it needs a CPU with AVX2 and FMA that GODEBUG does not turn off; use auto on this one",
	}}
}
