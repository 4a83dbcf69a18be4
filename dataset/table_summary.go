package dataset

import (
	"fmt"
	"strings"

	"github.com/dsa/dsa/dataset/internal/cells"
	"github.com/dsa/dsa/internal/suggest"
)

// summarise notes what became of the columns that are not plain numbers.
func (t *table) summarise(width int) {
	t.noteTotals()
	if t.noteInferences(); t.Like != nil {
		t.summariseForModel()
		return
	}
	var (
		byKind                       = map[string][]string{}
		gaps, named, numbered, empty []string
		used, levels, gapCells       int
	)
	for k := range t.inputs {
		in := &t.inputs[k]
		name := t.brief(in.column)
		switch {
		case in.left && in.asText && in.suspicion != unsuspected && in.all.words() == 0:
			numbered = append(numbered, name)
			continue
		case in.left && in.asText:
			named = append(named, name)
			continue
		case in.left:
			empty = append(empty, name)
			continue
		case in.asText:
			t.noteNumbersAsLevels(in)
		case in.DateOrder != "":
			name += " as " + in.DateOrder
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
	if gaps != nil && !t.Complete {
		t.note(fmt.Sprintf("put the mean in %s of %s, with a feature that marks them", plural(gapCells, "missing cell"), suggest.Some(gaps)))
	}
	if named != nil {
		t.note(fmt.Sprintf("left out %s, whose words nearly all differ, as ids and names do", suggest.Some(named)))
	}
	if empty != nil {
		t.note(fmt.Sprintf("left out %s, with no values", suggest.Some(empty)))
	}
	if numbered != nil {
		t.note(fmt.Sprintf("left out %s, whose numbers name the rows, as ids do; --numeric fits such a column", suggest.Some(numbered)))
	}
}

// brief is a column's name alone, if it has one.
func (t *table) brief(c int) string {
	if t.names == nil || t.names[c] == "" {
		return t.describe(c)
	}
	return quote(t.names[c])
}

func (t *table) noteNumbersAsLevels(in *input) {
	if n := in.own.seen[cells.Number]; n.count > 0 && !in.declared && !t.isCodes(in) {
		t.note(fmt.Sprintf("%s has words, so its numbers, such as %s on %s %d, are levels too", t.describe(in.column), quote(n.raw), t.unit(), n.fileLine()))
	}
}

func (t *table) isCodes(in *input) bool {
	return in.asText && !in.left && !in.declared && in.all.numbers(t.rows) == in.all.filled(t.rows)
}

// noteInferences says which columns were not taken at face value, and how to undo that.
func (t *table) noteInferences() {
	var amounts, times, periods, compact, codes []string
	for k := range len(t.inputs) + 1 {
		in := &t.target
		if k < len(t.inputs) {
			in = &t.inputs[k]
		}
		switch {
		case t.Like != nil && in != &t.target:
		case in.Unit == cells.TimeUnit:
			times = append(times, t.brief(in.column))
		case in.Unit != "":
			amounts = append(amounts, t.brief(in.column)+" in "+quote(in.Unit))
		case in.periods:
			periods = append(periods, t.brief(in.column))
		case in.compact:
			compact = append(compact, t.brief(in.column))
		case t.isCodes(in):
			codes = append(codes, t.brief(in.column))
		}
	}
	const levels, numbers = "; --categorical makes levels instead", "; --numeric makes numbers instead"
	for _, kind := range []struct {
		names []string
		text  string
	}{
		{amounts, "read amounts as numbers, where 12%% is 0.12: %s" + levels},
		{times, "read the times in %s as seconds" + levels},
		{periods, "read the periods in %s as their first day" + levels},
		{compact, "read the numbers in %s as dates" + numbers},
		{codes, "read the numbers in %s as codes, since they have leading zeros and one width" + numbers},
	} {
		if kind.names != nil {
			t.note(fmt.Sprintf(kind.text, suggest.Some(kind.names)))
		}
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
		t.note(fmt.Sprintf("%s with levels unseen in training, read as all zeros: %s", plural(unseenCells, "cell"), suggest.Some(unseen)))
	}
	if gaps != nil {
		t.note(fmt.Sprintf("put the training mean in %s of %s", plural(gapCells, "missing cell"), suggest.Some(gaps)))
	}
}
