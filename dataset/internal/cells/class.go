package cells

import (
	"unicode/utf8"

	"github.com/dsa/dsa/dataset/internal/date"
	"github.com/dsa/dsa/dataset/internal/parsenum"
	"github.com/dsa/dsa/internal/textfile"
)

// Class is what a cell holds.
type Class uint8

// The classes.
const (
	Number  Class = iota
	Boolean       // TRUE or FALSE in any case
	Date
	Missing
	Word
	Amount   // meant as a number, but not readable as one: $5, 12%, 1.5kg, 1,200.5, Inf
	Counted  // what may be a measurement or a level: 36 months, 12:30, 2020-01
	Measured // an amount or a time, in a column that is read as such
	Classes  = iota
)

// Reader reads cells. It is not safe for concurrent use.
type Reader struct {
	parsenum.Local
	Years   date.Rules
	Markers *Markers

	// The last ones read.
	Date     date.Date
	Quantity Quantity

	scratch []byte
}

// Number reads cell c of a row if it is one.
func (r *Reader) Number(row *Row, c int) (v float64, ok bool) {
	if v, ok = row.Stored(c); !ok {
		v, ok = r.Float(row.Text[c])
	}
	return v, ok && !r.Markers.hasNumber(v, row.bits(c))
}

// Spelling is cell c of a row as text, valid until the next call.
func (r *Reader) Spelling(row *Row, c int) []byte {
	if row.Numbers == nil { // so that this much is inlined
		return row.Text[c]
	}
	return r.spellStored(row, c)
}

func (r *Reader) spellStored(row *Row, c int) []byte {
	if v, ok := row.Stored(c); ok {
		return r.spell(shortest(v, row.bits(c)), r.Mark)
	}
	return row.Text[c]
}

// Read classifies a cell. The value is that of a number or a boolean.
func (r *Reader) Read(text []byte) (Class, float64) {
	switch v, ok := r.Float(text); {
	case !ok:
		return r.Other(text)
	case r.Markers.hasNumber(v, 0):
		return Missing, 0
	default:
		return Number, v
	}
}

// Cell is Read for cell c of a row.
func (r *Reader) Cell(row *Row, c int) (Class, float64) {
	switch v, ok := row.Stored(c); {
	case !ok:
		return r.Read(row.Text[c])
	case r.Markers.hasNumber(v, row.bits(c)):
		return Missing, 0
	default:
		return Number, v
	}
}

// IsMissing reports whether cell c of a row stands for no value.
func (r *Reader) IsMissing(row *Row, c int) bool {
	class, _ := r.Cell(row, c)
	return class == Missing
}

// AsDate is Read for a column that is known to hold dates, so that periods and numbers
// such as 20200131 are dates too. A pattern, if there is one, decides.
func (r *Reader) AsDate(text []byte, pattern date.Pattern) Class {
	class, v := r.Read(text)
	var ok bool
	switch text = clean(text); {
	case class == Missing:
	case pattern != nil:
		if ok = r.Date.ParseAs(pattern, text, r.Years); !ok && class == Date && !r.Date.ParseISO(text) {
			return Word
		}
	case class == Number:
		ok = r.Date.ParseCompact(v)
	case class == Counted:
		ok = r.Date.ParsePeriod(text, r.Years)
	}
	if ok {
		return Date
	}
	return class
}

// Other is Read for a cell that Float has refused.
func (r *Reader) Other(text []byte) (Class, float64) {
	if r.Markers == nil { // the usual cells first
		switch {
		case len(text) == 0:
			return Missing, 0
		case string(text) == "TRUE":
			return Boolean, 1
		case string(text) == "FALSE":
			return Boolean, 0
		case r.Date.ParseISO(text):
			return Date, 0
		}
	}
	text = clean(text)
	const shortestDate = len("1/1/70")
	var buffer [longestKeyword]byte
	switch word := lower(&buffer, text); {
	case r.Markers.has(text, word):
		return Missing, 0
	case string(word) == "true":
		return Boolean, 1
	case string(word) == "false":
		return Boolean, 0
	case isInfinite(word):
		return Amount, 0
	case len(text) >= shortestDate && r.Date.Parse(text, r.Years):
		return Date, 0
	}
	return r.classOfWord(text), 0
}

// clean is textfile.Clean, and allocates nothing for plain text.
func clean(text []byte) []byte {
	var all byte
	for _, c := range text {
		all |= c
	}
	if n := len(text); n == 0 || all < utf8.RuneSelf && isVisible(text[0]) && isVisible(text[n-1]) {
		return text
	}
	return []byte(textfile.Clean(string(text)))
}

func isVisible(c byte) bool { return c > ' ' && c <= '~' }

const longestKeyword = len("-infinity")

// lower is nil if text is too long for a keyword.
func lower(buffer *[longestKeyword]byte, text []byte) []byte {
	if len(text) > len(buffer) {
		return nil
	}
	for k, c := range text {
		if buffer[k] = c; c-'A' < 26 {
			buffer[k] |= 0x20
		}
	}
	return buffer[:len(text)]
}

func isInfinite(word []byte) bool {
	if len(word) > 0 && (word[0] == '+' || word[0] == '-') {
		word = word[1:]
	}
	return string(word) == "inf" || string(word) == "infinity"
}

// IsInfinite reports whether a cell spells an infinity.
func IsInfinite(text []byte) bool {
	var buffer [longestKeyword]byte
	return isInfinite(lower(&buffer, clean(text)))
}

// MarkFor returns a decimal mark with which text is a number, or zero.
func MarkFor(text []byte) byte {
	for _, mark := range []byte(Marks) {
		if _, ok := (&parsenum.Local{Mark: mark}).Float(text); ok {
			return mark
		}
	}
	return 0
}
