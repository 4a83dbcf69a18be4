// Package distinct counts different texts in bounded memory, by their least hashes
// (Bar-Yossef and others, 2002). The count does not depend on their order, nor on how
// they were divided among sketches.
package distinct

import (
	"math"
	"slices"
)

// kept is the count up to which a sketch is exact. Past it the standard error is
// 1/√kept, under 1%.
const kept = 1 << 14

// Sketch is ready for use when zero. Its field is exported to travel between ranks.
type Sketch struct {
	Hashes []uint64
	bound  uint64 `exchange:"-"` // the greatest hash that can still be among the least, or 0 for any
}

// Add counts text, unless it has been counted.
func (s *Sketch) Add(text []byte) {
	h := uint64(14695981039346656037) // FNV-1a: package maphash differs between processes
	for _, c := range text {
		h = (h ^ uint64(c)) * 1099511628211
	}
	h = (h ^ h>>32) * 0x9e3779b97f4a7c15 // spreads the last byte over the high bits
	if h = (h ^ h>>29) * 0xbf58476d1ce4e5b9; s.bound != 0 && h >= s.bound {
		return
	}
	if s.Hashes = append(s.Hashes, h); len(s.Hashes) >= 2*kept {
		s.trim()
	}
}

// Merge counts the texts of other too.
func (s *Sketch) Merge(other *Sketch) {
	s.Hashes = append(s.Hashes, other.Hashes...)
	s.trim()
}

func (s *Sketch) trim() {
	slices.Sort(s.Hashes)
	if s.Hashes = slices.Compact(s.Hashes); len(s.Hashes) >= kept {
		s.Hashes, s.bound = s.Hashes[:kept], s.Hashes[kept-1]
	}
}

// Count is how many different texts there are.
func (s *Sketch) Count() int {
	if s.trim(); len(s.Hashes) < kept {
		return len(s.Hashes)
	}
	return int(min((kept-1)*0x1p64/float64(s.bound), math.MaxInt32))
}
