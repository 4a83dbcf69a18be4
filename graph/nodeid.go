package graph

import (
	"math"
	"strconv"
	"strings"

	"github.com/dsa/dsa/internal/textfile"
)

var (
	decimal   = textfile.Pattern(`^[-+]?\d+([.,]\d*)?([eE][-+]?\d+)?$`)
	thousands = textfile.Pattern(`^[1-9]\d{0,2}[.,]\d{3}$`)
)

// parseID reads a node number. It reports whether the cell is numeric at all,
// and if so any reason that it cannot number a node.
func parseID(cell string) (id int64, numeric bool, fault string) {
	const outOfRange = "is outside 0 to 2^63−1"
	id, err := strconv.ParseInt(cell, 10, 64)
	switch {
	case err == nil && id >= 0:
		return id, true, ""
	case !decimal().MatchString(cell):
		return 0, false, ""
	case !strings.ContainsAny(cell, ".,eE"):
		return 0, true, outOfRange
	case thousands().MatchString(cell):
		return 0, true, "may have a decimal mark or a thousands separator: write it in plain digits"
	}
	v, _ := strconv.ParseFloat(strings.Replace(cell, ",", ".", 1), 64) // too large gives Inf
	switch {
	case v < 0:
		return 0, true, outOfRange
	case v != math.Trunc(v):
		return 0, true, "is not a whole number"
	case v >= 1e10: // spreadsheets round long ids when they show them this way
		return 0, true, "may have been rounded: write it in plain digits"
	}
	return int64(v), true, ""
}

func isNumeric(cell string) bool {
	_, numeric, _ := parseID(cell)
	return numeric
}

// isID reports whether a cell can number a node.
func isID(cell string) bool {
	_, numeric, fault := parseID(cell)
	return numeric && fault == ""
}
