//go:build !purego

package backend

import "github.com/klauspost/cpuid/v2"

// _asm/verify.go holds the kernels to the features that they ask for here.
func init() {
	xmm := rowKernels{2, updateOneHalf, updateTableOneHalf, updateThenOneHalf, dotsOneHalf, descendHalf}
	ymm := rowKernels{4, updateOneAVX2, updateTableOneAVX2, updateThenOneAVX2, dotsOneAVX2, descendAVX2}
	zmm := rowKernels{8, updateOneAVX512, updateTableOneAVX512, updateThenOneAVX512, dotsOneAVX512, descendAVX512}
	ymms := rowKernels{4, updateAVX2, updateTableAVX2, updateThenAVX2, panelDotsAVX2, descendAVX2}
	zmms := rowKernels{8, updateAVX512, updateTableAVX512, updateThenAVX512, panelDotsAVX512, descendAVX512}
	avx512 := tiled{
		short: []rowKernels{xmm, ymm, zmm}, long: []rowKernels{zmms, ymms},
		dots: dotsAVX512, combine: combineAVX512, exp: expAVX512, sigmoid: sigmoidAVX512, swapLogistic: swapLogisticAVX512,
	}
	avx2 := tiled{
		short: []rowKernels{xmm, ymm}, long: []rowKernels{ymms},
		dots: dotsAVX2, combine: combineAVX2, exp: expAVX2, sigmoid: sigmoidAVX2, swapLogistic: swapLogisticAVX2,
	}
	compiled = []instructionSet{{
		name: AVX512, newOps: func() Ops { return &amd64Ops{pairOps{avx512}} }, peak: peakAVX512, peakSize: 8,
		needs:   []cpuid.FeatureID{cpuid.AVX2, cpuid.FMA3, cpuid.AVX512F, cpuid.AVX512DQ, cpuid.AVX512VL},
		lacking: "it needs a CPU with AVX-512 F, DQ and VL that neither the system nor GODEBUG turns off; use auto on this one",
	}, {
		name: AVX2, newOps: func() Ops { return &amd64Ops{pairOps{avx2}} }, peak: peakAVX2, peakSize: 4,
		needs:   []cpuid.FeatureID{cpuid.AVX2, cpuid.FMA3},
		lacking: "it needs a CPU with AVX2 and FMA that GODEBUG does not turn off; use auto on this one",
	}}
}

// amd64Ops adds the kernels for passes over sparse rows.
type amd64Ops struct{ pairOps }

func (*amd64Ops) SparseDots(s *Sparse) {
	switch {
	case len(s.Scalars) == 0:
	case s.Value == nil:
		sparseDotsOnes(s)
	default:
		sparseDots(s)
	}
}

func (*amd64Ops) SparseCombine(s *Sparse) {
	switch {
	case len(s.Scalars) == 0:
	case s.Value == nil:
		sparseCombineOnes(s)
	default:
		sparseCombine(s)
	}
}
