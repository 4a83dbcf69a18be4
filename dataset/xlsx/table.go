package xlsx

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/dsa/dsa/dataset/internal/cells"
	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/internal/suggest"
)

func (w *workbook) Scan(ctx context.Context, sheet int, o cells.SheetOptions, f func(row int, cells []string) error) (found cells.Sheet, err error) {
	defer damage.Recover(&err)
	g, err := w.readGrid(ctx, sheet, &o)
	if err != nil {
		return found, err
	}
	to, width, beside := g.findTable(o.Asked)
	size := float64(g.rows) * float64(width)
	if size > w.limit {
		return found, w.tooLong()
	}
	m, row := newMerger(g.merged, to, width), make([]string, width)
	for number, entries := range g.all() {
		clear(row)
		for _, e := range entries {
			if c := to[e.column]; c >= 0 {
				row[c] = e.text
			}
		}
		if err := m.fill(number, row); err != nil {
			return found, err
		}
		end := 0
		for c, text := range row {
			if text != "" {
				end, size = c+1, size+float64(len(text))
			}
		}
		switch {
		case size > w.limit:
			err = w.tooLong()
		case end > 0:
			err = f(number, row[:end])
		}
		if err != nil {
			return found, err
		}
	}
	found.Hidden = g.hiddenColumns(to)
	if beside != nil {
		found.Notes = append(found.Notes, "ignored cells beside the table, past an empty column: those in "+suggest.Some(beside))
	}
	if m.filled != "" {
		found.Notes = append(found.Notes, "merged cells, such as "+m.filled+", have their value in all of their span")
	}
	if g.hiddenRows > 0 {
		found.Notes = append(found.Notes, fmt.Sprintf("hidden rows are read like the others: %d", g.hiddenRows))
	}
	return found, nil
}

func (w *workbook) tooLong() error {
	return fmt.Errorf("the sheet's table takes more than %s as text, which is the limit for a workbook of its size; delete any stray cells, or save it as CSV", mem.Format(w.limit))
}

// block is neighbouring columns with values, from lo up to hi.
type block struct {
	lo, hi         int
	cells, longest int // in all columns, and in one
	top, bottom    int
	allBegun       int // the row by which every column has had a value
}

func (g *grid) blocks() (blocks []block) {
	for c, own := range g.columns {
		if own.cells == 0 {
			continue
		}
		if c == 0 || g.columns[c-1].cells == 0 {
			blocks = append(blocks, block{lo: c, top: own.top})
		}
		b := &blocks[len(blocks)-1]
		*b = block{b.lo, c + 1, b.cells + own.cells, max(b.longest, own.cells), min(b.top, own.top), max(b.bottom, own.bottom), max(b.allBegun, own.top)}
	}
	return blocks
}

// widestGap is the most empty columns that may lie within a table, or count before it.
const widestGap = 32

// findTable gives each column its place in the table, or −1, and names those that lie beside it. The
// table is the largest block, with the near ones that start with it and run through half of it.
func (g *grid) findTable(asked func(column int, name string) bool) (to []int, width int, beside []string) {
	blocks := g.blocks()
	if blocks == nil {
		return nil, 0, nil
	}
	largest := 0
	for k, b := range blocks { // one column, however long, is no table while there are wider blocks
		if l := blocks[largest]; slices.Compare([]int{b.cells - b.longest, b.cells}, []int{l.cells - l.longest, l.cells}) > 0 {
			largest = k
		}
	}
	main, first, last := blocks[largest], largest, largest
	for first > 0 && blocks[first].lo-blocks[first-1].hi <= widestGap {
		first--
	}
	for last+1 < len(blocks) && blocks[last+1].lo-blocks[last].hi <= widestGap {
		last++
	}
	named := map[string]bool{} // a summary beside the table may repeat its names
	for _, own := range g.columns[main.lo:main.hi] {
		for _, name := range own.first {
			named[strings.ToLower(name)] = true
		}
	}
	to = slices.Repeat([]int{-1}, len(g.columns))
	end, dropped := 0, 0
	for k, b := range blocks {
		belongs := k >= first && k <= last && b.top <= main.allBegun && 2*b.bottom >= main.top+main.bottom
		for c := b.lo; c < b.hi && !belongs; c++ {
			belongs = slices.ContainsFunc(g.columns[c].first, func(name string) bool { return !named[strings.ToLower(name)] && asked(c, name) })
		}
		if b.lo-end > widestGap {
			dropped += b.lo - end
		}
		if end = b.hi; !belongs {
			beside = append(beside, strings.TrimSuffix(columnName(b.lo)+":"+columnName(b.hi-1), ":"+columnName(b.lo)))
			continue
		}
		for c := b.lo; c < b.hi; c++ {
			to[c], width = c-dropped, c-dropped+1
		}
	}
	return to, width, beside
}

// hiddenColumns lists their places in the table.
func (g *grid) hiddenColumns(to []int) (places []int) {
	slices.SortFunc(g.hidden, func(a, b [2]int) int { return a[0] - b[0] })
	c := 0
	for _, run := range g.hidden {
		for c = max(c, run[0]); c <= run[1] && c < len(to); c++ {
			if to[c] >= 0 {
				places = append(places, to[c])
			}
		}
	}
	return places
}
