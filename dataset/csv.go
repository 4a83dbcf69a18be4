package dataset

import (
	"context"
	"fmt"
	"strings"

	"github.com/dsa/dsa/dataset/internal/parsenum"
	"github.com/dsa/dsa/internal/textfile"
)

// table reads delimited text.
type table struct {
	*job
	columns
	separator byte
	mark      byte // zero while either may be the decimal mark
	from      int  // offset of the first row
	above     int  // lines above it
}

func (j *job) readCSV(ctx context.Context, head []byte) error {
	t := &table{job: j, mark: marks[j.Decimal]}
	if err := t.inferLayout(head); err != nil {
		return err
	}
	spans, err := j.file.Records(ctx, int64(t.from), func(text []byte) int { return textfile.WholeRecords(text, t.separator) })
	if err != nil {
		return err
	}
	j.cut(spans)
	if err := j.surveyText(ctx, t.above, t.survey); err != nil {
		return err
	}
	if err := j.count(); err != nil {
		return err
	}
	if err := t.settleMark(); err != nil {
		return err
	}
	labelled := false
	if t.label >= 0 {
		if labelled, err = j.settleLabels(t.above, "the label in "+t.describe(t.label)); err != nil {
			return err
		}
	}
	if err := j.prepare(len(t.features), labelled); err != nil {
		return err
	}
	return j.eachText(ctx, t.above, t.fill)
}

func (t *table) inferLayout(head []byte) error {
	declared, skip := textfile.DeclaredDelimiter(head)
	if t.separator = t.delimiter(); t.separator == 0 {
		t.separator = declared
	}
	if t.separator == 0 {
		t.separator = inferDelimiter(head)
	}
	records := sampleRecords(head, skip, t.separator)
	if t.separator == ' ' {
		for i := range records {
			if r := &records[i]; len(r.cells) > 1 && string(r.cells[0]) == "#" && r.has(1) { // the mark is no column
				r.cells, r.values, r.filled = r.cells[1:], r.values[1:], r.filled-1
				r.cells[0] = append([]byte("# "), r.cells[0]...)
			}
		}
	}
	if len(records) == 0 {
		return errNoRows()
	}
	p := profileOf(records)
	top, header, err := t.findHeader(records, &p)
	if err != nil {
		return err
	}
	first, rows := &records[top], records[top:]
	t.width, t.from, t.above = p.width, first.start, first.line-1
	layout := "no header"
	if header {
		if t.names, err = t.columnNames(first, &p); err != nil {
			return err
		}
		t.width, t.from, t.above, rows = len(t.names), first.end, first.last, rows[1:]
		layout = fmt.Sprintf("header on line %d", first.line)
	}
	t.note(fmt.Sprintf("CSV format, %s separated by %s, %s", plural(t.width, "column"), delimiterName(t.separator), layout))
	if top > 0 {
		t.note(fmt.Sprintf("skipped %s above the table, starting %s", plural(first.line-records[0].line, "line"), quote(head[records[0].start:records[0].end-1])))
	}
	if !header && len(first.cells) > t.width && t.separator != ' ' && t.Label == "" {
		t.warn("rows end with an empty cell, which is not counted as a column; if the labels are missing, set --label none")
	}
	if err := t.assign(&t.columns); err != nil {
		return err
	}
	t.warnOfIDs(&t.columns, len(rows), func(row, c int) float64 { return rows[row].value(c) })
	return nil
}

func delimiterName(d byte) string {
	for _, name := range []string{"comma", "semicolon", "tab", "pipe", "space"} {
		if delimiters[name] == d {
			return name + "s"
		}
	}
	return quote([]byte{d})
}

// rows calls f on each row of a piece, with its nonzero features as the worker's entries.
func (t *table) rows(w *worker, f func(s *textfile.Scanner, number *parsenum.Local) error) error {
	s := &textfile.Scanner{Text: w.text, Delimiter: t.separator, Cells: w.cells}
	number := &parsenum.Local{Mark: t.mark}
	for s.Next() {
		if s.Flaw != "" {
			return fault(s.Line, s.Flaw)
		}
		if n := len(s.Cells); n < t.width || textfile.Trimmed(s.Cells) > t.width {
			return fault(s.Line, fmt.Sprintf("the row has %s but the table has %s; correct or remove it, quote cells that hold the delimiter, or check --delimiter",
				plural(n, "cell"), plural(t.width, "column")))
		}
		w.index, w.value = w.index[:0], w.value[:0]
		for k, c := range t.features {
			v, ok := number.Float(s.Cells[c])
			if !ok {
				return fault(s.Line, t.badCell(c, s.Cells[c]))
			}
			if v != 0 {
				w.index, w.value = append(w.index, int32(k)), append(w.value, v)
			}
		}
		if err := f(s, number); err != nil {
			return err
		}
	}
	w.cells = s.Cells
	return nil
}

func (t *table) survey(w *worker, p *piece) error {
	return t.rows(w, func(s *textfile.Scanner, number *parsenum.Local) error {
		p.sizes = append(p.sizes, int32(len(w.index)))
		if t.mark == 0 {
			for _, c := range t.features {
				p.marks.see(s.Line, s.Cells[c])
			}
		}
		if t.label < 0 {
			return nil
		}
		cell := s.Cells[t.label]
		_, ok := number.Float(cell)
		if ok {
			p.marks.see(s.Line, cell)
		} else if len(cell) > 0 && cell[len(cell)-1]-'0' < 10 && t.markFor(cell) != "" {
			return fault(s.Line, t.badCell(t.label, cell))
		}
		return p.labels.add(s.Line, cell, ok)
	})
}

func (t *table) fill(w *worker, p *piece) error {
	k := 0
	err := t.rows(w, func(s *textfile.Scanner, number *parsenum.Local) error {
		var label float64
		if t.labels.class != nil {
			label = t.labels.class[string(s.Cells[t.label])]
		} else if t.label >= 0 {
			label, _ = number.Float(s.Cells[t.label])
		}
		k++
		return t.put(w, p, k-1, label)
	})
	if err != nil {
		return err
	}
	return p.done(k)
}

func (t *table) badCell(c int, cell []byte) string {
	where, flag := t.describe(c), t.flagValue(c)
	remedy := ", remove the row, or leave the column out with --ignore " + flag
	if t.Like != nil {
		remedy = " or remove the row"
	}
	switch text, mark := textfile.Clean(string(cell)), t.markFor(cell); {
	case text == "":
		return fmt.Sprintf("%s is empty; fill it in%s", where, remedy)
	case isMissing(text) || isNotFinite(text):
		return fmt.Sprintf("%s has %s, which is missing or not finite; fill it in%s", where, quote(cell), remedy)
	case mark != "":
		return fmt.Sprintf("%s has %s, which is a number only with --decimal %s; set that or correct it", where, quote(cell), mark)
	case t.Like != nil || strings.ContainsAny(text, "0123456789"):
		return fmt.Sprintf("%s has %s, which is not a plain finite number; correct it%s", where, quote(cell), remedy)
	}
	return fmt.Sprintf("%s has the text %s, but features must be numbers; set --label %s if it is the label, --ignore %[3]s to leave it out, or correct the row",
		where, quote(cell), flag)
}
