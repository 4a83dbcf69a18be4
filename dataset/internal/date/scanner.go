package date

import (
	"bytes"
	"strings"
)

// scanner is what is left of a cell.
type scanner []byte

var (
	months   = strings.Fields("january february march april may june july august september october november december")
	weekdays = strings.Fields("monday tuesday wednesday thursday friday saturday sunday")
)

// number reads at most four digits, and none if there are more.
func (s *scanner) number() (p part) {
	for b := *s; p.digits < len(b) && b[p.digits]-'0' < 10; p.digits++ {
		if p.digits == 4 {
			return part{}
		}
		p.value = p.value*10 + int(b[p.digits]-'0')
	}
	*s = (*s)[p.digits:]
	return p
}

// name reads one of the names, or three or more of its first letters, and returns its
// place from 1.
func (s *scanner) name(names []string) int {
	b, n := *s, 0
	for n < len(b) && b[n]|0x20-'a' < 26 {
		n++
	}
	for k := 0; k < len(names) && n >= 3; k++ {
		if name := names[k]; n <= len(name) && b[0]|0x20 == name[0] && s.take(name[:n]) {
			return k + 1
		}
	}
	return 0
}

// take passes over lower-case text, which the cell may have in either case.
func (s *scanner) take(text string) bool {
	b := *s
	for k := range len(text) {
		if k == len(b) || b[k] != text[k] && (text[k] < 'a' || b[k]|0x20 != text[k]) {
			return false
		}
	}
	*s = b[len(text):]
	return true
}

// takeOne passes over one of these characters, which are lower-case.
func (s *scanner) takeOne(set string) bool {
	for k := range len(set) {
		if s.take(set[k : k+1]) {
			return true
		}
	}
	return false
}

func (s *scanner) part() part {
	p := s.number()
	switch {
	case p.digits == 0:
		p.value = s.name(months)
	case len(*s) > 0 && (*s)[0] > 'a':
		_ = s.take("st") || s.take("nd") || s.take("rd") || s.take("th")
	}
	return p
}

// gap reads the punctuation between two parts.
func (s *scanner) gap() []byte {
	b, n := *s, 0
	for n < len(b) && (b[n] == ' ' || b[n] >= ',' && b[n] <= '/') {
		n++
	}
	*s = b[n:]
	return b[:n]
}

// clock reads the rest as a time of day, in seconds from midnight UTC.
func (s *scanner) clock() (seconds float64, ok bool) {
	if len(*s) == 0 {
		return 0, true
	}
	if !s.take("t") && !s.take(" ") && !s.take(", ") {
		return 0, false
	}
	hour := s.number()
	if hour.digits == 0 || hour.value > 24 || !s.take(":") {
		return 0, false
	}
	minute, second := s.number(), part{digits: 2}
	if s.take(":") {
		second = s.number()
		if s.take(".") || s.take(",") {
			seconds = s.fraction()
		}
	}
	s.blanks()
	minutes := 60*s.halfOfDay(hour.value) + minute.value - s.zone()
	return seconds + float64(60*minutes+second.value), len(*s) == 0 && minute.digits == 2 && second.digits == 2 && max(minute.value, second.value) <= 60
}

// fraction reads the digits after a decimal mark.
func (s *scanner) fraction() (v float64) {
	for unit := 0.1; len(*s) > 0 && (*s)[0]-'0' < 10; unit, *s = unit/10, (*s)[1:] {
		v += unit * float64((*s)[0]-'0')
	}
	return v
}

// halfOfDay applies any AM or PM to an hour.
func (s *scanner) halfOfDay(hour int) int {
	switch {
	case s.take("pm"):
		return hour%12 + 12
	case s.take("am"):
		return hour % 12
	}
	return hour
}

func (s *scanner) blanks() { *s = bytes.TrimLeft(*s, " \u202f") }

// zone reads how many minutes the clock is ahead of UTC.
func (s *scanner) zone() int {
	s.blanks()
	_ = s.take("z") || s.take("utc") || s.take("gmt")
	sign := 1
	if s.take("-") {
		sign = -1
	} else if !s.take("+") {
		return 0
	}
	hours := s.number()
	if hours.digits == 4 {
		return sign * (hours.value/100*60 + hours.value%100)
	}
	s.take(":")
	return sign * (60*hours.value + s.number().value)
}
