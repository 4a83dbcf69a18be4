// Package npy reads the header and the elements of a NumPy array. The header is a Python
// literal that many programs write in their own ways, and the Go libraries take only NumPy's.
package npy

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/dsa/dsa/internal/textfile"
)

// Header says how an array is stored.
type Header struct {
	Element
	Shape   []int
	Fortran bool
	Length  int64 // of the header itself
}

// Bytes is the size of the elements, as a float since a file may claim any shape.
func (h *Header) Bytes() float64 {
	size := float64(h.Size)
	for _, n := range h.Shape {
		size *= float64(n)
	}
	return size
}

var (
	errDamaged = errors.New("the .npy header is damaged; save the array again with numpy.save")

	descr   = textfile.Pattern(`['"]descr['"]\s*:\s*(?:[ub]?['"]([^'"]*)['"]|\[)`)
	fortran = textfile.Pattern(`['"]fortran_order['"]\s*:\s*(True|False)`)
	shape   = textfile.Pattern(`['"]shape['"]\s*:\s*[(\[]([^)\]]*)[)\]]`)
)

// ReadHeader leaves r at the first element.
func ReadHeader(r io.Reader) (h Header, err error) {
	const version, declared, longest = 6, 8, 1 << 20 // two offsets, and a size
	start := make([]byte, declared+4)
	if _, err := io.ReadFull(r, start[:declared+2]); err != nil || string(start[:version]) != textfile.NPYMagic {
		return h, errors.New("this is not a NumPy array")
	}
	if h.Length = declared + 2; start[version] > 1 {
		_, err = io.ReadFull(r, start[declared+2:])
		h.Length += 2
	}
	length := binary.LittleEndian.Uint32(start[declared:])
	if err != nil || length > longest {
		return h, errDamaged
	}
	dict := make([]byte, length)
	if _, err := io.ReadFull(r, dict); err != nil {
		return h, errDamaged
	}
	h.Length += int64(length)
	dtype, order, sizes := descr().FindSubmatch(dict), fortran().FindSubmatch(dict), shape().FindSubmatch(dict)
	if dtype == nil || order == nil || sizes == nil {
		return h, errDamaged
	}
	h.Element, h.Fortran = elementOf(string(dtype[1])), string(order[1]) == "True"
	switch {
	case dtype[1] == nil:
		return h, errors.New("the array's type has named fields; save it as CSV, or as plain floats")
	case h.Size == 0:
		return h, fmt.Errorf("the array's type is %.20q; save it as floats, integers or strings of a fixed width", dtype[1])
	}
	for size := range strings.FieldsSeq(strings.ReplaceAll(string(sizes[1]), ",", " ")) {
		n, err := strconv.Atoi(strings.TrimRight(size, "Ll")) // Python 2 marks a long
		if err != nil {
			return h, errDamaged
		}
		h.Shape = append(h.Shape, n)
	}
	return h, nil
}
