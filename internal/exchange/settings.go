package exchange

import (
	"cmp"
	"fmt"
)

// Same fails on every rank unless all have the same settings.
func Same(g Group, settings map[string]string) error {
	all, err := Gather(g, settings)
	if err != nil {
		return err
	}
	for rank, theirs := range all {
		if name, ok := Differ(all[0], theirs); ok {
			return fmt.Errorf("rank %d has %s %s but rank 0 has %s", rank, name, cmp.Or(theirs[name], "unset"), cmp.Or(all[0][name], "unset"))
		}
	}
	return nil
}

// Differ returns the first name, in sorted order, whose values differ.
func Differ(a, b map[string]string) (name string, found bool) {
	for _, m := range []map[string]string{a, b} {
		for key := range m {
			if a[key] != b[key] && (!found || key < name) {
				name, found = key, true
			}
		}
	}
	return name, found
}
