package textfile

import (
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// Clean puts a name in one normal form, with nothing invisible around it.
func Clean(raw string) string {
	return norm.NFC.String(strings.TrimFunc(raw, func(r rune) bool {
		return unicode.IsSpace(r) || unicode.IsControl(r) || r == '\ufeff' || r == '\u200b'
	}))
}

var rowNumberName = Pattern(`^(Unnamed: 0(\.\d+)?|\.\.\.1|__index_level_\d+__)$`)

// IsRowNumbers reports whether pandas or R give column c, from 0, this name when it
// holds the row numbers that they saved.
func IsRowNumbers(c int, name string) bool {
	return c == 0 && name == "" || strings.IndexAny(name, "U._") == 0 && rowNumberName().MatchString(name)
}

var standInName = Pattern(`^(Unnamed: \d+(\.\d+)?|\.\.\.\d+)$`)

// IsUnnamed reports whether a name is empty, or what pandas or R put for an empty one.
func IsUnnamed(name string) bool { return name == "" || standInName().MatchString(name) }
