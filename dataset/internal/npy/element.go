package npy

import (
	"bytes"
	"encoding/binary"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"
)

// Element says how to read the elements of an array. One of its functions is nil.
type Element struct {
	Size   int
	Number func(b []byte) float64
	Text   func(dst, b []byte) []byte // appends bytes, which are valid UTF-8 only if the element is text

	Bits    uint8 // of a float narrower than 64
	Boolean bool
}

// elementOf has no size if the type is neither a number nor a string.
func elementOf(dtype string) (e Element) {
	var order binary.ByteOrder = binary.LittleEndian
	if strings.HasPrefix(dtype, ">") {
		order = binary.BigEndian
	}
	code := strings.TrimLeft(dtype, "<>|=")
	if e.Size, e.Number = decoder(code, order); e.Number != nil || code == "" {
		e.Bits, e.Boolean = map[string]uint8{"f2": 16, "f4": 32}[code], code == "b1"
		return e
	}
	n, err := strconv.ParseUint(code[1:], 10, 16)
	switch {
	case err != nil:
	case code[0] == 'S':
		e.Size = int(n)
		e.Text = func(dst, b []byte) []byte { return append(dst, bytes.TrimRight(b[:n], "\x00")...) }
	case code[0] == 'U':
		e.Size = 4 * int(n)
		e.Text = func(dst, b []byte) []byte {
			for b = b[:4*n]; len(b) > 0 && order.Uint32(b) != 0; b = b[4:] {
				r := rune(order.Uint32(b))
				if !utf8.ValidRune(r) {
					return append(dst, 0xff)
				}
				dst = utf8.AppendRune(dst, r)
			}
			return dst
		}
	}
	return e
}

// decoder reads elements of a type such as f8.
func decoder(code string, order binary.ByteOrder) (size int, decode func([]byte) float64) {
	if order == binary.LittleEndian { // the common two, without a call through the interface
		switch code {
		case "f8":
			return 8, func(b []byte) float64 { return math.Float64frombits(binary.LittleEndian.Uint64(b)) }
		case "f4":
			return 4, func(b []byte) float64 { return float64(math.Float32frombits(binary.LittleEndian.Uint32(b))) }
		}
	}
	switch code {
	case "f8":
		return 8, func(b []byte) float64 { return math.Float64frombits(order.Uint64(b)) }
	case "f4":
		return 4, func(b []byte) float64 { return float64(math.Float32frombits(order.Uint32(b))) }
	case "f2":
		return 2, func(b []byte) float64 { return Half(order.Uint16(b)) }
	case "i8":
		return 8, func(b []byte) float64 { return float64(int64(order.Uint64(b))) }
	case "i4":
		return 4, func(b []byte) float64 { return float64(int32(order.Uint32(b))) }
	case "i2":
		return 2, func(b []byte) float64 { return float64(int16(order.Uint16(b))) }
	case "i1":
		return 1, func(b []byte) float64 { return float64(int8(b[0])) }
	case "u8":
		return 8, func(b []byte) float64 { return float64(order.Uint64(b)) }
	case "u4":
		return 4, func(b []byte) float64 { return float64(order.Uint32(b)) }
	case "u2":
		return 2, func(b []byte) float64 { return float64(order.Uint16(b)) }
	case "u1", "b1":
		return 1, func(b []byte) float64 { return float64(b[0]) }
	}
	return 0, nil
}

// Half converts a float16.
func Half(bits uint16) float64 {
	sign, exponent, fraction := float64(1-2*int(bits>>15)), int(bits>>10&0x1f), float64(bits&0x3ff)
	switch {
	case exponent == 0:
		return sign * fraction * 0x1p-24
	case exponent < 0x1f:
		return sign * math.Ldexp(0x400+fraction, exponent-25)
	case fraction == 0:
		return sign * math.Inf(1)
	}
	return math.NaN()
}
