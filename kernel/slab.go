package kernel

import "slices"

// slab is a row for each node, zero-padded as backend.Stride asks.
type slab struct {
	data        []float64
	dim, stride int
}

func (s *slab) row(n int) []float64 { return s.data[n*s.stride:][:s.dim:s.dim] }

// rows is those of a block, end to end and with their padding.
func (s *slab) rows(b block) []float64 { return s.data[b.lo*s.stride : b.hi*s.stride] }

// setRow takes a row from the start of src, and zeros for the rest. It clears the padding
// too, where divergence leaves NaN.
func (s *slab) setRow(n int, src []float64) {
	row := s.rows(block{n, n + 1})
	clear(row[copy(row[:s.dim], src):])
}

// variable is a vector for each node, zero at the start.
type variable struct {
	sent    bool // to neighbours in every iteration. Other ranks' rows follow this one's
	doubled bool // it has a next, which a stage writes while neighbours read now
	public  bool // it is a compressed copy. Other ranks' rows of it are sums of changes, and so are state too
	scalar  bool // one value in place of the vector, which is not cut into panels
	place   int  // in the state's list

	now, next *slab
	// panels is now, cut into columns. It is now alone unless the plan goes by panels,
	// and if there are several, now is nil.
	panels []*slab
}

func (v *variable) flip() { v.now.data, v.next.data = v.next.data, v.now.data }

// appendRow appends node n's vector to dst.
func (v *variable) appendRow(dst []float64, n int) []float64 {
	for _, panel := range v.panels {
		dst = append(dst, panel.row(n)...)
	}
	return dst
}

// setRow takes node n's vector from the start of src, or if that is empty clears it.
func (v *variable) setRow(n int, src []float64) {
	for _, panel := range v.panels {
		panel.setRow(n, src)
		src = src[min(panel.dim, len(src)):]
	}
}

// contains reports whether any value of the first so many nodes satisfies f.
func (v *variable) contains(nodes int, f func(float64) bool) bool {
	for _, panel := range v.panels {
		for n := range nodes {
			if slices.ContainsFunc(panel.row(n), f) {
				return true
			}
		}
	}
	return false
}
