package xlsx

import (
	"archive/zip"
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strconv"

	"github.com/xuri/excelize/v2"
)

// The library's stream of rows gives values without their types, so that a date or TRUE is
// just a number, and it ends without an error where the XML is damaged. A second stream, on
// another core, reads what it leaves out.

type cellType struct {
	column, style int
	kind          string // "" or n for a number, b for a boolean, e for an error, d for a date in text; others are text
	formula       bool
}

type rowType struct {
	number int
	cells  []cellType
}

type typeStream struct {
	rows chan rowType
	stop func()
	// These are valid once rows is closed.
	merged []string
	err    error
}

func readTypes(ctx context.Context, part *zip.File) *typeStream {
	const ahead = 256 // rows, so that the two streams seldom wait for each other
	s := &typeStream{rows: make(chan rowType, ahead)}
	ctx, cancel := context.WithCancel(ctx)
	s.stop = func() {
		cancel()
		for range s.rows { // the archive is the caller's again once it has ended
			continue
		}
	}
	go func() {
		defer close(s.rows)
		r, err := part.Open() // closing it would only return a buffer to a pool
		if s.err = err; err == nil {
			s.err = s.read(ctx, xml.NewDecoder(r))
		}
	}()
	return s
}

func (s *typeStream) read(ctx context.Context, d *xml.Decoder) error {
	var row rowType
	inCell := false
	for ctx.Err() == nil {
		token, err := d.Token()
		if errors.Is(err, io.EOF) {
			return nil
		}
		switch token := token.(type) {
		case xml.StartElement:
			switch name := token.Name.Local; {
			case name == "row" && token.Name.Space != drawings:
				row, err = nextRow(row, token)
			case name == "c":
				inCell, err = true, row.add(token)
			case name == "f" && inCell:
				row.cells[len(row.cells)-1].formula = true
			case name == "mergeCell":
				s.merged = append(s.merged, attribute(token, "ref"))
			}
		case xml.EndElement:
			if inCell = inCell && token.Name.Local != "c"; token.Name.Local == "row" && token.Name.Space != drawings {
				s.rows <- row
			}
		}
		if err != nil {
			return err
		}
	}
	return ctx.Err()
}

// drawings is the namespace of a control's anchor, which has a row of its own.
const drawings = "http://schemas.openxmlformats.org/drawingml/2006/spreadsheetDrawing"

func attribute(e xml.StartElement, name string) string {
	for _, a := range e.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

func nextRow(last rowType, e xml.StartElement) (row rowType, err error) {
	row = rowType{last.number + 1, make([]cellType, 0, len(last.cells))}
	if r := attribute(e, "r"); r != "" {
		if row.number, err = strconv.Atoi(r); err != nil || row.number <= last.number || row.number > excelize.TotalRows {
			return row, fmt.Errorf("row %s follows row %d", r, last.number)
		}
	}
	return row, nil
}

func (row *rowType) add(e xml.StartElement) (err error) {
	c, last := cellType{kind: attribute(e, "t")}, -1
	if n := len(row.cells); n > 0 {
		last = row.cells[n-1].column
	}
	number := last + 2
	if name := attribute(e, "r"); name != "" {
		number, _, err = excelize.CellNameToCoordinates(name)
	}
	if style := attribute(e, "s"); style != "" && err == nil {
		c.style, err = strconv.Atoi(style)
	}
	if c.column = number - 1; err == nil && (c.column <= last || number > excelize.MaxColumns) {
		err = fmt.Errorf("the cells of row %d are out of order", row.number)
	}
	row.cells = append(row.cells, c)
	return err
}
