// Package collective builds the operations that ranks need to agree from the
// one that a transport has. A nil Group is a single process.
package collective

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
)

// Group is the collective part of kernel.Transport.
type Group interface {
	Rank() int
	Size() int
	Sum(v []float64) error
}

// Place returns this process's rank and the number of ranks.
func Place(g Group) (rank, size int) {
	if g == nil {
		return 0, 1
	}
	return g.Rank(), g.Size()
}

// Sum replaces v by its sum over ranks.
func Sum(g Group, v []float64) error {
	if g == nil {
		return nil
	}
	return g.Sum(v)
}

// Each returns every rank's v, by rank.
func Each(g Group, v float64) ([]float64, error) {
	rank, size := Place(g)
	all := make([]float64, size)
	all[rank] = v
	return all, Sum(g, all)
}

// Max returns the greatest v of any rank.
func Max(g Group, v float64) (float64, error) {
	if g == nil {
		return v, nil
	}
	all, err := Each(g, v)
	return slices.Max(all), err
}

// Any reports whether mine is true on any rank.
func Any(g Group, mine bool) (bool, error) {
	if g == nil {
		return mine, nil
	}
	votes := []float64{0}
	if mine {
		votes[0] = 1
	}
	err := g.Sum(votes)
	return votes[0] > 0, err
}

// Gather returns every rank's v, by rank. It goes by JSON: use it in set-up.
func Gather[T any](g Group, v T) ([]T, error) {
	if g == nil {
		return []T{v}, nil
	}
	text, err := json.Marshal(v)
	if err != nil {
		return nil, err
	}
	texts, err := gatherBytes(g, text)
	if err != nil {
		return nil, err
	}
	all := make([]T, len(texts))
	for rank, text := range texts {
		if err := json.Unmarshal(text, &all[rank]); err != nil {
			return nil, fmt.Errorf("rank %d is out of step: %w", rank, err)
		}
	}
	return all, nil
}

func gatherBytes(g Group, mine []byte) ([][]byte, error) {
	sizes, err := Each(g, float64(len(mine)))
	if err != nil {
		return nil, err
	}
	starts := make([]int, len(sizes)+1)
	for rank, size := range sizes {
		starts[rank+1] = starts[rank] + int(size)
	}
	wide := make([]float64, starts[len(sizes)])
	for k, c := range mine {
		wide[starts[g.Rank()]+k] = float64(c)
	}
	if err := g.Sum(wide); err != nil {
		return nil, err
	}
	all := make([][]byte, len(sizes))
	for rank := range all {
		for _, c := range wide[starts[rank]:starts[rank+1]] {
			all[rank] = append(all[rank], byte(c))
		}
	}
	return all, nil
}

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
