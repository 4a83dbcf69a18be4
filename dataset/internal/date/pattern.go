package date

import (
	"fmt"
	"strings"
)

// Pattern is a layout of Java's SimpleDateFormat, as ARFF declares one. Package time has
// other layouts, and a fixed century for two-digit years.
type Pattern []field

// field is a run of one letter, or with no letter, text that must be there.
type field struct {
	letter byte
	width  int
	text   string
}

const (
	numericLetters = "yYMLdHkKhmsS"
	otherLetters   = "EazZX"
)

// Compile fails for a field that cannot be read.
func Compile(layout string) (p Pattern, err error) {
	quoted := false
	for rest := layout; rest != ""; {
		n := 1
		switch c := rest[0]; {
		case strings.HasPrefix(rest, "''"):
			p, n = append(p, field{text: "'"}), 2
		case c == '\'':
			quoted = !quoted
		case c|0x20-'a' >= 26:
			p = append(p, field{text: rest[:1]})
		case quoted:
			p = append(p, field{text: strings.ToLower(rest[:1])})
		case strings.IndexByte(numericLetters+otherLetters, c) < 0:
			return nil, fmt.Errorf("dates in the pattern %.40q, whose letter %c is not read", layout, c)
		default:
			n = len(rest) - len(strings.TrimLeft(rest, rest[:1]))
			p = append(p, field{letter: c, width: n})
		}
		rest = rest[n:]
	}
	return p, nil
}

func (f field) isNumber() bool {
	return strings.IndexByte(numericLetters, f.letter) >= 0 && (f.width < 3 || f.letter != 'M' && f.letter != 'L')
}

// ParseAs reads all of b in a pattern. What the pattern lacks is as in 1970-01-01 00:00.
func (d *Date) ParseAs(p Pattern, b []byte, rules Rules) bool {
	s, year, month, day := scanner(b), part{1970, 4}, first, first
	var hour, minute, zone int
	var second float64
	var half scanner // from any AM or PM on
	for k, f := range p {
		var n part
		if most := 9; f.isNumber() {
			if k+1 < len(p) && p[k+1].isNumber() { // only the width parts them
				most = f.width
			}
			if n = s.digits(most); n.digits == 0 {
				return false
			}
		}
		switch f.letter {
		case 'y', 'Y':
			year = n
		case 'M', 'L':
			if month = n; !f.isNumber() {
				month.value = s.name(months)
			}
		case 'd':
			day = n
		case 'H', 'K':
			hour = n.value
		case 'k':
			hour = n.value % 24
		case 'h':
			hour = n.value % 12
		case 'm':
			minute = n.value
		case 's':
			second += float64(n.value)
		case 'S':
			second += float64(n.value) / 1000
		case 'E':
			s.name(weekdays)
		case 'a':
			half = s
			s.halfOfDay(0)
		case 'z', 'Z', 'X':
			zone = s.zone()
		default:
			if !s.take(f.text) {
				return false
			}
		}
	}
	*d = Date{seconds: float64(60*(60*half.halfOfDay(hour)+minute-zone)) + second}
	return len(s) == 0 && hour <= 24 && minute < 60 && second < 61 && d.always(year, month, day, rules)
}
