// Package labels turns the labels of a data set into classes that all ranks and
// models agree on.
package labels

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/internal/spelling"
	"github.com/dsa/dsa/kernel"
)

// These catch a numeric target that was meant for the squared loss.
const (
	maxClasses = 1000
	mostCodes  = 20 // unless they are numbered in a row
)

// exactDigits is how many a float64 always holds.
const exactDigits = 15

// Spell is how a label of set is written in a model.
func Spell(set *dataset.Set, label float64) string {
	if set.Classes != nil {
		return set.Classes[int(label)]
	}
	return fmt.Sprintf("%0*s", set.LabelDigits, strconv.FormatFloat(label+0, 'f', -1, 64)) // +0 makes −0 plain 0
}

// key is the same for all spellings of one label.
func key(name string) string {
	name = strings.TrimSpace(name)
	if v, err := strconv.ParseFloat(name, 64); err == nil {
		return strconv.FormatFloat(v+0, 'g', -1, 64)
	}
	return spelling.Fold(name)
}

// Index finds a label as it is spelled or, if that leaves no doubt, in another
// spelling. Otherwise it returns −1.
func Index(labels []string, name string) int {
	if k := slices.Index(labels, name); k >= 0 {
		return k
	}
	for _, key := range []func(string) string{key, narrowKey} {
		want := key(name)
		alike := func(l string) bool { return key(l) == want }
		if k := slices.IndexFunc(labels, alike); slices.ContainsFunc(labels[k+1:], alike) {
			return -1
		} else if k >= 0 {
			return k
		}
	}
	return -1
}

// narrowKey is also the same for 0.1 and the float32 that a file stores for it.
func narrowKey(name string) string {
	if v, err := strconv.ParseFloat(name, 64); err == nil && v != math.Trunc(v) && float64(float32(v)) == v {
		return key(strconv.FormatFloat(v, 'g', -1, 32))
	}
	return key(name)
}

// SpellingMatters reports whether any of the classes differ in spelling alone.
func SpellingMatters(classes []string) bool {
	seen := make(map[string]string, len(classes))
	for _, name := range classes {
		if other, ok := seen[key(name)]; ok && other != name {
			return true
		}
		seen[key(name)] = name
	}
	return false
}

// Check reports labels that are missing or not finite, or words where numbers are due.
func Check(set *dataset.Set, numbers bool) error {
	if set.Labels == nil {
		return fmt.Errorf("%w: the samples have no labels", kernel.ErrProblem)
	}
	if numbers && len(set.Classes) > 0 {
		return fmt.Errorf("%w: regression needs numbers for labels, not words like %q; if they are the wrong column, name the right one with --label", kernel.ErrProblem, set.Classes[0])
	}
	if rows, _ := set.Samples.Dims(); len(set.Labels) != rows {
		return fmt.Errorf("%w: %d labels for %d samples", kernel.ErrProblem, len(set.Labels), rows)
	}
	if rows := len(set.Labels); set.Weights != nil && len(set.Weights) != rows || set.Groups != nil && len(set.Groups) != rows {
		return fmt.Errorf("%w: %d weights and %d groups for %d samples", kernel.ErrProblem, len(set.Weights), len(set.Groups), rows)
	}
	for i, l := range set.Labels {
		if l*0 != 0 || set.Classes != nil && (l < 0 || l >= float64(len(set.Classes)) || l != math.Trunc(l)) {
			return fmt.Errorf("%w: label %d is %v", kernel.ErrProblem, i, l)
		}
	}
	return nil
}

// distinct lists the values in labels in increasing order, and stops early if
// there are more than most.
func distinct(labels []float64, most int) []float64 {
	var seen []float64
	recent := [2]float64{math.NaN(), math.NaN()}
	for _, l := range labels {
		if l == recent[0] || l == recent[1] {
			continue
		}
		recent = [2]float64{l, recent[0]}
		if at, found := slices.BinarySearch(seen, l); !found {
			if seen = slices.Insert(seen, at, l); len(seen) > most {
				break
			}
		}
	}
	return seen
}

// Found is the labels that one rank has.
type Found struct {
	Names    []string
	Words    bool
	Exact    bool     // only files may spell one label in several ways
	Declared []string // the order that the file gives them

	values []float64 `exchange:"-"`
}

// Find reads those of a set.
func Find(set *dataset.Set) Found {
	mine := Found{values: distinct(set.Labels, maxClasses), Words: set.Classes != nil, Declared: set.ClassOrder}
	mine.Exact = mine.Words && (set.Format == "" || SpellingMatters(set.Classes))
	for _, v := range mine.values {
		mine.Names = append(mine.Names, Spell(set, v))
	}
	return mine
}

// Classes lists the labels of all ranks in increasing order, and returns the
// place in that list of each of this rank's samples.
func Classes(set *dataset.Set, group exchange.Group, arena *mem.Arena) (names []string, class []float64, err error) {
	mine := Find(set)
	all, err := exchange.Gather(group, mine)
	if err != nil {
		return nil, nil, err
	}
	return mine.Classes(set, all, arena)
}

// Classes is the function of that name, for what all ranks have found.
func (mine Found) Classes(set *dataset.Set, all []Found, arena *mem.Arena) (names []string, class []float64, err error) {
	if names, err = mine.Union(all); err != nil {
		return nil, nil, err
	}
	return names, mine.Places(set, names, arena), nil
}

// Places is the function of that name, for the set that they were found in.
func (mine Found) Places(set *dataset.Set, names []string, arena *mem.Arena) []float64 {
	return places(set, mine.values, names, arena)
}

// NameOf takes one of the labels of that set.
func (mine Found) NameOf(label float64) string { return mine.Names[slices.Index(mine.values, label)] }

// Count returns how many samples of that set, of any weight, have each name.
func (mine Found) Count(set *dataset.Set, weights []float64) ([]int, error) {
	if len(mine.values) > maxClasses {
		_, err := mine.Union([]Found{mine})
		return nil, cmp.Or(err, fmt.Errorf("%w: there are more than %d different labels", kernel.ErrProblem, maxClasses))
	}
	counts := make([]int, len(mine.values))
	for i, l := range set.Labels {
		if k, _ := slices.BinarySearch(mine.values, l); weights == nil || weights[i] > 0 {
			counts[k]++
		}
	}
	return counts, nil
}

// Union is the names alone.
func (mine Found) Union(all []Found) (names []string, _ error) {
	spelled, identify := map[string]string{}, key
	if slices.ContainsFunc(all, func(f Found) bool { return f.Exact }) {
		identify = func(name string) string { return name }
	}
	for rank, theirs := range all {
		if theirs.Words != all[0].Words {
			return nil, fmt.Errorf("%w: rank %d has labels like %q but rank 0 like %q", kernel.ErrProblem, rank, theirs.Names[0], all[0].Names[0])
		}
		for _, name := range theirs.Names {
			spelled[identify(name)] = cmp.Or(spelled[identify(name)], name)
		}
	}
	names = slices.Sorted(maps.Values(spelled))
	if !mine.Words {
		number := func(name string) float64 { v, _ := strconv.ParseFloat(name, 64); return v }
		slices.SortFunc(names, func(a, b string) int { return cmp.Compare(number(a), number(b)) })
	}
	switch {
	case len(names) == 1:
		return nil, fmt.Errorf("%w: every sample has the label %s, and a classifier needs at least two classes", kernel.ErrProblem, names[0])
	case !mine.Words && slices.ContainsFunc(names, func(name string) bool {
		return len(strings.TrimLeft(name, "-")) > exactDigits && !strings.Contains(name, ".")
	}):
		return nil, fmt.Errorf("%w: labels of over %d digits cannot be told apart as numbers; put a letter before each", kernel.ErrProblem, exactDigits)
	case len(names) > maxClasses && mine.Words:
		return nil, fmt.Errorf("%w: there are more than %d different words for labels; if they are the wrong column, name the right one with --label", kernel.ErrProblem, maxClasses)
	case len(names) > maxClasses && Numbers(names) != nil:
		return nil, quantitiesError(Numbers(names), "")
	case len(names) > maxClasses:
		return nil, fmt.Errorf("%w: there are more than %d different labels; for regression use the squared loss (--loss squared)", kernel.ErrProblem, maxClasses)
	}
	return names, nil
}

// Unknown lists the labels of set that are not among names.
func Unknown(set *dataset.Set, names []string) (unknown []string) {
	values := slices.Compact(slices.Sorted(slices.Values(set.Labels)))
	find := finder(set)
	for _, v := range slices.DeleteFunc(values, math.IsNaN) {
		if find(names, Spell(set, v)) < 0 {
			unknown = append(unknown, Spell(set, v))
		}
	}
	return unknown
}

func finder(set *dataset.Set) func(names []string, name string) int {
	if SpellingMatters(set.Classes) {
		return slices.Index
	}
	return Index
}

// Places gives each sample's place in names, or −1.
func Places(set *dataset.Set, names []string) []float64 {
	return places(set, slices.Compact(slices.Sorted(slices.Values(set.Labels))), names, nil)
}

// places takes the distinct labels of set as values.
func places(set *dataset.Set, values []float64, names []string, arena *mem.Arena) []float64 {
	place, find := make([]float64, len(values)), finder(set)
	for k, v := range values {
		place[k] = float64(find(names, Spell(set, v)))
	}
	class := mem.Cut[float64](arena, len(set.Labels))
	for i, l := range set.Labels {
		k := 0
		if len(values) > 2 {
			k, _ = slices.BinarySearch(values, l)
		} else if l != values[0] {
			k = 1
		}
		class[i] = place[k]
	}
	return class
}

// DeclaredFirst returns a copy of the names, with those that were declared in their order.
func DeclaredFirst(names, declared []string) (order []string) {
	for _, name := range slices.Concat(declared, names) {
		if k := Index(names, name); k >= 0 && !slices.Contains(order, names[k]) {
			order = append(order, names[k])
		}
	}
	return order
}
