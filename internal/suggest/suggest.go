// Package suggest words parts of messages: the error for a misspelt choice, and a long list.
package suggest

import (
	"fmt"
	"slices"
	"strings"
)

// OneOf returns nil if got is one of the choices. Otherwise its error lists
// them, and proposes the nearest if one is near. A choice may show a parameter
// after a colon, which nearness ignores.
func OneOf(kind, got string, choices []string) error {
	if slices.Contains(choices, got) {
		return nil
	}
	list := strings.Join(choices, ", ")
	if best, ok := nearest(got, choices); ok {
		return fmt.Errorf("unknown %s %q: did you mean %q? (choices: %s)", kind, got, best, list)
	}
	return fmt.Errorf("unknown %s %q (choices: %s)", kind, got, list)
}

func nearest(got string, choices []string) (best string, ok bool) {
	got = strings.ToLower(got)
	least := 0
	for _, choice := range choices {
		lower, _, _ := strings.Cut(strings.ToLower(choice), ":")
		d := distance([]rune(got), []rune(lower))
		near := d <= max(1, len(lower)/3) || len(got) >= 3 && strings.HasPrefix(lower, got)
		if got != "" && near && (!ok || d < least) {
			best, least, ok = choice, d, true
		}
	}
	return best, ok
}

// distance counts insertions, deletions, replacements and swaps of neighbours.
func distance(a, b []rune) int {
	older, old, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range a {
		older, old, row = old, row, older
		row[0] = i + 1
		for j := range b {
			replace := old[j]
			if a[i] != b[j] {
				replace++
			}
			row[j+1] = min(replace, old[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
