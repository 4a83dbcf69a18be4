package cells

import (
	"bytes"
	"math"
	"strconv"
	"time"

	"github.com/dsa/dsa/dataset/internal/date"
	"github.com/dsa/dsa/dataset/internal/parsenum"
	"github.com/dsa/dsa/internal/textfile"
)

var falseLevel, trueLevel = []byte("FALSE"), []byte("TRUE")

// Level classifies a cell and gives its name as a level, which is valid until the next
// call and must not be changed. That of a missing cell is empty.
func (r *Reader) Level(text []byte) (Class, []byte) {
	text = clean(text)
	switch class, v := r.Read(text); {
	case class == Missing && r.Markers.IsDotted(text):
		return Word, text
	case class == Missing:
		return class, nil
	case class == Boolean && v == 0:
		return class, falseLevel
	case class == Boolean:
		return class, trueLevel
	case class == Number && isWholeAsFloat(text, v):
		return class, r.spell(v, '.')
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

// Canonical gives a level that is a number, a date, a time or a UUID the one spelling that it has
// in every format, valid until the next call. It is nil for other text, and for a date that
// is in doubt and does not fit the order, which may be −1 for none.
func (r *Reader) Canonical(level []byte, order date.Order) []byte {
	if IsDigits(bytes.TrimPrefix(level, []byte("-"))) { // it may have leading zeros, or more digits than a float64
		return level
	}
	v, ok := r.Float(level)
	if mark, thousands := parsenum.MarkOf(level); ok && r.Mark == 0 && mark == ',' && thousands {
		return nil
	}
	if !ok {
		v, ok = parsenum.Float(level)
	}
	if !ok {
		v, ok = date.Seconds(level)
	}
	switch {
	case ok:
		return r.spell(v, '.')
	case r.AsDate(level, nil) == Date:
		return r.spellDate(order)
	case uuid().Match(level):
		return bytes.ToLower(level)
	}
	return nil
}

var uuid = textfile.Pattern(`^[[:xdigit:]]{8}(-[[:xdigit:]]{4}){3}-[[:xdigit:]]{12}$`)

func (r *Reader) spellDate(order date.Order) []byte {
	if order < 0 || !r.Date.Fits[order] {
		if r.Date.InDoubt() {
			return nil
		}
		for order = 0; !r.Date.Fits[order]; {
			order++
		}
	}
	r.scratch = bytes.TrimSuffix(r.Date.Time(order).AppendFormat(r.scratch[:0], time.RFC3339Nano), []byte("T00:00:00Z"))
	return r.scratch
}

func (r *Reader) spell(v float64, mark byte) []byte {
	r.scratch = strconv.AppendFloat(r.scratch[:0], v+0, 'f', -1, 64) // +0 makes −0 plain 0
	if at := bytes.IndexByte(r.scratch, '.'); at >= 0 && mark != 0 {
		r.scratch[at] = mark
	}
	return r.scratch
}

// shortest is the number that a float of so many bits is printed as.
func shortest(v float64, bits uint8) float64 {
	var buffer [32]byte
	switch bits {
	case 32:
		v, _ = parsenum.Float(strconv.AppendFloat(buffer[:0], v, 'e', -1, 32))
	case 16:
		for decimals := range 5 {
			if short, _ := parsenum.Float(strconv.AppendFloat(buffer[:0], v, 'e', decimals, 64)); narrow(short, bits) == v {
				return short
			}
		}
	}
	return v
}

// narrow rounds to a float of 16 or 32 bits.
func narrow(v float64, bits uint8) float64 {
	if bits == 32 {
		return float64(float32(v))
	}
	const significand, leastPlace = 11, -24
	_, exponent := math.Frexp(v)
	place := max(exponent-significand, leastPlace)
	return math.Ldexp(math.RoundToEven(math.Ldexp(v, -place)), place)
}

// IsDigits reports whether text is one or more digits and nothing else.
func IsDigits(text []byte) bool {
	for _, c := range text {
		if c-'0' >= 10 {
			return false
		}
	}
	return len(text) > 0
}

// HasLeadingZero reports whether text starts with a zero and another digit. Its one test
// is seldom true, so it costs a column of fractions nothing.
func HasLeadingZero(text []byte) bool {
	return len(text) > 1 && (uint16(text[0])<<8|uint16(text[1]))-('0'<<8|'0') < 10
}
