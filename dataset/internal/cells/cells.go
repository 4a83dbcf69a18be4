// Package cells is what the formats of tables have in common: rows of cells, and what
// a cell can hold.
package cells

import (
	"io"
	"math"
)

// Row is a row of a table, valid until the next is read.
type Row struct {
	Line int      // from 1 in its piece of the file; a binary format counts rows
	Text [][]byte // by column
	// Numbers is nil in a text format. Otherwise it has the cells that are finite
	// numbers, and NaN where Text counts.
	Numbers []float64
}

// Stored returns cell c if the file holds it as a number.
func (r *Row) Stored(c int) (v float64, ok bool) {
	if r.Numbers == nil {
		return 0, false
	}
	return r.Numbers[c], !math.IsNaN(r.Numbers[c])
}

// Source is a table that is stored in groups of rows.
type Source interface {
	Names() []string
	// Unreadable says what column c holds if that cannot be a cell, and is else empty.
	Unreadable(c int) string
	Groups() int
	// Scan calls f on each row of a group, with these columns filled in. Groups may be
	// scanned at the same time.
	Scan(group int, columns []int, f func(*Row) error) error
}

// OpenParquet is set by importing dataset/parquet, so that other programs need not link it.
var OpenParquet func(file *io.SectionReader) (Source, error)
