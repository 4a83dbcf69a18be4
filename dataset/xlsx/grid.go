package xlsx

import (
	"context"
	"encoding/binary"
	"errors"
	"iter"
	"slices"
	"strings"

	"github.com/dsa/dsa/dataset/internal/cells"
	"github.com/dsa/dsa/internal/mem"
)

// grid holds the cells of a sheet that have a value. They must wait for the end of the XML,
// which says which are merged, and shows how far the table reaches.
type grid struct {
	sheetReader
	chunks     [][]byte // of cells: the step in rows, the column and the length as varints, and the text
	columns    []column
	rows, last int // how many have a value, and the latest
	hiddenRows int
}

// column is what lies in one.
type column struct {
	cells, top, bottom int
	first              []string // its first values, of which one may be its name
}

var errEnough = errors.New("enough was read")

func (w *workbook) HasData(ctx context.Context, sheet int) bool {
	return nil != new(sheetReader).read(ctx, w, sheet, func(c *cell) error {
		if text, err := w.spell(c, new(cells.SheetOptions)); err != nil || c.formula || strings.TrimSpace(text) != "" {
			return errEnough
		}
		return nil
	})
}

func (w *workbook) readGrid(ctx context.Context, sheet int, o *cells.SheetOptions) (*grid, error) {
	g, f, size := new(grid), formulas{w.calculation, map[int]int{}}, 0.0
	err := g.read(ctx, w, sheet, func(c *cell) error {
		if c.formula {
			if err := f.see(c); err != nil {
				return err
			}
		}
		text, err := w.spell(c, o)
		if err != nil || strings.TrimSpace(text) == "" {
			return err
		}
		if size += float64(len(text)); size > w.limit {
			return w.tooLong()
		}
		return g.add(c, text)
	})
	if err != nil {
		return nil, err
	}
	return g, f.finish()
}

func (g *grid) add(c *cell, text string) error {
	const chunk, numbers, names = 1 << 20, 3 * binary.MaxVarintLen32, 8
	n := len(g.chunks) - 1
	if n < 0 || len(g.chunks[n])+numbers+len(text) > chunk {
		if n++; n%16 == 15 { // a check reads files of the system
			if err := mem.Check("the sheet's cells", 32*chunk); err != nil {
				return err
			}
		}
		g.chunks = append(g.chunks, make([]byte, 0, chunk))
	}
	for _, number := range []int{c.row - g.last, c.column, len(text)} {
		g.chunks[n] = binary.AppendUvarint(g.chunks[n], uint64(number))
	}
	g.chunks[n] = append(g.chunks[n], text...)
	if c.row != g.last {
		if g.rows, g.last = g.rows+1, c.row; c.hiddenRow {
			g.hiddenRows++
		}
	}
	if c.column >= len(g.columns) {
		g.columns = slices.Grow(g.columns, c.column+1-len(g.columns))[:c.column+1]
	}
	own := &g.columns[c.column]
	if own.cells == 0 {
		own.top = c.row
	}
	if own.cells, own.bottom = own.cells+1, c.row; len(own.first) < names {
		own.first = append(own.first, text)
	}
	return nil
}

// entry is a cell of a known row.
type entry struct {
	column int
	text   string
}

// all yields each row's cells, which are valid until the next. It can be used once.
func (g *grid) all() iter.Seq2[int, []entry] {
	return func(yield func(int, []entry) bool) {
		var entries []entry
		row := 0
		for k, rest := range g.chunks {
			next := func() int {
				number, n := binary.Uvarint(rest)
				rest = rest[n:]
				return int(number)
			}
			for g.chunks[k] = nil; len(rest) > 0; {
				step, column, size := next(), next(), next()
				if step > 0 && row > 0 {
					if !yield(row, entries) {
						return
					}
					entries = entries[:0]
				}
				row, entries, rest = row+step, append(entries, entry{column, string(rest[:size])}), rest[size:]
			}
		}
		if row > 0 {
			yield(row, entries)
		}
	}
}
