// Package parquet lets package dataset read Parquet files, and folders of them. Import it
// for that effect:
//
//	import _ "github.com/dsa/dsa/dataset/parquet"
//
// It stands apart because its library is large.
package parquet

import (
	"cmp"
	"io"
	"math"
	"slices"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"github.com/dsa/dsa/dataset/internal/cells"
	"github.com/dsa/dsa/internal/folder"
)

func init() { cells.OpenParquet = open }

const damage cells.Damage = "Parquet file"

// source is the row groups of all parts, as one table.
type source struct {
	columns []cells.Column
	groups  []group
	rows    float64
}

type group struct {
	*part
	index  int
	chunks []checked // by column
}

func open(file *io.SectionReader, listed []folder.Part, legacy bool) (cells.Source, error) {
	if file != nil {
		listed = make([]folder.Part, 1)
	}
	s := new(source)
	var first *part
	for _, l := range listed {
		p := &part{Part: l, data: file}
		err := p.open(legacy)
		if first = cmp.Or(first, p); err == nil {
			err = p.alignWith(first)
		}
		if err != nil {
			return nil, p.blame(err)
		}
		s.add(p)
	}
	return s, nil
}

func (s *source) add(p *part) {
	if s.columns == nil {
		s.columns = make([]cells.Column, len(p.columns))
	}
	for c, own := range p.columns {
		all := &s.columns[c]
		all.Name, all.Unreadable, all.Inferred = own.Name, cmp.Or(all.Unreadable, own.Unreadable), cmp.Or(all.Inferred, own.Inferred)
		all.Nulls, all.Categorical = all.Nulls+own.Nulls, all.Categorical || own.Categorical
	}
	for index, g := range p.file.Metadata().RowGroups {
		if g.NumRows != 0 || slices.ContainsFunc(g.Columns, func(c format.ColumnChunk) bool { return c.MetaData.NumValues != 0 }) {
			s.groups, s.rows = append(s.groups, group{p, index, make([]checked, len(p.columns))}), s.rows+float64(g.NumRows)
		}
	}
}

func (s *source) Columns() []cells.Column { return s.columns }
func (s *source) Rows() float64           { return s.rows }
func (s *source) Groups() int             { return len(s.groups) }

func (s *source) Scan(group int, wanted []int, f func(*cells.Row) error) error {
	g := s.groups[group]
	if err := g.hold(); err != nil {
		return err
	}
	defer g.release()
	return g.blame(g.scan(wanted, f))
}

func (g group) scan(wanted []int, f func(*cells.Row) error) (err error) {
	defer damage.Recover(&err)
	width := len(g.columns)
	row := &cells.Row{Text: make([][]byte, width), Numbers: slices.Repeat([]float64{math.NaN()}, width), Bits: make([]uint8, width)}
	const buffered = 1 << 12 // values of all columns, which should stay in cache
	var cursors []cursor
	defer func() {
		for k := range cursors {
			cursors[k].close()
		}
	}()
	for _, c := range wanted {
		column := &g.columns[c]
		if row.Bits[c] = column.bits; column.leaf < 0 {
			row.Text[c] = []byte(column.constant)
			continue
		}
		pages, nullPages, err := g.pages(c)
		if err != nil {
			return err
		}
		cursors = append(cursors, cursor{column: c, convert: column.convert, buffer: make([]parquet.Value, buffered/len(wanted)+16), pages: pages, nullPages: nullPages})
	}
	for n := range g.file.RowGroups()[g.index].NumRows() {
		for k := range cursors {
			at := &cursors[k]
			for len(at.ready) == 0 {
				if err := at.refill(); err != nil {
					return damage.Describe(err)
				}
			}
			v := &at.ready[0]
			at.ready = at.ready[1:]
			number, text := math.NaN(), row.Text[at.column][:0]
			if !v.IsNull() {
				number, text = at.convert(v, text)
			}
			row.Numbers[at.column], row.Text[at.column] = number, text
		}
		row.Line = int(n) + 1
		if err := f(row); err != nil {
			return err
		}
	}
	return nil
}
