package dataset

import (
	"bytes"
	"context"
	"slices"
	"strings"

	"github.com/dsa/dsa/dataset/internal/arff"
	"github.com/dsa/dsa/dataset/internal/cells"
	"github.com/dsa/dsa/dataset/internal/date"
	"github.com/dsa/dsa/internal/textfile"
)

func (j *job) readARFF(ctx context.Context) error {
	var header arff.Header
	spans, err := j.file.Lines(ctx)
	for err == nil && !header.Done && len(spans) > 0 {
		spans, err = j.readARFFHeader(&header, spans)
	}
	switch {
	case err != nil:
		return err
	case !header.Done || len(header.Attributes) == 0:
		return fault(0, "an ARFF file needs @attribute lines, and then @data")
	}
	j.cut(spans)
	t := j.newTable()
	t.width, t.mark, t.declared = len(header.Attributes), '.', make([]declaration, len(header.Attributes))
	for c, a := range header.Attributes {
		t.names, t.declared[c] = append(t.names, textfile.Clean(a.Name)), j.declaredBy(a)
	}
	j.note("ARFF format, " + plural(t.width, "column"))
	if err := j.assign(&t.columns); err != nil {
		return err
	}
	if err := t.refuseUnreadable(func(c int) string { return t.declared[c].unreadable }); err != nil {
		return err
	}
	t.scan = func(w *worker, p *piece, f func(*cells.Row) error) error {
		if err := j.loadText(w, p); err != nil {
			return err
		}
		row, rows := &w.row, header.NewRows()
		row.Line = 0
		for line := range bytes.Lines(w.text) {
			if row.Line++; rows.Listed != nil && ctx.Err() != nil { // a short line may be a long row
				return ctx.Err()
			}
			found, err := rows.Split(line)
			if err != nil {
				return fault(row.Line, err.Error())
			}
			if row.Text, row.Listed = rows.Cells, rows.Listed; found {
				if err := f(row); err != nil {
					return err
				}
			}
		}
		return nil
	}
	return t.read(ctx)
}

// readARFFHeader reads what the first span has of the header, and returns the rest.
func (j *job) readARFFHeader(header *arff.Header, spans []textfile.Span) ([]textfile.Span, error) {
	text, err := j.file.Text(nil, spans[0])
	for line := range bytes.Lines(text) {
		j.above, spans[0].Lo = j.above+1, min(spans[0].Lo+int64(len(line)), spans[0].Hi)
		if err := header.Read(line); err != nil {
			return nil, fault(j.above, err.Error())
		}
		if header.Done {
			return spans, nil
		}
	}
	return spans[1:], err
}

// declaredBy leaves the kind open for strings, which may be ids.
func (j *job) declaredBy(a arff.Attribute) declaration {
	isLevel := func(value string) bool {
		class, _ := new(cells.Reader).Read([]byte(value))
		return class != cells.Boolean
	}
	d := declaration{omitted: a.Omitted, nominal: a.Type == arff.Nominal, levels: a.Values}
	switch {
	case a.Type == arff.Numeric:
		d.kind = kindNumber
	case a.Type == arff.Relational:
		d.unreadable = "nested relations"
	case d.nominal && slices.ContainsFunc(a.Values, isLevel):
		d.kind = kindCategory
	case d.nominal:
		d.kind = kindBoolean
	case a.Type == arff.Date && j.past.Legacy && j.Like != nil && j.Like.Format == formatARFF:
		d.kind, d.order = kindDate, orderInPattern(a.Pattern)
	case a.Type == arff.Date:
		var err error
		if d.pattern, err = date.Compile(a.Pattern); err != nil {
			d.unreadable = err.Error()
		}
		d.kind = kindDate
	}
	return d
}

// orderInPattern is all that the training of a legacy model took from one.
func orderInPattern(pattern string) string {
	order := []byte("dmy")
	letters := strings.ReplaceAll(strings.ReplaceAll(pattern, "m", ""), "M", "m") // m is a minute
	slices.SortFunc(order, func(x, y byte) int { return strings.IndexByte(letters, x) - strings.IndexByte(letters, y) })
	if pattern == "" || orderNamed(string(order)) < 0 {
		return ""
	}
	return string(order)
}
