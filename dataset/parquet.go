package dataset

import (
	"context"
	"fmt"
	"io"
	"unicode/utf8"

	"github.com/dsa/dsa/dataset/internal/cells"
	"github.com/dsa/dsa/internal/folder"
	"github.com/dsa/dsa/internal/suggest"
	"github.com/dsa/dsa/internal/textfile"
)

// readFolder reads the Parquet files in it as one table.
func (j *job) readFolder(ctx context.Context, path string) error {
	if err := j.begin(ctx); err != nil {
		return err
	}
	listing, err := folder.List(path)
	switch {
	case err != nil:
		return namedError{err}
	case listing.Parts == nil || j.Format != "" && j.Format != formatParquet:
		return namedError{fmt.Errorf("%s is a folder; name a file in it, unless it holds the parts of a Parquet table", path)}
	}
	j.set.Format = formatParquet
	if err := j.checkFormatOptions(); err != nil {
		return err
	}
	j.note("a folder of " + plural(len(listing.Parts), "part"))
	passed := func(what string, paths []string) {
		for k, path := range paths {
			paths[k] = fmt.Sprintf("%q", path)
		}
		if paths != nil {
			j.note("passed over " + what + ": " + suggest.Some(paths))
		}
	}
	passed("what is not Parquet", listing.Others)
	passed("links to what is read already", listing.Repeats)
	passed("what _spark_metadata does not list", listing.Uncommitted)
	return j.readParquet(ctx, nil, listing.Parts)
}

// readParquet takes a file or parts, and makes a piece of each row group.
func (j *job) readParquet(ctx context.Context, file *io.SectionReader, parts []folder.Part) error {
	if cells.OpenParquet == nil {
		return fault(0, `this is a Parquet file, which a program reads once it imports _ "github.com/dsa/dsa/dataset/parquet"`)
	}
	source, err := cells.OpenParquet(file, parts, j.past.Legacy)
	if err != nil {
		return asFault(ctx, err)
	}
	t, columns := j.newTable(), source.Columns()
	for k, c := range columns {
		if !utf8.ValidString(c.Name) {
			return fault(0, fmt.Sprintf("the name of column %d is not UTF-8; rename it", k+1))
		}
		t.names = append(t.names, textfile.Clean(c.Name))
	}
	if t.width = len(t.names); t.width == 0 {
		return errNoRows()
	}
	j.note("Parquet format, " + plural(t.width, "column"))
	if err := j.assign(&t.columns); err != nil {
		return err
	}
	if err := t.refuseUnreadable(func(c int) string { return columns[c].Unreadable }); err != nil {
		return err
	}
	if err := t.checkSourceFits(ctx, source); err != nil {
		return err
	}
	wanted := t.used()
	for _, c := range wanted {
		if what := columns[c].Inferred; what != "" {
			j.note(fmt.Sprintf("%s holds %s", t.brief(c), what))
		}
	}
	if err := t.declareFactors(source, wanted); err != nil {
		return asFault(ctx, err)
	}
	j.cutRows(source.Groups(), 1)
	t.binary = true
	t.scan = func(_ *worker, p *piece, f func(*cells.Row) error) error {
		var refused error
		err := source.Scan(int(p.span.Lo), wanted, func(row *cells.Row) error {
			if p.lines = row.Line; row.Line%rowGrain == 0 { // a group may be long
				refused = ctx.Err()
			}
			if refused == nil {
				refused = t.checkText(row, wanted)
			}
			if refused == nil {
				refused = f(row)
			}
			return refused
		})
		if refused == nil && err != nil {
			return asFault(ctx, err)
		}
		return refused
	}
	return t.read(ctx)
}

// declareFactors finds the categorical columns among those that are wanted, and their levels.
func (t *table) declareFactors(source cells.Source, wanted []int) error {
	t.factors = map[int][]string{}
	for _, c := range wanted {
		if !source.Columns()[c].Categorical {
			continue
		}
		levels, err := source.Levels(c)
		if err != nil {
			return err
		}
		for k := range levels {
			levels[k] = textfile.Clean(levels[k])
		}
		if t.factors[c] = levels; levels == nil && t.Like == nil {
			t.note(t.brief(c) + " is categorical, and the file records no one order of its levels")
		}
	}
	return nil
}
