package exchange

import (
	"encoding/binary"
	"math"
	"slices"
)

// AppendFloats appends eight bytes for each value, the lowest first.
func AppendFloats(buf []byte, values []float64) []byte {
	buf = slices.Grow(buf, 8*len(values))
	room := buf[len(buf):][:8*len(values)]
	for k, v := range values {
		binary.LittleEndian.PutUint64(room[8*k:8*k+8], math.Float64bits(v))
	}
	return buf[:len(buf)+len(room)]
}

// ReadFloats is the reverse. It reads nothing and reports false unless the bytes are exactly those of dst.
func ReadFloats(dst []float64, data []byte) bool {
	if len(data) != 8*len(dst) {
		return false
	}
	for k := range dst {
		dst[k] = math.Float64frombits(binary.LittleEndian.Uint64(data[8*k : 8*k+8]))
	}
	return true
}

// Finite reports whether no value is infinite or NaN.
func Finite(values []float64) bool {
	return !slices.ContainsFunc(values, func(v float64) bool { return v*0 != 0 })
}
