package backend

import (
	"slices"

	"github.com/klauspost/cpuid/v2"
)

// instructionSet is one CPU's assembly.
type instructionSet struct {
	name     string
	needs    []cpuid.FeatureID
	lacking  string // what to tell a user whose CPU lacks them
	newOps   func() Ops
	peak     func(rounds int) // peakChains independent multiply-adds a round
	peakSize int              // of their vectors
}

// compiled is set by this architecture's file, if it has one.
var compiled []instructionSet

// assembly lists the assembly of every architecture, so that asking for another's
// gets a reason and not "unknown".
func assembly() []Backend {
	var list []Backend
	for _, known := range []struct{ name, arch string }{{AVX512, "amd64"}, {AVX2, "amd64"}, {NEON, "arm64"}} {
		b := Backend{Name: known.name, Absent: "not in this build; build for " + known.arch + " without the purego tag"}
		if set, ok := compiledSet(known.name); ok {
			b = Backend{Name: set.name, Fused: true, New: set.newOps}
			if features := Features(); slices.ContainsFunc(set.needs, func(f cpuid.FeatureID) bool { return !slices.Contains(features, f) }) {
				b.Absent = set.lacking
			}
		}
		list = append(list, b)
	}
	return list
}

func compiledSet(name string) (instructionSet, bool) {
	for _, set := range compiled {
		if set.name == name {
			return set, true
		}
	}
	return instructionSet{}, false
}
