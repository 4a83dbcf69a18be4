// Package cells is what the formats of tables have in common: rows of cells, and what
// a cell can hold.
package cells

import "math"

// Row is a row of a table, valid until the next is read.
type Row struct {
	Line int      // from 1 in its piece of the file; a binary format counts rows
	Text [][]byte // by column
	// Numbers is nil in a text format. Otherwise it has the cells that are finite
	// numbers, and NaN where Text counts.
	Numbers []float64
	// Bits is nil, or by column 16 or 32 for floats of that size.
	Bits []uint8
	// Listed is nil unless the row is sparse. Then it has the columns that the file gives,
	// and the others hold what they do when left out.
	Listed []int
}

// Stored returns cell c if the file holds it as a number.
func (r *Row) Stored(c int) (v float64, ok bool) {
	if r.Numbers == nil {
		return 0, false
	}
	return r.Numbers[c], !math.IsNaN(r.Numbers[c])
}

func (r *Row) bits(c int) uint8 {
	if r.Bits == nil {
		return 0
	}
	return r.Bits[c]
}
