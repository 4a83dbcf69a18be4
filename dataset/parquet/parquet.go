// Package parquet lets package dataset read Parquet files. Import it for that effect:
//
//	import _ "github.com/dsa/dsa/dataset/parquet"
//
// It stands apart because its library is large.
package parquet

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"github.com/dsa/dsa/dataset/internal/cells"
)

func init() { cells.OpenParquet = open }

type source struct {
	groups  []parquet.RowGroup
	columns []column
	halves  map[string]bool // the names of float16 columns, a type that the library passes over
}

// column is a leaf of the schema, or a whole list or map.
type column struct {
	name       string
	leaf       int
	convert    converter
	unreadable string
}

// damaged turns a panic, which the library has for some malformed files, into the error.
func damaged(err *error) {
	if cause := recover(); cause != nil {
		*err = describe(fmt.Errorf("%v", cause))
	}
}

func describe(err error) error {
	return fmt.Errorf("the Parquet file is damaged, or uses what cannot be read here: %.200q", err.Error())
}

func open(r *io.SectionReader) (_ cells.Source, err error) {
	defer damaged(&err)
	if err := checkFooter(r); err != nil {
		return nil, err
	}
	file, err := parquet.OpenFile(r, r.Size(), parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
	if err != nil {
		return nil, describe(err)
	}
	s := &source{groups: file.RowGroups(), halves: map[string]bool{}}
	for _, element := range file.Metadata().Schema {
		if _, ok := element.LogicalType.Value.(*format.Float16Type); ok {
			s.halves[element.Name] = true
		}
	}
	for _, c := range file.Root().Columns() {
		s.add(c)
	}
	s.putIndexFirst(file)
	return s, nil
}

// checkFooter comes before the library allocates whatever length the file declares.
func checkFooter(r *io.SectionReader) error {
	var end [8]byte
	if _, err := r.ReadAt(end[:], r.Size()-int64(len(end))); err != nil && err != io.EOF || string(end[4:]) != "PAR1" ||
		int64(binary.LittleEndian.Uint32(end[:])) > r.Size() {
		return errors.New("this is not a whole Parquet file: it lacks its footer")
	}
	return nil
}

// add makes a column of each field of a struct.
func (s *source) add(c *parquet.Column) {
	name := strings.Join(c.Path(), ".")
	switch {
	case c.Repeated() || slices.ContainsFunc(c.Columns(), (*parquet.Column).Repeated):
		s.columns = append(s.columns, column{name: name, unreadable: "lists or maps"})
	case c.Leaf():
		convert, unreadable := converterOf(c.Type())
		if s.halves[c.Name()] && c.Type().Length() == 2 {
			convert, unreadable = half, ""
		}
		s.columns = append(s.columns, column{name, c.Index(), convert, unreadable})
	default:
		for _, field := range c.Columns() {
			s.add(field)
		}
	}
}

// putIndexFirst does as pandas does for CSV. In Parquet it puts a frame's index last, where
// it would be taken for the label.
func (s *source) putIndexFirst(file *parquet.File) {
	var frame struct {
		Index []json.RawMessage `json:"index_columns"` // names, or a description of a range
	}
	text, _ := file.Lookup("pandas")
	_ = json.Unmarshal([]byte(text), &frame) // other writers have no index
	for _, item := range slices.Backward(frame.Index) {
		var name string
		if json.Unmarshal(item, &name) != nil {
			continue
		}
		if k := slices.IndexFunc(s.columns, func(c column) bool { return c.name == name }); k >= 0 {
			index := s.columns[k]
			s.columns = slices.Insert(slices.Delete(s.columns, k, k+1), 0, index)
		}
	}
}

func (s *source) Names() (names []string) {
	for _, c := range s.columns {
		names = append(names, c.name)
	}
	return names
}

func (s *source) Unreadable(c int) string { return s.columns[c].unreadable }
func (s *source) Groups() int             { return len(s.groups) }

func (s *source) Scan(group int, wanted []int, f func(*cells.Row) error) (err error) {
	defer damaged(&err)
	row := &cells.Row{Text: make([][]byte, len(s.columns)), Numbers: make([]float64, len(s.columns))}
	chunks, rows := s.groups[group].ColumnChunks(), s.groups[group].NumRows()
	const buffered = 1 << 14 // values of all columns, which should stay in cache
	cursors := make([]cursor, len(wanted))
	for k, c := range wanted {
		cursors[k] = cursor{reader: parquet.NewColumnChunkValueReader(chunks[s.columns[c].leaf]), buffer: make([]parquet.Value, buffered/len(wanted)+8)}
		defer cursors[k].reader.Close() //nolint:errcheck // only read
	}
	for n := range rows {
		for k, c := range wanted {
			v, err := cursors[k].next()
			if err != nil {
				return describe(err)
			}
			if row.Numbers[c], row.Text[c] = math.NaN(), row.Text[c][:0]; !v.IsNull() {
				row.Numbers[c], row.Text[c] = s.columns[c].convert(v, row.Text[c])
			}
		}
		row.Line = int(n) + 1
		if err := f(row); err != nil {
			return err
		}
	}
	return nil
}

// cursor reads a column chunk a value at a time. Values refer to their page, so it reads
// on only once they are used.
type cursor struct {
	reader        parquet.ColumnChunkValueReader
	buffer, ready []parquet.Value
}

func (c *cursor) next() (*parquet.Value, error) {
	if len(c.ready) == 0 {
		n, err := c.reader.ReadValues(c.buffer)
		if c.ready = c.buffer[:n]; n == 0 {
			return nil, fmt.Errorf("a column ends before the last row: %w", err)
		}
	}
	v := &c.ready[0]
	c.ready = c.ready[1:]
	return v, nil
}
