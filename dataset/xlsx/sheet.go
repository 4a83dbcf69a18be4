package xlsx

import (
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
)

const mostRows, mostColumns = 1 << 20, 1 << 14

// place is a row from 1, and a column from 0.
type place struct{ row, column int }

func (p place) name() string { return columnName(p.column) + strconv.Itoa(p.row) }

func columnName(column int) (name string) {
	for ; column >= 0; column = column/26 - 1 {
		name = string(rune('A'+column%26)) + name
	}
	return name
}

func placeNamed(name string) (p place, err error) {
	digits := strings.ReplaceAll(name, "$", "")
	for ; digits != "" && (digits[0]|0x20)-'a' < 26 && p.column <= mostColumns; digits = digits[1:] {
		p.column = 26*p.column + int((digits[0]|0x20)-'a') + 1
	}
	p.column--
	if p.row, err = strconv.Atoi(digits); err != nil || p.row < 1 || p.row > mostRows || p.column < 0 || p.column >= mostColumns {
		return p, fmt.Errorf("there is no cell %.20s", name)
	}
	return p, nil
}

// cell is as the XML has it.
type cell struct {
	place
	style             int
	kind              string // "" or n for a number, s for a shared string, b for a boolean, e for an error, d for a date in text; others are text
	value             string
	hasValue, formula bool
	hiddenRow         bool
}

// span is the corners of merged cells.
type span struct{ from, to place }

// sheetReader reads a sheet's XML once. Its time follows the cells that are there, wherever they lie.
type sheetReader struct {
	*xml.Decoder
	cell   cell
	merged []span
	hidden [][2]int // the first and last of columns, from 0
}

// read calls f on each cell, in order.
func (s *sheetReader) read(ctx context.Context, w *workbook, sheet int, f func(*cell) error) error {
	r, err := w.sheets[sheet].Open() // closing it would only return a buffer to a pool
	if err != nil {
		return damage.Describe(err)
	}
	s.Decoder = xml.NewDecoder(r)
	for inData, inValue := false, false; ; {
		token, err := s.Token()
		switch token := token.(type) {
		case xml.StartElement:
			inData, inValue = inData || token.Name.Local == "sheetData", token.Name.Local == "v"
			if inData {
				err = s.startInData(token)
			} else {
				err = s.startOutside(token)
			}
		case xml.CharData:
			if inData && inValue {
				s.cell.value += string(token)
			}
		case xml.EndElement:
			if inData, inValue = inData && token.Name.Local != "sheetData", false; inData && token.Name.Local == "c" {
				if err := f(&s.cell); err != nil {
					return err
				}
			}
		}
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return damage.Describe(err)
		case ctx.Err() != nil:
			return ctx.Err()
		}
	}
}

func attribute(e xml.StartElement, name string) string {
	for _, a := range e.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

// isHidden takes a row or columns, and the name of their size.
func isHidden(e xml.StartElement, size string) bool {
	hidden := attribute(e, "hidden")
	return hidden == "1" || hidden == "true" || attribute(e, size) == "0"
}

func (s *sheetReader) startInData(e xml.StartElement) (err error) {
	c, last := &s.cell, s.cell.place
	switch e.Name.Local {
	case "row":
		*c = cell{place: place{last.row + 1, -1}, hiddenRow: isHidden(e, "ht")}
		if r := attribute(e, "r"); r != "" {
			c.row, err = strconv.Atoi(r)
		}
		if err != nil || c.row <= last.row || c.row > mostRows {
			return fmt.Errorf("row %s follows row %d", attribute(e, "r"), last.row)
		}
	case "c":
		*c = cell{place: place{last.row, last.column + 1}, kind: attribute(e, "t"), hiddenRow: c.hiddenRow}
		if name := attribute(e, "r"); name != "" {
			c.place, err = placeNamed(name)
		}
		if style := attribute(e, "s"); style != "" && err == nil {
			c.style, err = strconv.Atoi(style)
		}
		if err == nil && (c.row != last.row || c.row == 0 || c.column <= last.column || c.column >= mostColumns) {
			err = fmt.Errorf("the cells of row %d are out of order", last.row)
		}
	case "f":
		c.formula = true
	case "v":
		c.hasValue = true
	case "is":
		c.kind, c.hasValue = "inlineStr", true
		err = (*richText)(&c.value).UnmarshalXML(s.Decoder, e)
	}
	return err
}

func (s *sheetReader) startOutside(e xml.StartElement) (err error) {
	switch e.Name.Local {
	case "col":
		first, _ := strconv.Atoi(attribute(e, "min"))
		last, _ := strconv.Atoi(attribute(e, "max"))
		if isHidden(e, "width") {
			s.hidden = append(s.hidden, [2]int{first - 1, last - 1})
		}
	case "mergeCell":
		from, to, several := strings.Cut(attribute(e, "ref"), ":")
		var m span
		if m.from, err = placeNamed(from); err == nil && several {
			m.to, err = placeNamed(to)
			s.merged = append(s.merged, m)
		}
	}
	return err
}
