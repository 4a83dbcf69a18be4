package cells

import (
	"bytes"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/currency"

	"github.com/dsa/dsa/dataset/internal/date"
	"github.com/dsa/dsa/dataset/internal/parsenum"
)

// Marks are the decimal marks, in the order of a Quantity's readings.
const Marks = ".,"

// The units that are not spelled out in a cell.
const (
	TimeUnit   = "h:m:s" // the value is in seconds
	PeriodUnit = "a period"
)

// Quantity is a number with a currency or a unit, as read with each decimal mark.
type Quantity struct {
	Unit   []byte
	Fits   [len(Marks)]bool
	Values [len(Marks)]float64
}

// InDoubt reports whether both marks fit and give different values.
func (q *Quantity) InDoubt() bool { return q.Fits[0] && q.Fits[1] && q.Values[0] != q.Values[1] }

// Guess is the value before the column has settled its mark, unless one is given.
func (q *Quantity) Guess(mark byte) float64 {
	if q.Fits[1] && (mark == Marks[1] || !q.Fits[0]) {
		return q.Values[1]
	}
	return q.Values[0]
}

// classOfWord tells a number in some dress from a word. Taken for words, prices would be
// left out as ids, or get a weight each.
func (r *Reader) classOfWord(text []byte) Class {
	if class := dressed(text); class != Word {
		return class
	}
	const code = len("USD")
	if _, ok := date.Seconds(text); ok || r.Date.ParsePeriod(text, r.Years) {
		return Counted
	}
	switch {
	case len(text) <= code || text[code] != ' ' && bytes.IndexByte(text[:code], '$') < 0 || !r.ReadQuantity(text):
		return Word
	case bytes.ContainsAny(text, "$.,"):
		return Amount
	}
	return Counted // TOP 10 is a sum in Tonga
}

// dressed goes by the ornaments around a number.
func dressed(text []byte) Class {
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

// ReadQuantity reads an amount such as $1,200.50, (3 €), 12% or 1.5kg, or a time, into r.Quantity.
func (r *Reader) ReadQuantity(text []byte) bool {
	q := &r.Quantity
	text = clean(text)
	if v, ok := date.Seconds(text); ok {
		*q = Quantity{append(q.Unit[:0], TimeUnit...), [...]bool{true, true}, [...]float64{v, v}}
		return true
	}
	before, digits, after := cutNumber(text)
	if len(digits) == 0 { // an accountant's zero, $ -
		if before, _ = bytes.CutSuffix(text, []byte("-")); len(before) == len(text) {
			return false
		}
		digits = []byte("0")
	}
	before, after, negative, ok := cutSign(before, after)
	if !ok || len(before)+len(after) == 0 || !isCurrency(before) || !isUnit(after) {
		return false
	}
	if n := len(after); n > 2 && after[n-1] == 's' && after[n-2]-'a' < 26 { // 1 day, 2 days
		after = after[:n-1]
	}
	q.Unit = append(append(q.Unit[:0], before...), after...)
	for m := range len(Marks) {
		if q.Values[m], q.Fits[m] = r.grouped(digits, Marks[m], string(after) == "%"); negative {
			q.Values[m] = -q.Values[m]
		}
	}
	return q.Fits[0] || q.Fits[1]
}

// cutNumber finds the span from the first digit to the last that marks and groups lead to.
func cutNumber(text []byte) (before, digits, after []byte) {
	lo := bytes.IndexAny(text, "0123456789")
	if lo < 0 {
		return text, nil, nil
	}
	hi := lo
	for hi < len(text) {
		c, n := utf8.DecodeRune(text[hi:])
		if c < '0' || c > '9' {
			if c != '.' && c != ',' && !isGrouping(c) || hi+n == len(text) || text[hi+n]-'0' >= 10 {
				break
			}
		}
		hi += n
	}
	if lo > 0 && text[lo-1] == '.' && (lo == 1 || text[lo-2]|0x20-'a' >= 26) {
		lo--
	}
	return text[:lo], text[lo:hi], text[hi:]
}

func isGrouping(c rune) bool { return c == '\'' || c == '\u2019' || unicode.IsSpace(c) }

// cutSign takes off one sign, or an accountant's parentheses, on either side of a currency.
func cutSign(before, after []byte) (_, _ []byte, negative, ok bool) {
	count := func(text []byte, sign string) int { return bytes.Count(text, []byte(sign)) }
	opened, minus := count(before, "("), count(before, "-")+count(before, "\u2212")
	ok = opened+minus+count(before, "+") <= 1 && opened == count(after, ")")
	return bytes.TrimSpace(bytes.Trim(before, "(+-\u2212 ")), bytes.TrimSpace(bytes.Trim(after, ") ")), opened+minus > 0, ok
}

// isCurrency takes a symbol, perhaps after letters as in R$, a code such as CHF, or nothing.
func isCurrency(text []byte) bool {
	symbol := bytes.TrimLeftFunc(text, unicode.IsUpper)
	if len(symbol) == 0 && len(text) > 0 {
		_, err := currency.ParseISO(string(text))
		return err == nil
	}
	c, n := utf8.DecodeRune(symbol)
	return len(text) == 0 || n == len(symbol) && (c == '%' || unicode.Is(unicode.Sc, c))
}

// isUnit takes one word such as kg, €, °C or m/s², or nothing.
func isUnit(text []byte) bool {
	if n := len(text); n > 1 && text[n-2] == 'm' && (text[n-1] == '2' || text[n-1] == '3') {
		text = text[:n-1]
	}
	return !bytes.ContainsFunc(text, func(c rune) bool {
		return !unicode.In(c, unicode.Letter, unicode.Sc) && !bytes.ContainsRune([]byte("%/°²³"), c)
	})
}

// grouped reads digits whose whole part may be in groups of three, or of two before the
// last as in India.
func (r *Reader) grouped(digits []byte, mark byte, percent bool) (v float64, ok bool) {
	whole, fraction, marked := bytes.Cut(digits, []byte{mark})
	plain, groups := r.scratch[:0], 0
	for rest := whole; len(rest) > 0; groups++ {
		n := len(rest) - len(bytes.TrimLeft(rest, "0123456789"))
		switch last := n == len(rest); {
		case groups == 0 && !last && (n == 0 || n > 3 || rest[0] == '0'), groups > 0 && n != 3 && (last || n != 2):
			return 0, false
		}
		_, gap := utf8.DecodeRune(rest[n:])
		plain, rest = append(plain, rest[:n]...), rest[n+gap:]
	}
	if plain = append(append(plain, '.'), fraction...); percent {
		plain = append(plain, "e-2"...) // and not a division, which would round again
	}
	r.scratch = plain
	v, ok = parsenum.Float(plain)
	return v, ok && (!marked || IsDigits(fraction))
}

// UnitOf is the unit of a cell that is a word of any class, or nil.
func (r *Reader) UnitOf(text []byte) []byte {
	switch {
	case r.Date.ParsePeriod(clean(text), r.Years):
		return []byte(PeriodUnit)
	case r.ReadQuantity(text):
		return r.Quantity.Unit
	}
	return nil
}

// HasCurrency reports whether a unit is one of money.
func HasCurrency(unit string) bool { return unit != "%" && isCurrency([]byte(unit)) }
