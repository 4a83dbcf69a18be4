package parquet

import (
	"slices"
	"strconv"
	"strings"

	"github.com/parquet-go/parquet-go"
)

// Parquet has no categorical type, and gives most columns a dictionary to save room. Writers mark a
// factor in metadata of their own, and then some store its levels as the dictionary.

// dictionaryField is what Arrow's schema says of a field of a dictionary's type.
type dictionaryField struct{ ordered bool }

// markFactor goes by the writer. pyarrow's own dictionaries, and polars' Categorical, are in the order in
// which values appear. So is the dictionary that pyarrow writes for any categorical that is not of strings.
func (s *schema) markFactor(c *column, kind parquet.Kind) {
	field, inArrow := s.dictionaries[c.Name]
	_, fromR := s.file.Lookup("r")
	writer, words := s.file.Metadata().CreatedBy, kind == parquet.ByteArray
	declared := s.categoricals[c.Name] || inArrow && (field.ordered || fromR || strings.Contains(writer, "nanoparquet"))
	c.Categorical = kind != parquet.Boolean && (declared || inArrow && words)
	c.ordered = c.Categorical && declared && (words || strings.HasPrefix(writer, "fastparquet"))
}

// Levels takes the longest list of any row group, if the others agree with it.
func (s *source) Levels(c int) ([]string, error) {
	var lists [][]string
	for _, g := range s.groups {
		if !g.columns[c].ordered {
			continue
		}
		levels, err := g.dictionary(c)
		if err != nil {
			return nil, g.blame(err)
		}
		if lists == nil || !slices.Equal(levels, lists[len(lists)-1]) {
			lists = append(lists, levels)
		}
	}
	if lists == nil {
		return nil, nil
	}
	longest := slices.MaxFunc(lists, func(a, b []string) int { return len(a) - len(b) })
	place := make(map[string]int, len(longest))
	for k, level := range longest {
		place[level] = k + 1
	}
	for _, levels := range lists {
		last := 0
		for _, level := range levels {
			if place[level] <= last {
				return nil, nil
			}
			last = place[level]
		}
	}
	return longest, nil
}

// dictionary is nil if the column has none in this group.
func (g group) dictionary(c int) (levels []string, err error) {
	defer damage.Recover(&err)
	if err := g.hold(); err != nil {
		return nil, err
	}
	defer g.release()
	pages, _, err := g.pages(c)
	if err != nil {
		return nil, err
	}
	defer pages.Close() //nolint:errcheck // only read
	page, err := pages.ReadPage()
	if err != nil {
		return nil, nil //nolint:nilerr // the scan reports it, unless it is a page of nulls
	}
	defer parquet.Release(page)
	dictionary, bits := page.Dictionary(), 64
	if g.columns[c].bits == 32 {
		bits = 32
	}
	for k := 0; dictionary != nil && k < dictionary.Len(); k++ {
		v := dictionary.Index(int32(k))
		number, text := g.columns[c].convert(&v, nil)
		if number*0 == 0 {
			text = strconv.AppendFloat(text, number, 'f', -1, bits)
		}
		levels = append(levels, string(text))
	}
	return levels, nil
}
