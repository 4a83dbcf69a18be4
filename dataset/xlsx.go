package dataset

import (
	"archive/zip"
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/dsa/dsa/dataset/internal/cells"
	"github.com/dsa/dsa/internal/textfile"
)

var workbookPart = textfile.Pattern(`(?i)(^|[/\\])(workbook\d*\.|worksheets[/\\])`)

// isWorkbook tells a .xlsx file from other zip archives.
func isWorkbook(file *io.SectionReader) bool {
	z, _ := zip.NewReader(file, file.Size()) // the reader of the other kind explains any error
	return z != nil && slices.ContainsFunc(z.File, func(f *zip.File) bool {
		return strings.EqualFold(path.Ext(f.Name), ".xml") && workbookPart().MatchString(f.Name)
	})
}

// readWorkbook writes a sheet out as CSV, a line for each row. So the passes over the table
// parse no XML, and its title and header are found as in text.
func (j *job) readWorkbook(ctx context.Context) error {
	if cells.OpenWorkbook == nil {
		return fault(0, `this is a workbook, which a program reads once it imports _ "github.com/dsa/dsa/dataset/xlsx"`)
	}
	book, err := cells.OpenWorkbook(j.file.SectionReader)
	if err != nil {
		return asFault(ctx, err)
	}
	sheet, err := j.chooseSheet(ctx, book)
	if err != nil {
		return err
	}
	t := j.newDelimited()
	t.sheet = book.Sheets()[sheet]
	text, err := t.writeOut(ctx, book, sheet)
	if err != nil {
		return err
	}
	defer text.Close()
	j.file = text
	head, err := text.Head(ctx)
	if err != nil {
		return err
	}
	return t.readRecords(ctx, head)
}

func (j *job) chooseSheet(ctx context.Context, book cells.Workbook) (int, error) {
	named := func(name string) int {
		return slices.IndexFunc(book.Sheets(), func(have string) bool { return name != "" && fold(textfile.Clean(have)) == fold(textfile.Clean(name)) })
	}
	if k := named(j.Sheet); k >= 0 {
		return k, nil
	}
	var filled []int
	var names []string
	for k, name := range book.Sheets() { // one that fails is reported if it is chosen
		if book.HasData(ctx, k) {
			filled, names = append(filled, k), append(names, quote(name))
		}
	}
	switch list := strings.Join(names, ", "); {
	case ctx.Err() != nil:
		return 0, ctx.Err()
	case filled == nil:
		return 0, errNoRows()
	case j.Sheet != "":
		return 0, fault(0, fmt.Sprintf("--sheet %s: no such sheet; those with data are %s", quote(j.Sheet), list))
	case len(filled) == 1:
		return filled[0], nil
	case slices.Contains(filled, named(j.past.Sheet)):
		return named(j.past.Sheet), nil
	default:
		return 0, fault(0, fmt.Sprintf("%d sheets have data (%s); choose one with --sheet", len(filled), list))
	}
}

// lineBreak stands for one inside a cell, so that lines stay rows. XML cannot hold it.
const lineBreak = "\x1e"

var cellEscaper = strings.NewReplacer(`"`, `""`, "\r\n", lineBreak, "\n", lineBreak, "\r", lineBreak)

func (t *delimited) sheetOptions() cells.SheetOptions {
	asked := map[string]bool{}
	for _, name := range slices.Concat([]string{t.Label, t.Offset, t.Exposure, t.Weight, t.Groups}, t.Ignore, t.Numeric, t.Categorical, t.modelNames()) {
		asked[fold(textfile.Clean(name))] = name != "" && name != noLabel
	}
	// A model with no such level was trained on the bare numbers.
	padded := t.Like == nil || slices.ContainsFunc(t.Like.Variables, func(v Variable) bool {
		return slices.ContainsFunc(v.Levels, func(level string) bool { return cells.HasLeadingZero([]byte(level)) })
	})
	return cells.SheetOptions{Mark: t.mark, Padded: padded, Asked: func(column int, name string) bool {
		return asked[strconv.Itoa(column+1)] || !isNumber(name, 0) && asked[fold(textfile.Clean(name))]
	}}
}

func (t *delimited) writeOut(ctx context.Context, book cells.Workbook, sheet int) (*textfile.File, error) {
	var (
		found  cells.Sheet
		failed error
	)
	r, w := io.Pipe()
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		out, lines := bufio.NewWriter(w), 0
		found, failed = book.Scan(ctx, sheet, t.sheetOptions(), func(row int, cells []string) error {
			for k, cell := range cells {
				if strings.ContainsAny(cell, ",\"\r\n") {
					cells[k], t.hasBreaks = `"`+cellEscaper.Replace(cell)+`"`, t.hasBreaks || strings.ContainsAny(cell, "\r\n")
				}
			}
			_, err := out.WriteString(strings.Repeat("\n", row-lines-1) + strings.Join(cells, ",") + "\n")
			lines = row
			return err
		})
		w.CloseWithError(errors.Join(failed, out.Flush()))
	}()
	text, err := textfile.Open(ctx, r, textfile.Charset{Name: "utf-8"}, t.limits)
	r.CloseWithError(nil)
	if <-ended; failed != nil && !errors.Is(failed, io.ErrClosedPipe) {
		return nil, asFault(ctx, failed)
	}
	t.hidden, t.set.Notes = found.Hidden, append(t.set.Notes, found.Notes...)
	return text, err
}

// sheetRow restores the cells that writeOut changed or left off.
func (t *delimited) sheetRow(row [][]byte) [][]byte {
	if len(row) > t.width && len(row[t.width]) == 0 {
		t.hasAside.Store(true)
		row = row[:t.width]
	}
	for k := 0; k < len(row) && t.hasBreaks; k++ {
		row[k] = bytes.ReplaceAll(row[k], []byte(lineBreak), []byte("\n"))
	}
	return append(row, make([][]byte, max(t.width-len(row), 0))...)
}
