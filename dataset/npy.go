package dataset

import (
	"context"
	"fmt"
	"slices"

	"github.com/dsa/dsa/internal/textfile"
)

// array reads a NumPy matrix. The spans of its pieces count rows, not bytes.
type array struct {
	*job
	columns
	npyHeader
}

func (j *job) readNPY(ctx context.Context) error {
	header, err := readNPYHeader(j.file.SectionReader)
	if err != nil {
		return err
	}
	a := &array{job: j, npyHeader: header, columns: columns{width: header.cols}}
	j.note(fmt.Sprintf("NumPy format, %s of %s", plural(a.rows, "row"), plural(a.cols, "column")))
	if err := j.assign(&a.columns); err != nil {
		return err
	}
	step := max(1, j.chunk/(a.cols*a.size))
	if a.fortran { // a read for every column of a piece must be worth its call
		const pageRows, mostGrowth = 512, 128
		step = max(step, min(pageRows, mostGrowth*step))
	}
	var spans []textfile.Span
	for lo := 0; lo < a.rows; lo += step {
		spans = append(spans, textfile.Span{Lo: int64(lo), Hi: int64(min(lo+step, a.rows))})
	}
	j.cut(spans)
	if err := j.each(ctx, 0, a.survey); err != nil {
		return err
	}
	if err := j.count(); err != nil {
		return err
	}
	if err := j.prepare(len(a.features), a.label >= 0); err != nil {
		return err
	}
	return j.each(ctx, 0, func(w *worker, p *piece) error {
		return a.eachRow(w, p.span, func(k int, label float64) error { return j.put(w, p, k, label) })
	})
}

func (a *array) survey(w *worker, p *piece) error {
	n := int(p.span.Hi - p.span.Lo)
	p.sizes = make([]int32, n)
	err := a.eachRow(w, p.span, func(k int, _ float64) error {
		p.sizes[k] = int32(len(w.index))
		return nil
	})
	if err == nil && p.span.Lo == 0 {
		a.warnOfIDs(&a.columns, min(n, 100), func(k, c int) float64 { return a.cell(w, n, k, c) })
	}
	return err
}

// load reads rows into w.text, in the file's order.
func (a *array) load(w *worker, rows textfile.Span) error {
	size := int(rows.Hi-rows.Lo) * a.cols * a.size
	w.text = slices.Grow(w.text[:0], size)[:size]
	parts, at := 1, rows.Lo*int64(a.cols)
	if a.fortran {
		parts, at = a.cols, rows.Lo
	}
	for part := range slices.Chunk(w.text, size/parts) {
		if n, err := a.file.ReadAt(part, a.offset+at*int64(a.size)); n < len(part) {
			return err
		}
		at += int64(a.rows)
	}
	return nil
}

// cell is row k, column c, of the n rows that load read.
func (a *array) cell(w *worker, n, k, c int) float64 {
	if a.fortran {
		return a.decode(w.text[(c*n+k)*a.size:])
	}
	return a.decode(w.text[(k*a.cols+c)*a.size:])
}

// eachRow calls f on each row, with its nonzero features as the worker's entries.
func (a *array) eachRow(w *worker, rows textfile.Span, f func(k int, label float64) error) error {
	if err := a.load(w, rows); err != nil {
		return err
	}
	n := int(rows.Hi - rows.Lo)
	notFinite := func(k, c int) error {
		return fault(0, fmt.Sprintf("row %d, column %d is %v; correct it, remove the row, or leave the column out with --ignore %[2]d",
			int(rows.Lo)+k+1, c+1, a.cell(w, n, k, c)))
	}
	for k := range n {
		w.index, w.value = w.index[:0], w.value[:0]
		for i, c := range a.features {
			v := a.cell(w, n, k, c)
			if v*0 != 0 {
				return notFinite(k, c)
			}
			if v != 0 {
				w.index, w.value = append(w.index, int32(i)), append(w.value, v)
			}
		}
		var label float64
		if a.label >= 0 {
			if label = a.cell(w, n, k, a.label); label*0 != 0 {
				return notFinite(k, a.label)
			}
		}
		if err := f(k, label); err != nil {
			return err
		}
	}
	return nil
}
