package arff

import (
	"bytes"
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// Split appends a cell for each attribute, or none if the line holds no row. The cells may
// refer to the line.
func (h *Header) Split(cells [][]byte, line []byte) (_ [][]byte, err error) {
	s := scanner(line)
	switch {
	case s.ended():
		return cells, nil
	case s.take('{'):
		cells, err = h.sparseRow(cells, &s)
	default:
		cells, err = s.list(cells, ",\t")
		if len(cells) == 1 && len(h.Attributes) > 1 { // Weka takes spaces too
			s = line
			cells, err = s.list(cells[:0], ", \t")
		}
	}
	switch {
	case err != nil:
		return nil, err
	case len(cells) > len(h.Attributes) && bytes.HasPrefix(cells[len(h.Attributes)], []byte("{")), s.take(',') && s.take('{'):
		return nil, errors.New("the row has a weight in braces; remove it, and give weights with --sample-weights")
	case len(cells) != len(h.Attributes) || !s.ended():
		return nil, fmt.Errorf("the row does not have one value for each of the %d attributes; correct or remove it", len(h.Attributes))
	}
	for c := range h.Attributes {
		if a := &h.Attributes[c]; a.Type == Nominal && !a.allowed[string(cells[c])] && string(cells[c]) != "?" {
			return nil, fmt.Errorf("%.40q is not among the values declared for %.40q; correct the row or the header", cells[c], a.Name)
		}
	}
	return cells, nil
}

func (h *Header) sparseRow(cells [][]byte, s *scanner) (_ [][]byte, err error) {
	for c := range h.Attributes {
		cells = append(cells, h.Attributes[c].omitted)
	}
	for last := -1; !s.take('}'); s.take(',') {
		word := s.word()
		c, bad := strconv.Atoi(string(word))
		if bad != nil || c <= last || c >= len(cells) {
			return nil, fmt.Errorf("a sparse row needs rising indices from 0 to %d and a closing brace, and this has %.40q", len(cells)-1, word)
		}
		if cells[c], err = s.token(",}"); err != nil {
			return nil, err
		}
		last = c
	}
	return cells, nil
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
