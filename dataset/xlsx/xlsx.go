// Package xlsx lets package dataset read Excel's workbooks. Import it for that effect:
//
//	import _ "github.com/dsa/dsa/dataset/xlsx"
//
// It stands apart because its library is large.
package xlsx

import (
	"archive/zip"
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/dsa/dsa/dataset/internal/cells"
	"github.com/dsa/dsa/internal/mem"
)

func init() { cells.OpenWorkbook = open }

// A sheet unpacks to about ten times its size.
const (
	mostUnpacked = 4 << 30
	mostRatio    = 100 // once it is past…
	grace        = 64 << 20
	inMemory     = 16 << 20 // a larger sheet goes to a temporary file
)

type workbook struct {
	file     *excelize.File
	names    []string
	parts    []*zip.File
	from1904 bool
	stale    bool          // it asks for its formulas to be worked out on opening
	shows    map[int]shows // by style
	padded   string        // the first cell of this scan that shows a code
}

const damage cells.Damage = "workbook"

func open(r *io.SectionReader) (_ cells.Workbook, err error) {
	w := &workbook{shows: map[int]shows{}}
	defer func() {
		if err != nil {
			w.Close()
		}
	}()
	defer damage.Recover(&err)
	archive, err := zip.NewReader(r, r.Size())
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // no path is opened
		return nil, damage.Describe(err)
	}
	if err := checkSize(archive, r.Size()); err != nil {
		return nil, err
	}
	if w.file, err = excelize.OpenReader(io.NewSectionReader(r, 0, r.Size()), excelize.Options{UnzipSizeLimit: mostUnpacked, UnzipXMLSizeLimit: inMemory}); err != nil {
		return nil, damage.Describe(err)
	}
	if err := w.findSheets(archive); err != nil {
		return nil, damage.Describe(err)
	}
	book := w.file.WorkBook
	w.from1904 = book.WorkbookPr != nil && book.WorkbookPr.Date1904
	w.stale = book.CalcPr != nil && book.CalcPr.FullCalcOnLoad != nil && *book.CalcPr.FullCalcOnLoad
	return w, nil
}

// checkSize goes by the archive's directory, which package zip holds the parts to.
func checkSize(archive *zip.Reader, packed int64) error {
	var unpacked, held float64
	for _, f := range archive.File {
		size, name := float64(f.UncompressedSize64), strings.ToLower(f.Name)
		if unpacked += size; size <= inMemory || name != "xl/sharedstrings.xml" && !strings.HasPrefix(name, "xl/worksheets/sheet") {
			held += size
		}
	}
	if limit := min(max(grace, mostRatio*float64(packed)), mostUnpacked); unpacked > limit {
		return fmt.Errorf("the workbook unpacks to %s, and the limit for one of its size is %s; save the sheet as CSV", mem.Format(unpacked), mem.Format(limit))
	}
	return mem.Check("the workbook", 2*(float64(packed)+held)) // buffers grow
}

// findSheets lists those that have cells, with their parts of the archive.
func (w *workbook) findSheets(archive *zip.Reader) error {
	byName, targets := map[string]*zip.File{}, map[string]string{}
	for _, f := range archive.File {
		name := strings.ToLower(strings.ReplaceAll(f.Name, `\`, "/"))
		if byName[name] = f; !strings.HasPrefix(name, "xl/_rels/workbook") {
			continue
		}
		var links struct {
			Relationship []struct {
				ID     string `xml:"Id,attr"`
				Target string `xml:",attr"`
			}
		}
		r, err := f.Open() // closing it would only return a buffer to a pool
		if err == nil {
			err = xml.NewDecoder(r).Decode(&links)
		}
		if err != nil {
			return err
		}
		for _, link := range links.Relationship {
			target := strings.ToLower(strings.ReplaceAll(link.Target, `\`, "/"))
			if !path.IsAbs(target) {
				target = "/xl/" + target
			}
			targets[link.ID] = path.Clean(target)[1:]
		}
	}
	for _, sheet := range w.file.WorkBook.Sheets.Sheet {
		switch target := targets[sheet.ID]; {
		case sheet.ID == "" || strings.Contains(target, "chartsheets/"):
		case byName[target] == nil:
			return fmt.Errorf("the sheet %s is absent", sheet.Name)
		default:
			w.names, w.parts = append(w.names, sheet.Name), append(w.parts, byName[target])
		}
	}
	return nil
}

func (w *workbook) Sheets() []string { return w.names }

func (w *workbook) Close() {
	if w.file != nil {
		_ = w.file.Close() // it only removes temporary files
	}
}

func (w *workbook) Scan(ctx context.Context, sheet int, mark byte, f func(row int, cells []string) error) (warnings []string, err error) {
	defer damage.Recover(&err)
	values, err := w.file.Rows(w.names[sheet])
	if err != nil {
		return nil, damage.Describe(err)
	}
	defer values.Close() //nolint:errcheck // only read
	types := readTypes(ctx, w.parts[sheet])
	defer types.stop()
	w.padded = ""
	reached, first, last := 0, 0, 0 // the rows that were read, and the first and last with a value
	for row := range types.rows {
		for ; reached < row.number; reached++ {
			if !values.Next() {
				return nil, damage.Describe(fmt.Errorf("row %d cannot be reached", row.number))
			}
		}
		raw, err := values.Columns(excelize.Options{RawCellValue: true})
		if err != nil {
			return nil, damage.Describe(err)
		}
		if raw, err = w.spellRow(raw, row, mark); err == nil && len(raw) > 0 {
			if last, err = row.number, f(row.number, raw); first == 0 {
				first = last
			}
		}
		if err != nil {
			return nil, err
		}
	}
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	if types.err != nil {
		return nil, damage.Describe(types.err)
	}
	if w.padded != "" {
		warnings = append(warnings, "cells such as "+w.padded+" show leading zeros but hold numbers; if they are codes, their column needs --categorical")
	}
	return append(warnings, warnOfMerges(types.merged, first, last)...), nil
}

// warnOfMerges is for cells that span rows, which look as if each had the value.
func warnOfMerges(merged []string, first, last int) []string {
	for _, span := range merged {
		from, to, _ := strings.Cut(span, ":")
		_, top, _ := excelize.CellNameToCoordinates(from)
		if _, bottom, _ := excelize.CellNameToCoordinates(to); top > first && top < min(bottom, last) {
			return []string{fmt.Sprintf("merged cells such as %.30s have their value in the first row only, and are missing in the others", span)}
		}
	}
	return nil
}
