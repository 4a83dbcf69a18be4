package dataset

import (
	"context"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/dsa/dsa/dataset/internal/cells"
	"github.com/dsa/dsa/dataset/internal/npy"
	"github.com/dsa/dsa/internal/textfile"
)

// array is a NumPy matrix as a table. The spans of its pieces count rows, not bytes.
type array struct {
	*table
	npy.Header
	height  int
	strings []int // the columns in use, if the array holds strings
}

func (j *job) readNPY(ctx context.Context) (err error) {
	a := &array{table: j.newTable()}
	if a.Header, err = npy.ReadHeader(io.NewSectionReader(j.file, 0, j.file.Size())); err != nil {
		return fault(0, err.Error())
	}
	if err := a.checkShape(); err != nil {
		return err
	}
	j.note(fmt.Sprintf("NumPy format, %s of %s", plural(a.height, "row"), plural(a.width, "column")))
	if err := j.assign(&a.columns); err != nil {
		return err
	}
	if a.Number == nil {
		a.strings = a.used()
	}
	step := max(1, j.limits.Chunk/(a.width*a.Size))
	if a.Fortran { // a read for every column of a piece must be worth its call
		const pageRows, mostGrowth = 512, 128
		step = max(step, min(pageRows, mostGrowth*step))
	}
	j.cutRows(a.height, step)
	a.scan, a.binary = a.scanRows, true
	return a.read(ctx)
}

func (a *array) checkShape() error {
	switch {
	case len(a.Shape) == 1 && (a.onlyLabels || a.Label == noLabel):
		a.height, a.width = a.Shape[0], 1
	case len(a.Shape) == 2:
		a.height, a.width = a.Shape[0], a.Shape[1]
	default:
		return fault(0, fmt.Sprintf("the array has %s; save a 2-D one with a row for each sample", plural(len(a.Shape), "dimension")))
	}
	switch have := float64(a.file.Size() - a.Length); {
	case a.height < 1 || a.width < 1:
		return errNoRows()
	case a.width > maxFeatures:
		return fault(0, fmt.Sprintf("the array has more columns than the limit of %d", maxFeatures))
	case a.Bytes() != have:
		return fault(0, fmt.Sprintf("a %d×%d array takes %.0f bytes but the file holds %.0f; it is cut short or holds more than one array", a.height, a.width, a.Bytes(), have))
	}
	return nil
}

// load reads rows into w.text, in the file's order.
func (a *array) load(w *worker, rows textfile.Span) error {
	size := int(rows.Hi-rows.Lo) * a.width * a.Size
	w.text = slices.Grow(w.text[:0], size)[:size]
	parts, at := 1, rows.Lo*int64(a.width)
	if a.Fortran {
		parts, at = a.width, rows.Lo
	}
	for part := range slices.Chunk(w.text, size/parts) {
		if n, err := a.file.ReadAt(part, a.Length+at*int64(a.Size)); n < len(part) {
			return err
		}
		at += int64(a.height)
	}
	return nil
}

func (a *array) scanRows(w *worker, p *piece, f func(*cells.Row) error) error {
	if err := a.load(w, p.span); err != nil {
		return err
	}
	row := &w.row
	if row.Text == nil {
		if row.Text = make([][]byte, a.width); a.Number != nil {
			row.Numbers = make([]float64, a.width)
		}
		if a.Bits != 0 && !a.past.Legacy {
			row.Bits = slices.Repeat([]uint8{a.Bits}, a.width)
		}
	}
	p.lines = int(p.span.Hi - p.span.Lo)
	down, across := a.width*a.Size, a.Size
	if a.Fortran {
		down, across = a.Size, p.lines*a.Size
	}
	for k := range p.lines {
		elements := w.text[k*down:]
		for c := range a.width {
			if a.Number == nil {
				row.Text[c] = a.Text(row.Text[c][:0], elements[c*across:])
			} else if v := a.Number(elements[c*across:]); v*0 == 0 {
				row.Numbers[c] = v
			} else if row.Numbers[c], row.Text[c] = math.NaN(), row.Text[c][:0]; math.IsInf(v, 0) {
				row.Text[c] = strconv.AppendFloat(row.Text[c], v, 'g', -1, 64)
			}
		}
		row.Line = k + 1
		if err := a.checkText(row, a.strings); err != nil {
			return err
		}
		if err := f(row); err != nil {
			return err
		}
	}
	return nil
}
