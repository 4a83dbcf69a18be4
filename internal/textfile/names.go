package textfile

import (
	"cmp"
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

// Alike finds two names that differ only in letter case, width, spacing or a final point.
// That may be a slip, though genotypes and grades do differ so.
func Alike(names []string) (first, second string, found bool) {
	const mostCompared = 1000 // longer lists are of codes
	seen := map[string]string{}
	for _, name := range names[:min(len(names), mostCompared)] {
		key := cmp.Or(strings.TrimRight(strings.Join(strings.Fields(strings.ToLower(norm.NFKC.String(name))), " "), "."), name)
		if other, ok := seen[key]; ok && other != name {
			return other, name, true
		}
		seen[key] = name
	}
	return "", "", false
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
