package dataset

import (
	"context"

	"github.com/dsa/dsa/dataset/internal/cells"
)

// readParquet makes a piece of each row group.
func (j *job) readParquet(ctx context.Context) error {
	if cells.OpenParquet == nil {
		return fault(0, `this is a Parquet file, which a program reads once it imports _ "github.com/dsa/dsa/dataset/parquet"`)
	}
	source, err := cells.OpenParquet(j.file.SectionReader)
	if err != nil {
		return fault(0, err.Error())
	}
	t := j.newTable()
	for _, name := range source.Names() {
		t.names = append(t.names, j.text(name))
	}
	if t.width = len(t.names); t.width == 0 {
		return errNoRows()
	}
	j.note("Parquet format, " + plural(t.width, "column"))
	if err := j.assign(&t.columns); err != nil {
		return err
	}
	if err := t.refuseUnreadable(source.Unreadable); err != nil {
		return err
	}
	wanted := t.used()
	j.cutRows(source.Groups(), 1)
	t.binary = true
	t.scan = func(_ *worker, p *piece, f func(*cells.Row) error) error {
		var refused error
		err := source.Scan(int(p.span.Lo), wanted, func(row *cells.Row) error {
			if p.lines = row.Line; row.Line%rowGrain == 0 { // a group may be long
				refused = ctx.Err()
			}
			if refused == nil {
				refused = f(row)
			}
			return refused
		})
		if refused == nil && err != nil {
			return fault(0, err.Error())
		}
		return refused
	}
	return t.read(ctx)
}
