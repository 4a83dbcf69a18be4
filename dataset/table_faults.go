package dataset

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dsa/dsa/dataset/internal/cells"
)

// columnFault is why a column cannot be read. The zero value is none, as on a rank whose
// own file has none of the cells at fault.
type columnFault struct {
	column, line int
	text         string // follows the column's name
	mayBeLevels  bool   // --categorical would read it
	mayBeNumbers bool   // so would --numeric
	mayBeLabel   bool   // so would --label
	marker       string // the cell, if it may stand for no value
}

func faultAt(s sighting, text string) columnFault {
	if s.count == 0 {
		return columnFault{}
	}
	return columnFault{line: s.fileLine(), text: text}
}

// badCell gives why, unless the cell shows a plainer reason.
func (t *table) badCell(s sighting, why string, mayBeLevels bool) columnFault {
	switch mark := cells.MarkFor([]byte(s.raw)); {
	case mark != 0 && !isNumber(s.raw, t.mark) && t.set.Format != formatARFF:
		return faultAt(s, "has "+needsMark(quote(s.raw), mark))
	case cells.IsInfinite([]byte(s.raw)):
		why, mayBeLevels = "which is not finite", false
	}
	f := faultAt(s, fmt.Sprintf("has %s, %s", quote(s.raw), why))
	if f.mayBeLevels = mayBeLevels; !strings.ContainsAny(s.raw, "0123456789") && !cells.IsInfinite([]byte(s.raw)) {
		f.marker = s.raw
	}
	return f
}

func isNumber(text string, mark byte) bool {
	var r cells.Reader
	r.Mark = mark
	_, ok := r.Float([]byte(text))
	return ok
}

func needsMark(cell string, mark byte) string {
	return fmt.Sprintf("%s, which is a number only with --decimal %s", cell, markNames[mark])
}

func (t *table) missingCell(s sighting) columnFault {
	text := fmt.Sprintf("has %s, which is a missing value", quote(s.raw))
	if s.raw == "" && t.set.Format == formatCSV {
		text = "is empty"
	} else if s.raw == "" {
		text = "has a missing value"
	}
	if t.Like != nil && t.Mixed {
		text += ", and the model holds no mean to put there"
	}
	return faultAt(s, text)
}

// refuseUnreadable asks a format what each column holds that cannot be a cell.
func (t *table) refuseUnreadable(unreadable func(c int) string) error {
	var faults []columnFault
	used := t.used()
	for _, c := range used {
		if what := unreadable(c); what != "" {
			faults = append(faults, columnFault{column: c, text: "holds " + what})
		}
	}
	return t.columnError(faults, len(used)-len(faults) > 1)
}

// columnError names every column at fault, and offers only flags that would do for all.
func (t *table) columnError(faults []columnFault, othersRemain bool) error {
	if faults == nil {
		return nil
	}
	const detailed = 10 // columns; the rest are only named
	slices.SortStableFunc(faults, func(a, b columnFault) int { return a.line - b.line })
	var causes, rest, flags []string
	levels, numbers := true, true
	for k, f := range faults {
		switch cause := t.describe(f.column) + " " + f.text; {
		case k >= detailed:
			rest = append(rest, t.describe(f.column))
		case f.line != faults[0].line && f.line > 0:
			causes = append(causes, fmt.Sprintf("%s (%s %d)", cause, t.unit(), f.line))
		default:
			causes = append(causes, cause)
		}
		flags, levels, numbers = append(flags, t.flagValue(f.column)), levels && f.mayBeLevels, numbers && f.mayBeNumbers
	}
	if rest != nil {
		causes = append(causes, "also at fault: "+strings.Join(rest, ", "))
	}
	advice, list := "correct the file", strings.Join(flags, ",")
	if numbers {
		advice += ", or to take the numbers as they stand add --numeric " + list
	}
	if levels {
		advice += ", or for a level for each value add --categorical " + list
	}
	if marker := faults[0].marker; marker != "" && t.isLenient() {
		advice += ", or if " + quote(marker) + " means no value list it in --missing"
	}
	if len(faults) == 1 && faults[0].mayBeLabel {
		advice += ", or if that is the label set --label " + list
	}
	if othersRemain && t.Like == nil {
		advice += ", or to do without add --ignore " + list
	}
	err := &ParseError{Line: faults[0].line, Message: strings.Join(append(causes, advice), "; ")}
	if t.names != nil {
		err.Column = t.names[faults[0].column]
	}
	return err
}

// unit is what a place in the file is counted in.
func (t *table) unit() string {
	if t.binary || t.set.Format == formatXLSX {
		return "row"
	}
	return "line"
}
