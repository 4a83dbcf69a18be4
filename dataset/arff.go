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
	t.width, t.mark, t.declared = len(header.Attributes), '.', map[int]Variable{}
	for c, a := range header.Attributes {
		t.names, t.declared[c] = append(t.names, j.text(a.Name)), declaredBy(a)
	}
	j.note("ARFF format, " + plural(t.width, "column"))
	if err := j.assign(&t.columns); err != nil {
		return err
	}
	if err := t.refuseUnreadable(func(c int) string {
		return map[arff.Type]string{arff.Relational: "nested relations"}[header.Attributes[c].Type]
	}); err != nil {
		return err
	}
	t.scan = func(w *worker, p *piece, f func(*cells.Row) error) error {
		if err := j.loadText(w, p); err != nil {
			return err
		}
		row := &w.row
		row.Line = 0
		for line := range bytes.Lines(w.text) {
			row.Line++
			var err error
			if row.Text, err = header.Split(row.Text[:0], line); err != nil {
				return fault(row.Line, err.Error())
			}
			if len(row.Text) > 0 {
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

// declaredBy leaves the kind open for strings, which may be ids, and for TRUE and FALSE.
func declaredBy(a arff.Attribute) Variable {
	isLevel := func(value string) bool {
		class, _ := new(cells.Reader).Read([]byte(value))
		return class != cells.Boolean
	}
	switch {
	case a.Type == arff.Numeric:
		return Variable{Kind: kindNumber}
	case a.Type == arff.Date:
		order := []byte("dmy")
		pattern := strings.ReplaceAll(strings.ReplaceAll(a.Pattern, "m", ""), "M", "m") // m is a minute
		slices.SortFunc(order, func(x, y byte) int { return strings.IndexByte(pattern, x) - strings.IndexByte(pattern, y) })
		if !slices.Contains(date.Names[:], string(order)) || a.Pattern == "" {
			order = nil
		}
		return Variable{Kind: kindDate, DateOrder: string(order)}
	case a.Type == arff.Nominal && slices.ContainsFunc(a.Values, isLevel):
		return Variable{Kind: kindCategory}
	}
	return Variable{}
}
