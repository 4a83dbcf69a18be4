package main

import (
	"strings"
	"testing"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/reg"
)

func TestAKernelMustKeepToItsInstructionSet(t *testing.T) {
	avx2, avx512 := isa{"AVX2", 4}, isa{"AVX512", 8}
	live := func(v isa, n int) func() {
		return func() {
			sums := v.zeros(n)
			for _, sum := range sums {
				b.VADDPD(sum, sums[0], sums[0])
			}
		}
	}
	for name, c := range map[string]struct {
		isa
		body  func()
		fault string
	}{
		"16 registers":        {avx2, live(avx2, 16), ""},
		"17 registers":        {avx2, live(avx2, 17), "Y16"},
		"17 half registers":   {pair, live(pair, 17), "X16"},
		"32 wide registers":   {avx512, live(avx512, 32), ""},
		"a wide register":     {avx2, live(avx512, 1), "Z0"},
		"a mask":              {avx2, func() { b.VADDPD(reg.Y0, reg.Y1, reg.K1, reg.Y2) }, "K1"},
		"an EVEX opcode":      {avx2, func() { b.VSCALEFPD(reg.Y0, reg.Y1, reg.Y2) }, "AVX512F"},
		"a broadcast operand": {avx2, func() { b.VADDPD_BCST(at(reg.RAX), reg.Y1, reg.Y2) }, "AVX512F"},
		"BMI":                 {avx2, func() { b.SHLXQ(reg.RAX, reg.RBX, reg.RCX) }, "BMI2"},
		"AVX-512 BW":          {avx512, func() { b.VPADDB(reg.Z0, reg.Z1, reg.Z2) }, "AVX512BW"},
	} {
		b = build.NewContext()
		c.function("kernel", "()")
		c.body()
		finish()
		if _, err := compile(); (err == nil) != (c.fault == "") || err != nil && !strings.Contains(err.Error(), c.fault) {
			t.Errorf("%s: got %v, want %q", name, err, c.fault)
		}
	}
}
