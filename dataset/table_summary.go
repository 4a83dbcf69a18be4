package dataset

import (
	"fmt"
	"strings"

	"github.com/dsa/dsa/dataset/internal/cells"
	"github.com/dsa/dsa/internal/suggest"
	"github.com/dsa/dsa/internal/textfile"
)

// summarise notes what became of the columns that are not plain numbers.
func (t *table) summarise(width int) {
	if t.Like != nil {
		t.summariseForModel()
		return
	}
	var (
		byKind                 = map[string][]string{}
		gaps, named, empty     []string
		used, levels, gapCells int
	)
	for k := range t.inputs {
		in := &t.inputs[k]
		name := t.brief(in.column)
		switch {
		case in.left && in.asText:
			named = append(named, name)
			continue
		case in.left:
			empty = append(empty, name)
			continue
		case in.DateOrder != "":
			name += " as " + in.DateOrder
		case in.asText:
			t.warnOfLevels(in)
		}
		if in.Marked {
			gaps, gapCells = append(gaps, t.brief(in.column)), gapCells+in.all.Counts[cells.Missing]
		}
		byKind[in.Kind], used, levels = append(byKind[in.Kind], name), used+1, levels+len(in.Levels)
	}
	if t.set.Variables != nil {
		var parts []string
		for _, kind := range [][2]string{{kindNumber, "numbers"}, {kindBoolean, "TRUE/FALSE"}, {kindDate, "dates"}, {kindCategory, "words with " + plural(levels, "level")}} {
			if names := byKind[kind[0]]; names != nil && kind[0] == kindNumber {
				parts = append(parts, fmt.Sprintf("%d of %s", len(names), kind[1]))
			} else if names != nil {
				parts = append(parts, fmt.Sprintf("%d of %s (%s)", len(names), kind[1], suggest.Some(names)))
			}
		}
		t.note(fmt.Sprintf("%s from %s: %s", plural(width, "feature"), plural(used, "column"), strings.Join(parts, ", ")))
	}
	if gaps != nil {
		t.note(fmt.Sprintf("put the mean in %s of %s, with a feature that marks them", plural(gapCells, "missing cell"), suggest.Some(gaps)))
	}
	if named != nil {
		t.note(fmt.Sprintf("left out %s, whose words nearly all differ, as ids and names do", suggest.Some(named)))
	}
	if empty != nil {
		t.note(fmt.Sprintf("left out %s, with no values", suggest.Some(empty)))
	}
	t.warnOfIDs()
}

// brief is a column's name alone, if it has one.
func (t *table) brief(c int) string {
	if t.names == nil || t.names[c] == "" {
		return t.describe(c)
	}
	return quote(t.names[c])
}

// warnOfLevels points out what may be slips.
func (t *table) warnOfLevels(in *input) {
	if n := in.own.seen[cells.Number]; n.count > 0 && !in.declared {
		t.warn(fmt.Sprintf("%s has words, so its numbers, such as %s on %s %d, are levels too", t.describe(in.column), quote(n.raw), t.unit(), n.fileLine()))
	}
	if first, second, found := textfile.Alike(in.Levels); found {
		t.warn(fmt.Sprintf("%s and %s are different levels of %s; if they are one, correct the file", quote(first), quote(second), t.describe(in.column)))
	}
}

func (t *table) summariseForModel() {
	var unseen, gaps []string
	unseenCells, gapCells := 0, 0
	for k := range t.inputs {
		in := &t.inputs[k]
		if s := in.own.seen[cells.Word]; s.count > 0 {
			unseen = append(unseen, fmt.Sprintf("%d in %s (%s on %s %d)", s.count, t.brief(in.column), quote(s.raw), t.unit(), s.fileLine()))
			unseenCells += s.count
		}
		if n := in.own.seen[cells.Missing].count; n > 0 {
			gaps, gapCells = append(gaps, t.brief(in.column)), gapCells+n
		}
	}
	if unseen != nil {
		t.warn(fmt.Sprintf("%s with levels unseen in training, read as all zeros: %s", plural(unseenCells, "cell"), suggest.Some(unseen)))
	}
	if gaps != nil {
		t.note(fmt.Sprintf("put the training mean in %s of %s", plural(gapCells, "missing cell"), suggest.Some(gaps)))
	}
}
