package parquet

import (
	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding"
)

// Nonzeros counts whole pages as they are stored, which is many times quicker than a scan. It
// stops at a fault, which the scan then reports.
func (s *source) Nonzeros(group, c int) (count float64) {
	g := s.groups[group]
	if g.columns[c].leaf < 0 || g.hold() != nil {
		return 0
	}
	defer g.release()
	defer damage.Recover(new(error))
	pages, _, err := g.pages(c)
	if err != nil {
		return 0
	}
	defer pages.Close() //nolint:errcheck // only read
	var inDictionary, inPage []uint8
	for {
		page, err := pages.ReadPage()
		if err != nil {
			return count
		}
		n, values := 0, page.Data()
		if dictionary := page.Dictionary(); dictionary == nil {
			inPage = markNonzeros(inPage[:0], values)
			for _, mark := range inPage {
				n += int(mark)
			}
		} else {
			if inDictionary == nil {
				inDictionary = markNonzeros(nil, dictionary.Page().Data())
			}
			if inDictionary == nil {
				return count
			}
			for _, k := range values.Int32() {
				n += int(inDictionary[k])
			}
		}
		count += float64(n)
		parquet.Release(page)
	}
}

// markNonzeros appends 0 or 1 for each value, or nothing if they are not numbers.
func markNonzeros(marks []uint8, values encoding.Values) []uint8 {
	switch values.Kind() {
	case encoding.Int32:
		return appendMarks(marks, values.Int32())
	case encoding.Int64:
		return appendMarks(marks, values.Int64())
	case encoding.Float:
		return appendMarks(marks, values.Float())
	case encoding.Double:
		return appendMarks(marks, values.Double())
	}
	return marks
}

func appendMarks[T int32 | int64 | float32 | float64](marks []uint8, values []T) []uint8 {
	for _, v := range values {
		var mark uint8
		if max(v, -v) > 0 { // not NaN either
			mark = 1
		}
		marks = append(marks, mark)
	}
	return marks
}
