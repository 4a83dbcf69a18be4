package dataset

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync/atomic"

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

	// If the text is that of a workbook.
	sheet     string
	hasBreaks bool        // some cell has a lineBreak
	hasAside  atomic.Bool // some row has cells past an empty column after the table
}

func (j *job) newDelimited() *delimited {
	return &delimited{table: j.newTable(), keepEmpty: j.isLenient() && (j.onlyLabels || j.outside != nil || j.Like != nil && j.Like.hasMeans())}
}

func (t *delimited) readRecords(ctx context.Context, head []byte) error {
	if err := t.inferLayout(head); err != nil {
		return err
	}
	spans, err := t.file.Records(ctx, int64(t.from), func(text []byte) int { return textfile.WholeRecords(text, t.separator) })
	if err != nil {
		return err
	}
	t.cut(spans)
	t.scan, t.mayGroup = t.scanRecords, t.separator != ','
	if own := (Reading{Delimiter: string(rune(t.separator))}); t.separator != ',' && own.validate() == nil { // sep= may name any byte
		t.set.Reading.Delimiter = own.Delimiter
	}
	if t.separator == ',' && t.Decimal == "" && t.mark == ',' && t.past.Delimiter != "" && t.width > 1 && t.sheet == "" {
		t.mark, t.mayGroup = 0, true // another program wrote it, which may have other marks too
	}
	if err = t.read(ctx); t.hasAside.Load() {
		t.note(fmt.Sprintf("ignored cells beside the table, past the empty column %d", t.width+1))
	}
	return err
}

// chooseDelimiter returns the length of any line that declares it.
func (t *delimited) chooseDelimiter(head []byte) (skip int) {
	if t.sheet != "" {
		t.separator = ','
		return 0
	}
	declared, skip := textfile.DeclaredDelimiter(head)
	if t.separator = cmp.Or(t.delimiter(), declared); t.separator != 0 {
		return skip
	}
	t.separator = inferDelimiter(head, !t.onlyLabels)
	if t.Like == nil || t.past.Delimiter == "" {
		return 0
	}
	width := func(d byte) int { return profileOf(sampleRecords(head, 0, d)).width }
	if inferred, recalled := width(t.separator), width(t.past.Delimiter[0]); inferred <= t.modelWidth() && recalled > inferred && recalled >= t.modelWidth() {
		t.separator = t.past.Delimiter[0]
	}
	return 0
}

func (t *delimited) inferLayout(head []byte) error {
	if err := checkHeadFits(head); err != nil {
		return err
	}
	skip := t.chooseDelimiter(head)
	records := sampleRecords(head, skip, t.separator)
	if t.separator == ' ' {
		for i := range records {
			r := &records[i]
			if !t.past.Legacy { // a blank before the line end, as CRLF leaves, is no cell
				r.cells = r.cells[:textfile.Trimmed(r.cells)]
			}
			if len(r.cells) > 1 && string(r.cells[0]) == "#" && r.has(1) { // the mark is no column
				r.cells, r.values, r.filled = r.cells[1:], r.values[1:], r.filled-1
				r.cells[0] = append([]byte("# "), r.cells[0]...)
			}
		}
	}
	if len(records) == 0 {
		return errNoRows()
	}
	p := profileOf(records)
	t.filled = p.used
	top, header, err := t.findHeader(records, &p)
	if err != nil {
		return err
	}
	first := &records[top]
	t.width, t.from, t.above = p.width, first.start, first.line-1
	layout := "no header"
	if header {
		if t.names, err = t.columnNames(first, &p, records[top+1:]); err != nil {
			return err
		}
		t.width, t.from, t.above = len(t.names), first.end, first.last
		t.header = first.cells[:textfile.Trimmed(first.cells)]
		layout = fmt.Sprintf("header on %s %d", t.unit(), first.line)
	}
	if t.sheet != "" {
		t.note(fmt.Sprintf("workbook, sheet %s, %s, %s", quote(t.sheet), plural(t.width, "column"), layout))
	} else {
		t.note(fmt.Sprintf("CSV format, %s separated by %s, %s", plural(t.width, "column"), delimiterName(t.separator), layout))
	}
	if top > 0 {
		t.note(fmt.Sprintf("skipped %s above the table, starting %s", plural(first.line-records[0].line, t.unit()), quote(head[records[0].start:records[0].end-1])))
	}
	if !header && len(first.cells) > t.width && t.separator != ' ' && t.Label == "" {
		t.note("rows end with a delimiter, which starts no column")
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
		if t.sheet != "" {
			s.Cells = t.sheetRow(s.Cells)
		}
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
