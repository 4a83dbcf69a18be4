package parquet

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math/bits"
	"slices"
	"strings"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"github.com/dsa/dsa/dataset/internal/cells"
	"github.com/dsa/dsa/internal/folder"
)

// column is a leaf of the schema, a whole list or map, or the key of a folder.
type column struct {
	cells.Column
	leaf      int // or −1
	convert   converter
	bits      uint8  // of a float narrower than 64
	levelBits int    // of a definition level, which tells a value from a null
	constant  string // the value of a key
	ordered   bool   // its dictionaries list a factor's levels as they were declared
}

func indexOf(columns []column, name string) int {
	return slices.IndexFunc(columns, func(c column) bool { return c.Name == name })
}

// schema gathers the columns of a file.
type schema struct {
	file    *parquet.File
	legacy  bool
	leaves  []*format.SchemaElement
	columns []column

	// What writers note, by the column's name.
	counts       map[string]count
	categoricals map[string]bool // of pandas
	dictionaries map[string]dictionaryField
}

func columnsOf(file *parquet.File, keys folder.Part, legacy bool) []column {
	var frame pandasFrame
	text, _ := file.Lookup("pandas")
	_ = json.Unmarshal([]byte(text), &frame) // other writers have none
	s := schema{file: file, legacy: legacy, counts: countsOf(file, frame), categoricals: map[string]bool{}, dictionaries: map[string]dictionaryField{}}
	for _, c := range frame.Columns {
		s.categoricals[c.Name] = c.Kind == "categorical"
	}
	if text, ok := file.Lookup("ARROW:schema"); ok {
		s.readArrow(text)
	}
	for k := range file.Metadata().Schema {
		if element := &file.Metadata().Schema[k]; element.Type.Valid && element.NumChildren.V == 0 {
			s.leaves = append(s.leaves, element)
		}
	}
	for _, c := range file.Root().Columns() {
		s.add(c)
	}
	// A key comes first, where it is not taken for the label, unless pandas knows its place.
	for k, key := range slices.Backward(keys.Keys) {
		if indexOf(s.columns, key) < 0 {
			s.columns = slices.Insert(s.columns, 0, column{Column: cells.Column{Name: key, Categorical: s.categoricals[key]}, leaf: -1, constant: keys.Values[k]})
		}
	}
	frame.arrange(s.columns, keys.Keys != nil)
	return s.columns
}

// add makes a column of each field of a struct.
func (s *schema) add(c *parquet.Column) {
	own := column{Column: cells.Column{Name: strings.Join(c.Path(), ".")}, leaf: c.Index(), levelBits: bits.Len(uint(c.MaxDefinitionLevel()))}
	switch {
	case c.Repeated() || slices.ContainsFunc(c.Columns(), (*parquet.Column).Repeated):
		own.Unreadable = "lists or maps"
	case c.Leaf():
		s.chooseConverter(&own, c.Type())
		s.readChunks(&own)
		s.markFactor(&own, c.Type().Kind())
	default:
		for _, field := range c.Columns() {
			s.add(field)
		}
		return
	}
	s.columns = append(s.columns, own)
}

func (s *schema) chooseConverter(c *column, t parquet.Type) {
	c.convert, c.Unreadable = converterOf(t, s.legacy)
	_, isHalf := s.leaves[c.leaf].LogicalType.Value.(*format.Float16Type) // which the library passes over
	count, counts := s.counts[c.Name]
	if t.Kind() != parquet.Int64 || t.LogicalType() != nil && !isInteger(t) {
		counts = false
	}
	switch {
	case isHalf && t.Length() == 2:
		c.convert, c.Unreadable, c.bits = half, "", 16
	case t.Kind() == parquet.Float:
		c.bits = 32
	case counts && s.legacy:
		c.Inferred = "counts of the file's own unit of time, since the model is from a release that read them so; train it again"
	case counts:
		c.convert, c.Inferred, c.Unreadable = count.convert, count.inferred, count.unreadable
	}
	if s.legacy {
		c.bits = 0
	}
}

func isInteger(t parquet.Type) bool {
	_, ok := t.LogicalType().Value.(*format.IntType)
	return ok
}

// readChunks takes the codec and the count of nulls from the footer.
func (s *schema) readChunks(c *column) {
	for _, g := range s.file.Metadata().RowGroups {
		chunk := &g.Columns[c.leaf].MetaData
		if name, ok := map[format.CompressionCodec]string{format.Lz4: "the old LZ4 codec", format.LZO: "the LZO codec"}[chunk.Codec]; ok {
			c.Unreadable = fmt.Sprintf("pages in %s, which is not read (Snappy, zstd, gzip, Brotli and LZ4_RAW are)", name)
		} else if chunk.NumValues > 0 && chunk.Codec != s.file.Metadata().RowGroups[0].Columns[c.leaf].MetaData.Codec { // the library knows only the first
			c.Unreadable = "row groups in different codecs"
		}
		c.Nulls += float64(chunk.Statistics.NullCount)
	}
}

// pandasFrame is what pandas notes of its frame.
type pandasFrame struct {
	Index   []json.RawMessage `json:"index_columns"` // names, or a description of a range
	Columns []struct {
		Name string `json:"field_name"`
		Type string `json:"numpy_type"`
		Kind string `json:"pandas_type"`
	} `json:"columns"`
}

// arrange orders the columns as pandas does for CSV. In Parquet it puts a frame's index last,
// where it would be taken for the label.
func (f *pandasFrame) arrange(columns []column, asInFrame bool) {
	place := map[string]int{}
	for k := 0; asInFrame && k < len(f.Columns); k++ {
		place[f.Columns[k].Name] = k + 1
	}
	for k, item := range f.Index {
		var name string
		if json.Unmarshal(item, &name) == nil {
			place[name] = k - len(f.Index)
		}
	}
	placeOf := func(c column) int {
		parent, _, _ := strings.Cut(c.Name, ".")
		return cmp.Or(place[c.Name], max(place[parent], 0))
	}
	slices.SortStableFunc(columns, func(a, b column) int { return placeOf(a) - placeOf(b) })
}
