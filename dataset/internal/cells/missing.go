package cells

import (
	"bytes"
	"slices"

	"github.com/dsa/dsa/dataset/internal/parsenum"
)

// Markers are what stands for no value, besides an empty cell. Nil is the usual list.
type Markers struct {
	words   [][]byte
	numbers []float64
}

// NewMarkers returns nil for nil. Words match in any letter case, and numbers in any spelling.
func NewMarkers(words []string) *Markers {
	if words == nil {
		return nil
	}
	m := new(Markers)
	for _, word := range words {
		text := clean([]byte(word))
		m.words = append(m.words, text)
		if v, ok := new(parsenum.Local).Float(text); ok {
			m.numbers = append(m.numbers, v)
		}
	}
	return m
}

// HasNumbers reports whether a number can be missing.
func (m *Markers) HasNumbers() bool { return m != nil && m.numbers != nil }

// hasNumber allows for a marker that was rounded to a float of so many bits.
func (m *Markers) hasNumber(v float64, bits uint8) bool {
	return m.HasNumbers() && slices.ContainsFunc(m.numbers, func(marker float64) bool {
		return marker == v || bits != 0 && narrow(marker, bits) == v
	})
}

// has takes clean text, and that in lower case.
func (m *Markers) has(text, lowered []byte) bool {
	if m == nil {
		return len(text) == 0 || isMissing(lowered) || m.IsDotted(text)
	}
	return len(text) == 0 || slices.ContainsFunc(m.words, func(word []byte) bool { return bytes.EqualFold(word, text) })
}

// Has reports whether a cell is empty or is spelled as a marker.
func (m *Markers) Has(text []byte) bool {
	var buffer [longestKeyword]byte
	text = clean(text)
	return m.has(text, lower(&buffer, text))
}

// IsDotted reports whether a cell is one of .a to .z and ._, which SAS and Stata write for kinds of missing
// number. Only the usual list has them, and among words they are words.
func (m *Markers) IsDotted(text []byte) bool {
	return m == nil && len(text) == 2 && text[0] == '.' && (text[1]|0x20-'a' < 26 || text[1] == '_')
}

// isMissing knows how R, pandas, SAS, Stata, databases and spreadsheets write no value.
func isMissing(word []byte) bool {
	switch string(word) {
	case "na", "n/a", "<na>", "nan", "-nan", "+nan", "null", `\n`, "?", ".", "#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!":
		return true
	}
	return false
}
