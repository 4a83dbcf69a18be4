package dataset

import (
	"bytes"
	"fmt"
	"slices"
	"sort"
	"strconv"

	"github.com/dsa/dsa/dataset/internal/parsenum"
	"github.com/dsa/dsa/internal/textfile"
)

// rowScanner splits LIBSVM text into rows, passing over comments and blank lines.
type rowScanner struct {
	text     []byte
	comments bool

	line  int
	label []byte // empty if the row has none
	cost  []byte // the token, unless the cost is 1 or absent
	pairs []byte // starts with the first pair
}

func newRowScanner(text []byte) rowScanner {
	return rowScanner{text: text, comments: bytes.IndexByte(text, '#') >= 0}
}

func (s *rowScanner) next() bool {
	for {
		end := bytes.IndexByte(s.text, '\n')
		if end < 0 {
			return false
		}
		row := s.text[:end]
		s.text = s.text[end+1:]
		s.line++
		if s.comments {
			row = stripComment(row)
		}
		lo := skipBlanks(row, 0)
		if lo < len(row) && row[lo] == 0xef && bytes.HasPrefix(row[lo:], []byte("\ufeff")) { // left by joining files
			lo = skipBlanks(row, lo+3)
		}
		if lo == len(row) {
			continue
		}
		hi := lo
		for hi < len(row) && !textfile.IsBlank(row[hi]) && row[hi] != ':' {
			hi++
		}
		if hi < len(row) && row[hi] == ':' {
			hi = lo
		}
		s.label, s.cost, s.pairs = row[lo:hi], nil, row[skipBlanks(row, hi):]
		for more := true; more && len(s.pairs) > 0 && s.pairs[0] > '9'; {
			more = s.skipAttribute()
		}
		return true
	}
}

// skipAttribute drops a leading qid:N, sid:N or cost:C of SVMlight, if it is well formed.
func (s *rowScanner) skipAttribute() bool {
	end := skipToken(s.pairs, 0)
	switch name, value, _ := bytes.Cut(s.pairs[:end], []byte{':'}); string(name) {
	case "qid", "sid":
		if _, err := strconv.ParseUint(string(bytes.TrimPrefix(value, []byte("-"))), 10, 64); err != nil {
			return false
		}
	case "cost":
		if cost, ok := parsenum.Float(value); !ok {
			return false
		} else if cost != 1 {
			s.cost = s.pairs[:end]
		}
	default:
		return false
	}
	s.pairs = s.pairs[skipBlanks(s.pairs, end):]
	return true
}

// stripComment cuts at the first # that does not follow a letter, as in the label C#.
func stripComment(row []byte) []byte {
	for at := 0; ; at++ {
		i := bytes.IndexByte(row[at:], '#')
		if i < 0 {
			return row
		}
		if at += i; at == 0 || (row[at-1]|0x20)-'a' >= 26 {
			return row[:at]
		}
	}
}

func skipBlanks(b []byte, at int) int {
	for at < len(b) && textfile.IsBlank(b[at]) {
		at++
	}
	return at
}

func skipToken(b []byte, at int) int {
	for at < len(b) && !textfile.IsBlank(b[at]) {
		at++
	}
	return at
}

// scanIndex reads digits and a colon. The index is -1 if they are not there or
// are over the limit.
func scanIndex(b []byte, at int) (index, end int) {
	var n int64 // ten times the limit is beyond a 32-bit int
	for end = at; end < len(b) && b[end]-'0' < 10 && n <= maxFeatures; end++ {
		n = n*10 + int64(b[end]-'0')
	}
	if end == at || end == len(b) || b[end] != ':' || n > maxFeatures {
		return -1, at
	}
	return int(n), end + 1
}

// parsePairs sets the worker's entries, sorted and with base taken off the
// indices, or says what is wrong with the row.
func (w *worker) parsePairs(b []byte, base int) (problem string) {
	indices, values := w.index[:0], w.value[:0]
	last, sorted := -1, true
	for at := 0; at < len(b); {
		index, from := scanIndex(b, at)
		if index < 0 {
			return badPair(b[at:skipToken(b, at)])
		}
		var v float64
		end := from + 1
		if end < len(b) && b[end] == ' ' && b[from]-'0' < 10 { // most values of most sets
			v = float64(b[from] - '0')
		} else if v, end = parsenum.Scan(b, from); end == from || (end < len(b) && !textfile.IsBlank(b[end])) {
			return badPair(b[at:skipToken(b, at)])
		}
		if index <= last {
			sorted = false
		}
		indices, values, last = append(indices, int32(index-base)), append(values, v), index
		at = skipBlanks(b, end+1)
	}
	w.index, w.value = indices, values
	if !sorted {
		sort.Sort((*byIndex)(w))
		for k := 1; k < len(indices); k++ {
			if indices[k] == indices[k-1] {
				return fmt.Sprintf("index %d is repeated; keep one value for it", int(indices[k])+base)
			}
		}
	}
	return ""
}

func badPair(pair []byte) string {
	index, value, found := bytes.Cut(pair, []byte{':'})
	digits := len(index) > 0 && !slices.ContainsFunc(index, func(c byte) bool { return c-'0' > 9 })
	switch n, _ := scanIndex(pair, 0); {
	case !found:
		return fmt.Sprintf("%s is not an index:value pair; correct the row (for a table, set --format csv)", quote(pair))
	case string(index) == "qid", string(index) == "sid":
		return fmt.Sprintf("%s must be a 64-bit integer and come straight after the label", quote(pair))
	case string(index) == "cost":
		return fmt.Sprintf("%s must be a number and come straight after the label", quote(pair))
	case !digits:
		return fmt.Sprintf("the index in %s is not a whole number from 0 up; correct the row", quote(pair))
	case n < 0:
		return fmt.Sprintf("the index in %s is over the limit of %d; number the features consecutively", quote(pair), maxFeatures)
	case len(value) == 0:
		return fmt.Sprintf("%s has no value; write it straight after the colon", quote(pair))
	}
	return fmt.Sprintf("the value in %s is not a finite number; correct it or remove the row", quote(pair))
}

// byIndex sorts a worker's entries.
type byIndex worker

func (w *byIndex) Len() int           { return len(w.index) }
func (w *byIndex) Less(a, b int) bool { return w.index[a] < w.index[b] }
func (w *byIndex) Swap(a, b int) {
	w.index[a], w.index[b] = w.index[b], w.index[a]
	w.value[a], w.value[b] = w.value[b], w.value[a]
}
