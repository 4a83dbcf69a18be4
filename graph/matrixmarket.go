package graph

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/dsa/dsa/internal/suggest"
)

// marketHeader is what the banner and the size line declare.
type marketHeader struct {
	array, general, skew bool
	values               int // numbers in the value of one entry
	nodes                int
	entries              int64
}

func readMarketHeader(in *lines) (h marketHeader, err error) {
	in.next()
	banner := strings.Fields(strings.ToLower(in.text))
	if len(banner) != 5 {
		return h, in.fail(fmt.Sprintf("the banner must have five words, as in %q", "%%MatrixMarket matrix coordinate pattern symmetric"))
	}
	for k, words := range [][]string{
		{"matrix"},
		{"coordinate", "array"},
		{"pattern", "real", "double", "integer", "unsigned-integer", "complex"},
		{"general", "symmetric", "skew-symmetric", "hermitian"},
	} {
		if err := suggest.OneOf("Matrix Market keyword", banner[k+1], words); err != nil {
			return h, in.fail(err.Error())
		}
	}
	h = marketHeader{array: banner[2] == "array", general: banner[4] == "general", skew: banner[4] == "skew-symmetric", values: 1}
	switch {
	case banner[3] == "complex":
		h.values = 2
	case banner[3] == "pattern" && !h.array:
		h.values = 0
	}
	if !in.nextData() {
		return h, in.fail("the file ends before its size line")
	}
	var size []int64
	for _, field := range strings.Fields(in.text) {
		v, err := strconv.ParseInt(field, 10, 64)
		if err != nil || v < 0 {
			return h, in.fail(fmt.Sprintf("the size line has %.40q, which is not a count", field))
		}
		size = append(size, v)
	}
	switch {
	case h.array && len(size) != 2 || !h.array && len(size) != 3:
		return h, in.fail("the size line must give rows, columns and, unless the format is array, entries")
	case size[0] != size[1]:
		return h, in.fail(fmt.Sprintf("the matrix is %d×%d, but an adjacency matrix is square", size[0], size[1]))
	case size[0] < 1 || size[0] > maxNodes:
		return h, in.fail(fmt.Sprintf("a graph has from 1 to %d nodes, not %d", maxNodes, size[0]))
	}
	h.nodes, h.entries = int(size[0]), size[len(size)-1]
	if h.array { // the columns' lengths form an arithmetic series
		h.entries = size[0] * (2*size[0] - int64(h.firstRow(0)) - int64(h.firstRow(h.nodes-1))) / 2
	}
	return h, nil
}

// firstRow is where an array starts a column: symmetry leaves out the top.
func (h marketHeader) firstRow(col int) int {
	switch {
	case h.general:
		return 0
	case h.skew:
		return col + 1
	}
	return col
}

var fortranExponent = strings.NewReplacer("D", "e", "d", "e")

// readMatrixMarket makes an edge of every entry that is not zero.
func readMatrixMarket(in *lines) (listing, error) {
	h, err := readMarketHeader(in)
	if err != nil {
		return listing{}, err
	}
	list := listing{nodes: h.nodes, label: countFromOne, symmetric: !h.general}
	indices := 2
	if h.array {
		indices = 0
	}
	at := [2]int32{int32(h.firstRow(0)), 0}
	for k := range h.entries {
		if !in.nextData() {
			return listing{}, in.fail(fmt.Sprintf("the file ends after %d of its %d entries", k, h.entries))
		}
		fields := strings.Fields(in.text)
		if len(fields) != indices+h.values {
			return listing{}, in.fail(fmt.Sprintf("the banner calls for %d numbers on a line, and this has %d", indices+h.values, len(fields)))
		}
		for side, field := range fields[:indices] {
			n, err := strconv.Atoi(field)
			if err != nil || n < 1 || n > h.nodes {
				return listing{}, in.fail(fmt.Sprintf("index %.40q is not a whole number from 1 to %d", field, h.nodes))
			}
			at[side] = int32(n - 1)
		}
		present := h.values == 0
		for _, field := range fields[indices:] {
			v, err := strconv.ParseFloat(fortranExponent.Replace(field), 64)
			if err != nil || math.IsNaN(v) {
				return listing{}, in.fail(fmt.Sprintf("value %.40q is not a number", field))
			}
			present = present || v != 0
		}
		if present {
			list.edges = append(list.edges, at)
		}
		if at[0]++; h.array && int(at[0]) == h.nodes {
			at = [2]int32{int32(h.firstRow(int(at[1]) + 1)), at[1] + 1}
		}
	}
	if in.nextData() {
		return listing{}, in.fail(fmt.Sprintf("there are more entries than the %d declared", h.entries))
	}
	if h.values > 0 {
		in.note("every entry that is not zero is an edge; its value is ignored")
	}
	return list, nil
}
