package textfile

import (
	"bytes"
	"encoding/binary"
	"math/bits"
	"slices"
)

// Scanner splits delimited text into cells. Unlike encoding/csv it allocates
// nothing for a row, and takes spaces around a quoted cell.
type Scanner struct {
	Text      []byte // ends with a line feed
	Delimiter byte   // a space stands for any run of blanks
	KeepEmpty bool   // a record of empty cells counts, though a blank line never does

	At    int      // where the next record starts
	Lines int      // line ends before At
	Start int      // where this record starts
	Line  int      // on which it starts
	Cells [][]byte // without quotes and surrounding blanks
	Flaw  string   // what is wrong with its quotes
}

// Unclosed is the Flaw of a record that goes on past the text.
const Unclosed = "a quote is never closed; close it, or double it and put the cell in quotes"

// Next moves to the next record that has something in it.
func (s *Scanner) Next() bool {
	for s.At < len(s.Text) {
		s.Start, s.Line, s.Cells, s.Flaw = s.At, s.Lines+1, s.Cells[:0], ""
		for more := true; more; {
			more = s.plainCells() && s.cell()
		}
		s.Lines++
		if s.Flaw != "" || slices.ContainsFunc(s.Cells, isFilled) ||
			s.KeepEmpty && (len(s.Cells) > 1 || bytes.IndexByte(s.Text[s.Start:min(s.At, len(s.Text))], '"') >= 0) {
			return true
		}
	}
	return false
}

// plainCells reads the cells before the next quote, and reports whether the record has more.
// It tests eight bytes at a time, so that no branch depends on the length of a cell.
func (s *Scanner) plainCells() bool {
	const ones, low = 0x0101010101010101, 0x7f7f7f7f7f7f7f7f
	marks := func(w uint64, c byte) uint64 {
		w ^= ones * uint64(c)
		return ^((w&low + low) | w | low)
	}
	text, cells, lo := s.Text, s.Cells, s.At
	for at := lo; at+8 <= len(text) && s.Delimiter != ' '; at += 8 {
		w := binary.LittleEndian.Uint64(text[at:])
		stops := marks(w, '\n') | marks(w, '"')
		for found := marks(w, s.Delimiter) & (stops&-stops - 1); found != 0; found &= found - 1 {
			hi := at + bits.TrailingZeros64(found)/8
			cell := text[lo:hi]
			if len(cell) > 0 && (cell[0] <= ' ' || cell[len(cell)-1] <= ' ') {
				cell = trimBlanks(cell)
			}
			cells, lo = append(cells, cell), hi+1
		}
		if stops == 0 {
			continue
		}
		if end := at + bits.TrailingZeros64(stops)/8; text[end] == '\n' {
			cells = append(cells, trimBlanks(text[lo:end]))
			s.Cells, s.At = cells, end+1
			return false
		}
		break
	}
	s.Cells, s.At = cells, lo
	return true
}

func trimBlanks(b []byte) []byte {
	for len(b) > 0 && IsBlank(b[0]) {
		b = b[1:]
	}
	for len(b) > 0 && IsBlank(b[len(b)-1]) {
		b = b[:len(b)-1]
	}
	return b
}

// IsBlank includes the end-of-file mark that DOS tools append.
func IsBlank(c byte) bool { return c <= ' ' && (c == ' ' || c == '\t' || c == 0x1a) }

func isFilled(cell []byte) bool { return len(cell) > 0 }

func (s *Scanner) isPadding(c byte) bool {
	return IsBlank(c) && (c != s.Delimiter || c == ' ')
}

func (s *Scanner) isEnd(c byte) bool {
	return c == s.Delimiter || c == '\n' || (c == '\t' && s.Delimiter == ' ')
}

// cell reads one cell and reports whether the record has another.
func (s *Scanner) cell() bool {
	text, lo := s.Text, s.At
	for lo < len(text) && s.isPadding(text[lo]) {
		lo++
	}
	var cell []byte
	quoted := lo < len(text) && text[lo] == '"'
	if quoted {
		end := closingQuote(text, lo)
		if end < 0 {
			s.At, s.Flaw = len(text), Unclosed
			return false
		}
		cell, lo = bytes.TrimSpace(text[lo+1:end]), end+1
		s.Lines += bytes.Count(text[s.At:end], []byte{'\n'})
		if bytes.IndexByte(cell, '"') >= 0 {
			cell = bytes.ReplaceAll(cell, []byte(`""`), []byte(`"`))
		}
	}
	end := lo
	for end < len(text) && !s.isEnd(text[end]) {
		end++
	}
	hi := end
	for hi > lo && IsBlank(text[hi-1]) {
		hi--
	}
	if !quoted {
		cell = text[lo:hi]
	} else if hi > lo {
		s.Flaw = "text follows a closing quote; double any quote inside a cell, or check --delimiter"
	}
	s.Cells, s.At = append(s.Cells, cell), end+1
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

// WholeRecords is the length of the complete records that text starts with. It
// visits only the quotes, and must agree with cell on which of them open a cell.
func WholeRecords(text []byte, delimiter byte) int {
	s := Scanner{Delimiter: delimiter}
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

// Trimmed is the number of cells up to the last that is filled.
func Trimmed(cells [][]byte) int {
	n := len(cells)
	for n > 0 && len(cells[n-1]) == 0 {
		n--
	}
	return n
}

// DeclaredDelimiter reads Excel's first line sep=X, and returns its length.
func DeclaredDelimiter(head []byte) (delimiter byte, length int) {
	line, _, _ := bytes.Cut(head, []byte{'\n'})
	if d, ok := bytes.CutPrefix(bytes.Trim(line, `" `), []byte("sep=")); ok && len(d) == 1 {
		return d[0], len(line) + 1
	}
	return 0, 0
}
