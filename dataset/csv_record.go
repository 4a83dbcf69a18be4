package dataset

import (
	"bytes"
	"slices"
)

// recordScanner splits delimited text into cells. Unlike encoding/csv it
// allocates nothing for a row, and takes spaces around a quoted cell.
type recordScanner struct {
	text      []byte // ends with a line feed
	delimiter byte   // a space stands for any run of blanks

	at    int      // where the next record starts
	lines int      // line ends before at
	start int      // where this record starts
	line  int      // on which it starts
	cells [][]byte // without quotes and surrounding blanks
	flaw  string   // what is wrong with its quotes
}

// next moves to the next record that has something in it.
func (s *recordScanner) next() bool {
	for s.at < len(s.text) {
		s.start, s.line, s.cells, s.flaw = s.at, s.lines+1, s.cells[:0], ""
		for s.cell() {
		}
		s.lines++
		if s.flaw != "" || slices.ContainsFunc(s.cells, isFilled) {
			return true
		}
	}
	return false
}

func isFilled(cell []byte) bool { return len(cell) > 0 }

func (s *recordScanner) isPadding(c byte) bool {
	return isBlank(c) && (c != s.delimiter || c == ' ')
}

func (s *recordScanner) isEnd(c byte) bool {
	return c == s.delimiter || c == '\n' || (c == '\t' && s.delimiter == ' ')
}

// cell reads one cell and reports whether the record has another.
func (s *recordScanner) cell() bool {
	text, lo := s.text, s.at
	for lo < len(text) && s.isPadding(text[lo]) {
		lo++
	}
	var cell []byte
	quoted := lo < len(text) && text[lo] == '"'
	if quoted {
		end := closingQuote(text, lo)
		if end < 0 {
			s.at, s.flaw = len(text), "a quote is never closed; close it, or double it and put the cell in quotes"
			return false
		}
		cell, lo = bytes.TrimSpace(text[lo+1:end]), end+1
		s.lines += bytes.Count(text[s.at:end], []byte{'\n'})
		if bytes.IndexByte(cell, '"') >= 0 {
			cell = bytes.ReplaceAll(cell, []byte(`""`), []byte(`"`))
		}
	}
	end := lo
	for end < len(text) && !s.isEnd(text[end]) {
		end++
	}
	hi := end
	for hi > lo && isBlank(text[hi-1]) {
		hi--
	}
	if !quoted {
		cell = text[lo:hi]
	} else if hi > lo {
		s.flaw = "text follows a closing quote; double any quote inside a cell, or check --delimiter"
	}
	s.cells, s.at = append(s.cells, cell), end+1
	return end < len(text) && text[end] != '\n'
}

// closingQuote finds the partner of the quote at text[open], or returns -1.
func closingQuote(text []byte, open int) int {
	for at := open + 1; ; at += 2 {
		i := bytes.IndexByte(text[at:], '"')
		if i < 0 {
			return -1
		}
		if at += i; at+1 == len(text) || text[at+1] != '"' {
			return at
		}
	}
}

// wholeRecords is the length of the complete records that text starts with. It
// visits only the quotes, and must agree with cell on which of them open a cell.
func wholeRecords(text []byte, delimiter byte) int {
	s := recordScanner{delimiter: delimiter}
	whole := 0
	for at := 0; ; at++ {
		plain := text[at:]
		open := bytes.IndexByte(plain, '"')
		if open >= 0 {
			plain = plain[:open]
		}
		if i := bytes.LastIndexByte(plain, '\n'); i >= 0 {
			whole = at + i + 1
		}
		if open < 0 {
			return whole
		}
		at += open
		before := at - 1
		for before >= 0 && s.isPadding(text[before]) && !s.isEnd(text[before]) {
			before--
		}
		if before < 0 || s.isEnd(text[before]) {
			if at = closingQuote(text, at); at < 0 {
				return whole
			}
		}
	}
}

// trimmed is the number of cells up to the last that is filled.
func trimmed(cells [][]byte) int {
	n := len(cells)
	for n > 0 && len(cells[n-1]) == 0 {
		n--
	}
	return n
}
