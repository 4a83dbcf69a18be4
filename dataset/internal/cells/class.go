package cells

import (
	"bytes"
	"math"
	"strconv"
	"unicode"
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
	Amount  // meant as a number, but not readable as one: $5, 12%, 1.5kg, 1,200.5, Inf
	Counted // a whole number and a word, which may be a measurement or a level: 36 months
	Classes = iota
)

// Reader reads cells. It is not safe for concurrent use.
type Reader struct {
	parsenum.Local
	YearFirst bool      // see date.Date.Parse
	Date      date.Date // the last one read

	scratch []byte
}

// Number reads cell c of a row if it is one.
func (r *Reader) Number(row *Row, c int) (v float64, ok bool) {
	if v, ok = row.Stored(c); ok {
		return v, true
	}
	return r.Float(row.Text[c])
}

// Spelling is cell c of a row as text, valid until the next call.
func (r *Reader) Spelling(row *Row, c int) []byte {
	if v, ok := row.Stored(c); ok {
		return r.spell(v)
	}
	return row.Text[c]
}

// Read classifies a cell. The value is that of a number or a boolean.
func (r *Reader) Read(text []byte) (Class, float64) {
	if v, ok := r.Float(text); ok {
		return Number, v
	}
	return r.Other(text)
}

// Other is Read for a cell that Float has refused.
func (r *Reader) Other(text []byte) (Class, float64) {
	if r.Date.ParseISO(text) {
		return Date, 0
	}
	text = clean(text)
	const shortestDate = len("1/1/70")
	var buffer [longestKeyword]byte
	switch word := lower(&buffer, text); {
	case len(text) == 0 || isMissing(word):
		return Missing, 0
	case string(word) == "true":
		return Boolean, 1
	case string(word) == "false":
		return Boolean, 0
	case isInfinite(word):
		return Amount, 0
	case len(text) >= shortestDate && r.Date.Parse(text, r.YearFirst):
		return Date, 0
	}
	return quantity(text), 0
}

var falseLevel, trueLevel = []byte("FALSE"), []byte("TRUE")

// Level classifies a cell and gives its name as a level, which is valid until the next
// call and must not be changed. That of a missing cell is empty.
func (r *Reader) Level(text []byte) (Class, []byte) {
	text = clean(text)
	switch class, v := r.Read(text); {
	case class == Missing:
		return class, nil
	case class == Boolean && v == 0:
		return class, falseLevel
	case class == Boolean:
		return class, trueLevel
	case class == Number && isWholeAsFloat(text, v):
		return class, r.spell(v)
	default:
		return class, text
	}
}

// isWholeAsFloat knows 2.0, which pandas writes for a code once its column has a gap,
// and R's 1e+05. Other spellings, such as 007, may be codes of their own.
func isWholeAsFloat(text []byte, v float64) bool {
	const exactWholes = 1 << 53
	mark, thousands := parsenum.MarkOf(text)
	return v == math.Trunc(v) && math.Abs(v) < exactWholes && !thousands && (mark != 0 || bytes.IndexByte(text, '+') > 0)
}

func (r *Reader) spell(v float64) []byte {
	r.scratch = strconv.AppendFloat(r.scratch[:0], v+0, 'f', -1, 64) // +0 makes −0 plain 0
	return r.scratch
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

// isMissing knows how R, pandas, databases and spreadsheets write no value.
func isMissing(word []byte) bool {
	switch string(word) {
	case "na", "n/a", "<na>", "nan", "-nan", "+nan", "null", `\n`, "?", "#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!":
		return true
	}
	return false
}

func isInfinite(word []byte) bool {
	if len(word) > 0 && (word[0] == '+' || word[0] == '-') {
		word = word[1:]
	}
	return string(word) == "inf" || string(word) == "infinity"
}

// IsMissing reports whether a cell is empty or stands for no value.
func IsMissing(text []byte) bool {
	var buffer [longestKeyword]byte
	text = clean(text)
	return len(text) == 0 || isMissing(lower(&buffer, text))
}

// IsInfinite reports whether a cell spells an infinity.
func IsInfinite(text []byte) bool {
	var buffer [longestKeyword]byte
	return isInfinite(lower(&buffer, clean(text)))
}

// quantity tells a number in some dress from a word. Taken for words, prices would be
// left out as ids, or get a weight each.
func quantity(text []byte) Class {
	lo := bytes.IndexFunc(text, func(c rune) bool { return !isOrnament(c) })
	if lo < 0 || text[lo]-'0' >= 10 {
		return Word
	}
	hi := lo
	for hi < len(text) && (text[hi]-'0' < 10 || text[hi] == '.' || text[hi] == ',') {
		hi++
	}
	digits, unit := text[lo:hi], bytes.TrimFunc(text[hi:], isOrnament)
	if bytes.ContainsFunc(unit, func(c rune) bool { return !unicode.IsLetter(c) && c != '/' && c != '°' && c != '²' }) ||
		text[hi-1]-'0' >= 10 || MarkFor(digits) == 0 {
		return Word
	}
	switch {
	case bytes.ContainsAny(digits, ".,"), text[0] == '(', bytes.ContainsFunc(text, func(c rune) bool { return c == '%' || unicode.Is(unicode.Sc, c) }):
		return Amount
	case len(unit) > 0 && text[hi] == ' ':
		return Counted
	}
	return Word
}

// isOrnament takes in signs, currency symbols and an accountant's parentheses.
func isOrnament(c rune) bool {
	switch c {
	case ' ', '\u00a0', '\u202f', '+', '-', '\u2212', '(', ')', '%', '$', '\'':
		return true
	}
	return c >= utf8.RuneSelf && unicode.Is(unicode.Sc, c)
}

// MarkFor returns a decimal mark with which text is a number, or zero.
func MarkFor(text []byte) byte {
	for _, mark := range []byte(".,") {
		if _, ok := (&parsenum.Local{Mark: mark}).Float(text); ok {
			return mark
		}
	}
	return 0
}
