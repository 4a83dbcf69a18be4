// Package parsenum reads decimal numbers from bytes, correctly rounded and
// without allocating.
package parsenum

import (
	"encoding/binary"
	"strconv"
	"unsafe"
)

// Every one of these is exact in a float64.
var powers = [...]float64{
	1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11,
	1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22,
}

// Float reads all of b as a finite decimal number.
func Float(b []byte) (v float64, ok bool) {
	v, end := Scan(b, 0)
	return v, end > 0 && end == len(b)
}

// Scan reads the longest decimal number that starts at b[at] and returns where
// it ends, which is at if there is none or it overflows. Unlike strconv it
// takes no NaN, Inf, hexadecimal or underscores: in data those are mistakes.
func Scan(b []byte, at int) (v float64, end int) {
	i, sign := at, 1.0
	if i < len(b) {
		if c := b[i]; c == '-' || c == '+' {
			sign = float64(',' - int(c)) // ',' lies between the two, and this does not branch
			i++
		}
	}
	first := i
	var mantissa uint64
	for ; i < len(b) && b[i]-'0' < 10; i++ {
		mantissa = mantissa*10 + uint64(b[i]-'0')
	}
	digits, exp := i-first, 0
	if i < len(b) && b[i] == '.' {
		i++
		first = i
		for ; i+4 <= len(b); i += 4 {
			w := binary.LittleEndian.Uint32(b[i:]) - 0x30303030
			if (w|(w+0x76767676))&0x80808080 != 0 { // a byte is not 0…9
				break
			}
			w = w*10 + w>>8
			mantissa = mantissa*10000 + uint64(w&0xff*100+w>>16&0xff)
		}
		for ; i < len(b) && b[i]-'0' < 10; i++ {
			mantissa = mantissa*10 + uint64(b[i]-'0')
		}
		digits, exp = digits+i-first, first-i
	}
	if digits == 0 {
		return 0, at
	}
	if i < len(b) && b[i]|0x20 == 'e' {
		var e int
		e, i = exponent(b, i)
		exp += e
	}
	// With both operands exact, one operation rounds once (Clinger, 1990).
	if digits <= 19 && mantissa <= 1<<53 {
		switch v = sign * float64(int64(mantissa)); {
		case exp == 0:
			return v, i
		case exp < 0 && -exp < len(powers):
			return v / powers[-exp], i
		case exp > 0 && exp < len(powers):
			return v * powers[exp], i
		}
	}
	v, err := strconv.ParseFloat(unsafe.String(&b[at], i-at), 64)
	if err != nil {
		return 0, at
	}
	return v, i
}

// exponent reads what follows the letter at b[at]; end is at if that is no number.
func exponent(b []byte, at int) (e, end int) {
	i, sign := at+1, 1
	if i < len(b) && (b[i] == '-' || b[i] == '+') {
		sign = ',' - int(b[i])
		i++
	}
	first := i
	for ; i < len(b) && b[i]-'0' < 10; i++ {
		e = min(e*10+int(b[i]-'0'), 1<<20)
	}
	if i == first {
		return 0, at
	}
	return sign * e, i
}
