// Package spelling decides which spellings of a level or a class are the same word.
package spelling

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// tidy removes differences of width, spacing and final punctuation.
func tidy(text string) string {
	text = strings.Join(strings.Fields(norm.NFKC.String(text)), " ")
	if bare := strings.TrimRight(text, ".,; "); strings.ContainsFunc(bare, unicode.IsLetter) {
		return bare
	}
	return text
}

// Fold is equal for texts that differ only in letter case, width, spacing or a final point, comma or semicolon.
func Fold(text string) string { return foldCase(tidy(text)) }

func foldCase(text string) string {
	if utf8.RuneCountInString(text) == len(text) { // ASCII, which needs no tables
		return strings.ToLower(text)
	}
	return cases.Fold().String(text)
}

// Key is Fold, but keeps the case where it may carry meaning, as in the genotypes Aa, A/a and AaBb, or the syllable hId.
func Key(text string) string {
	if text = tidy(text); isShortWithInnerCapital([]rune(text)) {
		return text
	}
	folded := foldCase(text)
	for word := range strings.FieldsFuncSeq(folded, func(c rune) bool { return !unicode.IsLetter(c) }) {
		if word == "no" || !isShortOrPairs([]rune(word)) {
			return folded
		}
	}
	return text
}

func isShortWithInnerCapital(text []rune) bool {
	return len(text) == 3 && unicode.IsLower(text[0]) && unicode.IsUpper(text[1]) && unicode.IsLower(text[2])
}

func isShortOrPairs(letters []rune) bool {
	const short = 2
	for k := 0; len(letters) > short && k < len(letters); k += 2 {
		if k+1 == len(letters) || letters[k] != letters[k+1] {
			return false
		}
	}
	return true
}

// Merge takes the number of rows of each spelling. It maps each to the commonest that has the same key,
// or of equally common ones to the first in byte order.
func Merge(rows map[string]int, key func(string) string) (names map[string]string) {
	names, byKey := make(map[string]string, len(rows)), make(map[string]string, len(rows))
	for _, text := range slices.SortedFunc(maps.Keys(rows), func(a, b string) int { return cmp.Or(cmp.Compare(rows[b], rows[a]), cmp.Compare(a, b)) }) {
		k := key(text)
		if _, named := byKey[k]; !named {
			byKey[k] = text
		}
		names[text] = byKey[k]
	}
	return names
}

// Clash finds two of these different names that Fold takes for one.
func Clash(names []string) (first, second string, found bool) {
	seen := make(map[string]string, len(names))
	for _, name := range names {
		key := Fold(name)
		if other, ok := seen[key]; ok {
			return other, name, true
		}
		seen[key] = name
	}
	return "", "", false
}
