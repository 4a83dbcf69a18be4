package dataset

import (
	"fmt"
	"maps"
	"slices"

	"github.com/dsa/dsa/internal/spelling"
	"github.com/dsa/dsa/internal/suggest"
)

// Levels that differ only in letter case, width, spacing or a final point are one, and so are classes.

// anyLabel stands for the labels in Options.KeepCase, where they have no column or are in another file.
const anyLabel = "label"

// keptCases resolves --keep-case, by column.
func (t *table) keptCases() (map[int]bool, error) {
	kept := map[int]bool{}
	for _, value := range t.KeepCase {
		if value == anyLabel && t.named(value) == nil {
			kept[t.label] = true
			continue
		}
		c, err := t.find(&t.columns, "--keep-case", value)
		if err != nil {
			return nil, err
		}
		kept[c] = true
	}
	return kept, nil
}

// mergeLevels takes the number of rows of each, on all ranks.
func (t *table) mergeLevels(in *input, rows map[string]int) columnFault {
	if t.declarationOf(in.column).nominal && !in.KeepCase {
		_, _, in.KeepCase = spelling.Clash(in.Levels)
		return columnFault{}
	}
	if in.KeepCase {
		return columnFault{}
	}
	names := spelling.Merge(rows, spelling.Key)
	in.Levels = slices.DeleteFunc(in.Levels, func(level string) bool { return names[level] != level })
	if first, second, found := spelling.Clash(in.Levels); found {
		return columnFault{text: "has " + inDoubtOfCase(first, second, t.flagValue(in.column))}
	}
	if in.variants = variantsOf(names); len(in.variants) > 0 {
		t.note(fmt.Sprintf("read %s in %s; --keep-case %s keeps them apart", listVariants(in.variants), t.brief(in.column), t.flagValue(in.column)))
	}
	return columnFault{}
}

func inDoubtOfCase(first, second, column string) string {
	return fmt.Sprintf("%s and %s, which differ only in case, as genotypes do, so add --keep-case %s if they are different", quote(first), quote(second), column)
}

// variantsOf keeps the spellings that are not their own names.
func variantsOf(names map[string]string) map[string]string {
	variants := map[string]string{}
	for text, name := range names {
		if text != name {
			variants[text] = name
		}
	}
	return variants
}

func listVariants(variants map[string]string) string {
	list := slices.Sorted(maps.Keys(variants))
	for k, text := range list {
		list[k] = quote(text) + " as " + quote(variants[text])
	}
	return suggest.Some(list)
}

// placeVariants lets a cell find its level in another spelling. That of a model's level may be new.
func (t *table) placeVariants(in *input) {
	for text, name := range in.variants {
		feature, _ := in.levels.Get([]byte(name))
		in.levels.Put([]byte(text), feature)
	}
	if t.Like == nil || t.past.Legacy || in.KeepCase || in.respelled {
		return
	}
	in.byKey = map[string]int32{}
	for _, level := range in.Levels {
		feature, known := in.levels.Get([]byte(level))
		key := spelling.Key(level)
		if _, again := in.byKey[key]; again || !known {
			feature = -1
		}
		in.byKey[key] = feature
	}
}

// nameClasses takes the number of rows of each clean spelling, on all ranks. column is what --keep-case calls the labels.
func (j *job) nameClasses(rows map[string]int, column string) (names map[string]string, err error) {
	switch {
	case j.labels.exact:
		names = spelling.Merge(rows, func(text string) string { return text })
	case j.labels.like != nil:
		names = classesLike(rows, j.labels.like.Classes)
	default:
		names = spelling.Merge(rows, spelling.Key)
	}
	j.set.Classes = slices.Compact(slices.Sorted(maps.Values(names)))
	if first, second, found := spelling.Clash(j.set.Classes); found && !j.labels.exact && j.labels.like == nil {
		return nil, fault(0, "the labels have "+inDoubtOfCase(first, second, column)+"; or else correct the file")
	}
	if variants := variantsOf(names); len(variants) > 0 {
		j.noteOfLabels(fmt.Sprintf("read the label %s; --keep-case %s keeps them apart", listVariants(variants), column))
	}
	return names, nil
}

// classesLike prefers a model's spellings, and keeps apart those that it does.
func classesLike(rows map[string]int, classes []string) map[string]string {
	alike := map[string][]string{}
	for _, class := range classes {
		alike[spelling.Fold(class)] = append(alike[spelling.Fold(class)], class)
	}
	names := spelling.Merge(rows, spelling.Fold)
	for text := range names {
		if known := alike[spelling.Fold(text)]; len(known) == 1 {
			names[text] = known[0]
		} else if known != nil {
			names[text] = text
		}
	}
	return names
}
