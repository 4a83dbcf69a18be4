package parsenum

import (
	"bytes"
	"regexp"
	"slices"
	"strings"
)

// Local reads numbers as spreadsheets write them. It is not safe for
// concurrent use.
type Local struct {
	// Mark is the decimal mark, '.' or ','; the other may then group thousands.
	// If it is zero, either is a decimal mark and only spaces group thousands.
	Mark byte
	// Plain says that the last number had no comma and no groups.
	Plain bool

	scratch []byte
}

var (
	typography = strings.NewReplacer("\u2212", "-", "\u00a0", " ", "\u202f", " ", "\u2009", " ", "\xa0", " ")
	grouped    = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(?:(?: \d{3})+|(?:'\d{3})+|(?:_\d{3})+)(?:\.\d*)?$`)
)

// Float reads all of b as a finite number.
func (l *Local) Float(b []byte) (v float64, ok bool) {
	if len(b) == 0 || b[0]|0x20-'a' < 26 { // as most words start
		return 0, false
	}
	if l.Mark != ',' {
		v, end := Scan(b, 0)
		if l.Plain = end == len(b) && end > 0; l.Plain {
			return v, true
		}
		if !slices.ContainsFunc(b, func(c byte) bool { return c == ',' || c == ' ' || c == '\'' || c >= 0x80 }) {
			return 0, false
		}
	}
	// From here the decimal mark is '.' and a grouping point or comma is '_'.
	l.Plain = false
	s, digits, plain := l.scratch[:0], false, true
	for _, c := range b {
		switch {
		case c-'0' < 10:
			digits = true
		case c == '.' || c == ',':
			if l.Mark == 0 || l.Mark == c {
				c = '.'
			} else {
				c, plain = '_', false
			}
		case c == ' ' || c == '\'' || c >= 0x80:
			plain = false
		case c != '-' && c != '+' && c|0x20 != 'e':
			return 0, false
		}
		s = append(s, c)
	}
	l.scratch = s
	if plain || !digits {
		return Float(s)
	}
	s = bytes.TrimSpace([]byte(typography.Replace(string(s))))
	if grouped.Match(s) {
		s = bytes.Map(dropGrouping, s)
	}
	return Float(s)
}

func dropGrouping(r rune) rune {
	if r == ' ' || r == '\'' || r == '_' {
		return -1
	}
	return r
}

// MarkOf returns the decimal mark in a number that a zero Local has read, or
// zero, and whether it could as well group thousands, as in 1,234.
func MarkOf(b []byte) (mark byte, ambiguous bool) {
	whole := 0
	for i, c := range b {
		switch {
		case c-'0' < 10:
			whole++
		case c == '.' || c == ',':
			return c, whole >= 1 && whole <= 3 && b[i-whole] != '0' && len(b)-i == 4 && b[i+2]-'0' < 10 && b[i+1]-'0' < 10
		}
	}
	return 0, false
}
