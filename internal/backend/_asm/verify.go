package main

import (
	"errors"
	"fmt"
	"slices"

	"github.com/mmcloughlin/avo/ir"
	"github.com/mmcloughlin/avo/reg"
)

// extensions lists, by avo's names, what package backend checks a CPU for
// before it runs a kernel of this width, and what every amd64 has.
func (v isa) extensions() []string {
	list := []string{"CMOV", "MMX+", "SSE", "SSE2", "AVX", "AVX2", "FMA3"}
	if v.lanes == 8 {
		list = append(list, "AVX512F", "AVX512DQ", "AVX512VL")
	}
	return list
}

// verify refuses a compiled kernel that its CPU could not run. avo hands out
// vector registers 16 to 31 to any kernel that runs short, and the assembler
// then silently encodes the instruction for AVX-512.
func (v isa) verify(f *ir.Function) error {
	var faults []error
	for _, inst := range f.Instructions() {
		for _, extension := range inst.ISA {
			if !slices.Contains(v.extensions(), extension) {
				faults = append(faults, fmt.Errorf("%s: %s needs %s", f.Name, inst.Opcode, extension))
			}
		}
		for _, r := range inst.Registers() {
			if v.lanes < 8 && needsEVEX(reg.ToPhysical(r)) {
				faults = append(faults, fmt.Errorf("%s: %s uses %s, which needs AVX-512", f.Name, inst.Opcode, r.Asm()))
			}
		}
	}
	return errors.Join(faults...)
}

func needsEVEX(r reg.Physical) bool {
	return r.Kind() == reg.KindOpmask || r.Kind() == reg.KindVector && (r.PhysicalIndex() >= 16 || r.Size() > 32)
}
