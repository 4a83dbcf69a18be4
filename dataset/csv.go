package dataset

import (
	"bytes"
	"context"
	"fmt"
	"slices"

	"github.com/dsa/dsa/dataset/internal/cells"
	"github.com/dsa/dsa/internal/textfile"
)

// delimited is a table in text.
type delimited struct {
	*table
	separator byte
	from      int      // offset of the first row
	header    [][]byte // nil if there is none
	keepEmpty bool     // a row of empty cells is a sample
}

func (j *job) readCSV(ctx context.Context, head []byte) error {
	t := &delimited{table: j.newTable(), keepEmpty: j.isLenient() && (j.onlyLabels || j.outside != nil || j.Like != nil && j.Like.hasMeans())}
	if err := t.inferLayout(head); err != nil {
		return err
	}
	spans, err := j.file.Records(ctx, int64(t.from), func(text []byte) int { return textfile.WholeRecords(text, t.separator) })
	if err != nil {
		return err
	}
	j.cut(spans)
	t.scan, t.mayGroup = t.scanRecords, t.separator != ','
	return t.read(ctx)
}

func (t *delimited) inferLayout(head []byte) error {
	declared, skip := textfile.DeclaredDelimiter(head)
	if t.separator = t.delimiter(); t.separator == 0 {
		t.separator = declared
	}
	if t.separator == 0 {
		t.separator = inferDelimiter(head, !t.onlyLabels)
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
	first := &records[top]
	t.width, t.from, t.above = p.width, first.start, first.line-1
	layout := "no header"
	if header {
		if t.names, err = t.columnNames(first, &p); err != nil {
			return err
		}
		t.width, t.from, t.above = len(t.names), first.end, first.last
		t.header = first.cells[:textfile.Trimmed(first.cells)]
		layout = fmt.Sprintf("header on line %d", first.line)
	}
	t.note(fmt.Sprintf("CSV format, %s separated by %s, %s", plural(t.width, "column"), delimiterName(t.separator), layout))
	if top > 0 {
		t.note(fmt.Sprintf("skipped %s above the table, starting %s", plural(first.line-records[0].line, "line"), quote(head[records[0].start:records[0].end-1])))
	}
	if !header && len(first.cells) > t.width && t.separator != ' ' && t.Label == "" {
		t.warn("rows end with an empty cell, which is not counted as a column, so the one before it may be taken for the label")
	}
	return t.assign(&t.columns)
}

func delimiterName(d byte) string {
	for _, name := range []string{"comma", "semicolon", "tab", "pipe", "space"} {
		if delimiters[name] == d {
			return name + "s"
		}
	}
	return quote([]byte{d})
}

func (t *delimited) scanRecords(w *worker, p *piece, f func(*cells.Row) error) error {
	if err := t.loadText(w, p); err != nil {
		return err
	}
	s := &textfile.Scanner{Text: w.text, Delimiter: t.separator, KeepEmpty: t.keepEmpty, Cells: w.row.Text}
	for s.Next() {
		switch n, filled := len(s.Cells), textfile.Trimmed(s.Cells); {
		case s.Flaw != "":
			return fault(s.Line, s.Flaw)
		case filled == 0 && n < t.width:
			continue
		case n < t.width || filled > t.width:
			return fault(s.Line, fmt.Sprintf("the row has %s but the table has %s; correct or remove it, quote cells that hold the delimiter, or check --delimiter",
				plural(n, "cell"), plural(t.width, "column")))
		case t.repeatsHeader(s.Cells[:filled]):
			return fault(s.Line, "the header comes again, as where files were joined; remove it")
		}
		w.row.Line, w.row.Text = s.Line, s.Cells
		if err := f(&w.row); err != nil {
			return err
		}
	}
	return nil
}

// repeatsHeader catches what would pass for a row of levels. One column, or numbers, may
// equal their names by chance.
func (t *delimited) repeatsHeader(row [][]byte) bool {
	return len(t.header) > 1 && slices.EqualFunc(row, t.header, bytes.Equal) &&
		slices.ContainsFunc(row, func(cell []byte) bool { return len(cell) > 0 && !isNumber(string(cell), 0) })
}
