package parquet

import (
	"cmp"
	"errors"
	"io"

	"github.com/parquet-go/parquet-go"
)

// cursor reads a column chunk a value at a time. Values refer to their page, so it reads
// on only once they are used.
type cursor struct {
	column        int
	convert       converter
	buffer, ready []parquet.Value

	pages  parquet.Pages
	page   parquet.Page
	values parquet.ValueReader
	begun  int // pages of data

	nullPages map[int]int // the values in each page that has only nulls
	nulls     int         // that are left of such a page
}

// refill may leave no value ready, at the end of a page.
func (c *cursor) refill() (err error) {
	if c.nulls > 0 {
		c.ready = c.buffer[:min(c.nulls, len(c.buffer))]
		c.nulls -= len(c.ready)
		clear(c.ready)
		return nil
	}
	if c.values != nil {
		n, err := c.values.ReadValues(c.buffer)
		if c.ready = c.buffer[:n]; n > 0 {
			return nil
		}
		if !errors.Is(err, io.EOF) {
			return cmp.Or(err, io.ErrNoProgress)
		}
	}
	parquet.Release(c.page)
	c.values, c.begun = nil, c.begun+1
	if c.page, err = c.pages.ReadPage(); err == nil {
		c.values = c.page.Values()
		return nil
	}
	// A version 2 page of nulls has no bytes of values, which the library fails to decode.
	if c.nulls = c.nullPages[c.begun]; c.nulls <= 0 || errors.Is(err, parquet.ErrCorrupted) {
		return err
	}
	return nil
}

func (c *cursor) close() {
	parquet.Release(c.page)
	_ = c.pages.Close() // they were only read
}
