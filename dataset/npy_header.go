package dataset

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"strings"

	"codeberg.org/sbinet/npyio/npy"
	"codeberg.org/sbinet/npyio/npy/float16"

	"github.com/dsa/dsa/internal/textfile"
)

// npyHeader says where and how a matrix is stored.
type npyHeader struct {
	rows, cols int
	fortran    bool
	offset     int64 // of the first element
	size       int   // of an element
	decode     func([]byte) float64
}

func readNPYHeader(file *io.SectionReader) (npyHeader, error) {
	start := make([]byte, min(file.Size(), 1<<16))
	if n, err := file.ReadAt(start, 0); n < len(start) {
		return npyHeader{}, err
	}
	if !bytes.HasPrefix(start, []byte(textfile.NPYMagic)) {
		return npyHeader{}, fault(0, "this is not a NumPy .npy file; leave out --format")
	}
	header, length, ok := parseNPYHeader(start)
	if !ok {
		return npyHeader{}, fault(0, "the .npy header is damaged; save the array again with numpy.save")
	}
	d := header.Descr
	h := npyHeader{fortran: d.Fortran, offset: int64(length)}
	if h.size, h.decode = decoder(strings.Trim(d.Type, `'"`)); h.decode == nil {
		return h, fault(0, fmt.Sprintf("the array's type is %s; save it as floats or integers", quote(d.Type)))
	}
	if len(d.Shape) != 2 {
		return h, fault(0, fmt.Sprintf("the array has %s; save a 2-D one with a row for each sample", plural(len(d.Shape), "dimension")))
	}
	h.rows, h.cols = d.Shape[0], d.Shape[1]
	switch want, have := float64(h.rows)*float64(h.cols)*float64(h.size), float64(file.Size()-h.offset); {
	case h.rows < 1 || h.cols < 1:
		return h, errNoRows()
	case h.cols > maxFeatures:
		return h, fault(0, fmt.Sprintf("the array has more columns than the limit of %d", maxFeatures))
	case want != have:
		return h, fault(0, fmt.Sprintf("a %d×%d array takes %.0f bytes but the file holds %.0f; it is cut short or holds more than one array", h.rows, h.cols, want, have))
	}
	return h, nil
}

// parseNPYHeader guards the library, which allocates whatever length a file
// declares and panics on a malformed dictionary.
func parseNPYHeader(start []byte) (header npy.Header, length int, ok bool) {
	const version, declared = 6, 8 // offsets
	if len(start) < declared+4 {
		return header, 0, false
	}
	if start[version] == 3 { // differs from 2 only in allowing UTF-8 field names
		start[version] = 2
	}
	if start[version] == 2 && int64(binary.LittleEndian.Uint32(start[declared:])) > int64(len(start)) {
		return header, 0, false
	}
	defer func() { ok = recover() == nil && ok }()
	rest := bytes.NewReader(start)
	r, err := npy.NewReader(rest)
	if err != nil {
		return header, 0, false
	}
	return r.Header, len(start) - rest.Len(), true
}

// decoder reads elements of a type such as <f8. The library's own reader works
// only front to back, into an array of the file's type and order.
func decoder(dtype string) (size int, decode func([]byte) float64) {
	var order binary.ByteOrder = binary.LittleEndian
	if strings.HasPrefix(dtype, ">") {
		order = binary.BigEndian
	}
	switch strings.TrimLeft(dtype, "<>|=") {
	case "f8":
		return 8, func(b []byte) float64 { return math.Float64frombits(order.Uint64(b)) }
	case "f4":
		return 4, func(b []byte) float64 { return float64(math.Float32frombits(order.Uint32(b))) }
	case "f2":
		return 2, func(b []byte) float64 { return half(order.Uint16(b)) }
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

// half converts a float16; the library gets subnormals wrong.
func half(bits uint16) float64 {
	if bits&0x7c00 == 0 {
		return float64(bits&0x3ff) * 0x1p-24 * float64(1-2*int(bits>>15))
	}
	return float64(float16.Float16Frombits(bits).Float32())
}
