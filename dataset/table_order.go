package dataset

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/dsa/dsa/internal/textfile"
)

// A file may declare the order of levels and classes, which gives a fit its reference level and its event.

// orderLevels follows placeFeatures. Where ranks' files differ, the first to declare a level places it.
func (t *table) orderLevels() error {
	own := map[int][]string{}
	for k := range t.inputs {
		if in := &t.inputs[k]; in.asText && !in.left && t.declarationOf(in.column).levels != nil {
			own[k] = t.declarationOf(in.column).levels
		}
	}
	all, err := share(t.job, own)
	var w worker
	t.prepareReaders(&w)
	for k := range t.inputs {
		in := &t.inputs[k]
		var order []string
		for _, theirs := range all {
			for _, text := range theirs[k] {
				if feature, known := in.level(w.readerOf(in), []byte(text)); known && in.Levels[feature-in.first] != "" {
					order = append(order, in.Levels[feature-in.first])
				}
			}
		}
		if order == nil {
			continue
		}
		if order = firstOfEach(append(order, in.namedLevels()...)); !isUsualOrder(order) {
			in.Order = order
		}
	}
	return err
}

// isUsualOrder is by size if all levels are numbers, and otherwise by bytes.
func isUsualOrder(levels []string) bool {
	sizes := make(map[string]float64, len(levels))
	for _, level := range levels {
		v, err := strconv.ParseFloat(level, 64)
		if err != nil {
			return slices.IsSorted(levels)
		}
		sizes[level] = v
	}
	return slices.IsSortedFunc(levels, func(a, b string) int { return cmp.Or(cmp.Compare(sizes[a], sizes[b]), cmp.Compare(a, b)) })
}

// orderClasses spells the declared labels as the set does.
func (t *table) orderClasses(declared []string) {
	var w worker
	var order []string
	t.prepareReaders(&w)
	for _, text := range declared {
		name := textfile.Clean(text)
		if v, number := w.reader.Float([]byte(name)); number {
			name = t.spellLabel(v)
		}
		order = append(order, name)
	}
	t.set.ClassOrder = firstOfEach(order)
}

func firstOfEach(names []string) []string {
	seen := make(map[string]bool, len(names))
	return slices.DeleteFunc(names, func(name string) bool {
		again := seen[name]
		seen[name] = true
		return again
	})
}
