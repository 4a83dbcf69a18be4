package arff

import (
	"bytes"
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// Rows splits lines into cells. It is not safe for concurrent use.
type Rows struct {
	*Header
	// Cells has one for each attribute, empty for ?. They may refer to the line.
	Cells [][]byte
	// Listed is nil unless the row is sparse. Then it has the attributes that the line gives.
	Listed []int
}

// NewRows is for a header that is done.
func (h *Header) NewRows() *Rows { return &Rows{Header: h} }

// Split reads a line, and reports whether it holds a row.
func (r *Rows) Split(line []byte) (found bool, err error) {
	s := scanner(line)
	switch {
	case s.ended():
		return false, nil
	case s.take('{'):
		err = r.sparseRow(&s)
	default:
		r.Listed = nil
		r.Cells, err = s.list(r.Cells[:0], ",\t")
		if len(r.Cells) == 1 && len(r.Attributes) > 1 { // Weka takes spaces too
			s = line
			r.Cells, err = s.list(r.Cells[:0], ", \t")
		}
	}
	switch n := len(r.Attributes); {
	case err != nil:
		return false, err
	case len(r.Cells) > n && bytes.HasPrefix(r.Cells[n], []byte("{")), s.take(',') && s.take('{'):
		return false, errors.New("the row has a weight in braces; remove it, and give weights with --sample-weights")
	case len(r.Cells) != n || !s.ended():
		return false, fmt.Errorf("the row does not have one value for each of the %d attributes; correct or remove it", n)
	}
	for c := 0; c < len(r.Cells) && r.Listed == nil && err == nil; c++ {
		err = r.check(c)
	}
	return true, err
}

// check also empties a cell that is missing.
func (r *Rows) check(c int) error {
	switch a, cell := &r.Attributes[c], r.Cells[c]; {
	case a.Type == Nominal && a.allowed[string(cell)]:
	case string(cell) == "?":
		r.Cells[c] = nil
	case a.Type == Nominal:
		return fmt.Errorf("%.40q is not among the values declared for %.40q; correct the row or the header", cell, a.Name)
	}
	return nil
}

// sparseRow undoes only what the last one changed.
func (r *Rows) sparseRow(s *scanner) (err error) {
	if r.Listed == nil {
		r.Cells, r.Listed = make([][]byte, len(r.Attributes)), []int{}
		for c := range r.Cells {
			r.Cells[c] = r.Attributes[c].Omitted
		}
	}
	for _, c := range r.Listed {
		r.Cells[c] = r.Attributes[c].Omitted
	}
	r.Listed = r.Listed[:0]
	for last := -1; !s.take('}'); s.take(',') {
		word := s.word()
		c, bad := strconv.Atoi(string(word))
		if bad != nil || c <= last || c >= len(r.Cells) {
			return fmt.Errorf("a sparse row needs rising indices from 0 to %d and a closing brace, and this has %.40q", len(r.Cells)-1, word)
		}
		if r.Cells[c], err = s.token(",}"); err == nil {
			err = r.check(c)
		}
		if err != nil {
			return err
		}
		last, r.Listed = c, append(r.Listed, c)
	}
	return nil
}

// scanner is what is left of a line.
type scanner []byte

// ended passes over blanks, and reports whether at most a comment follows.
func (s *scanner) ended() bool {
	for len(*s) > 0 && (*s)[0] <= ' ' {
		*s = (*s)[1:]
	}
	return len(*s) == 0 || (*s)[0] == '%'
}

func (s *scanner) take(c byte) bool {
	found := !s.ended() && (*s)[0] == c
	if found {
		*s = (*s)[1:]
	}
	return found
}

// word reads up to a blank.
func (s *scanner) word() []byte { return s.bare(" \t") }

// bare reads up to one of the ends, or to a comment, which needs a blank before it here.
func (s *scanner) bare(ends string) []byte {
	if s.ended() {
		return nil
	}
	b, n := *s, 0
	for n < len(b) && b[n] != '\n' && strings.IndexByte(ends, b[n]) < 0 && (b[n] != '%' || b[n-1] > ' ') {
		n++
	}
	*s = b[n:]
	return bytes.TrimSpace(b[:n])
}

// token reads a value in either kind of quotes, with backslash escapes, or else a bare one.
func (s *scanner) token(ends string) ([]byte, error) {
	if s.ended() || (*s)[0] != '\'' && (*s)[0] != '"' {
		return s.bare(ends), nil
	}
	b := *s
	end := 1 + bytes.IndexByte(b[1:], b[0])
	if end > 0 && bytes.IndexByte(b[:end], '\\') < 0 {
		*s = b[end+1:]
		return b[1:end], nil
	}
	var text []byte
	for n := 1; n < len(b); n++ {
		c := b[n]
		if c == b[0] {
			*s = b[n+1:]
			return text, nil
		}
		if c == '\\' && n+1 < len(b) {
			n++
			if c = b[n]; strings.IndexByte("nrt", c) >= 0 {
				c = "\n\r\t"[strings.IndexByte("nrt", c)]
			}
		}
		text = append(text, c)
	}
	return nil, errors.New("a quote is never closed; close it, or put a backslash before it")
}

// list reads tokens up to the end of the line or a closing brace.
func (s *scanner) list(tokens [][]byte, ends string) ([][]byte, error) {
	for ; !s.ended() && (*s)[0] != '}'; s.take(',') {
		token, err := s.token(ends)
		if err != nil {
			return nil, err
		}
		tokens = append(tokens, token)
	}
	return tokens, nil
}
