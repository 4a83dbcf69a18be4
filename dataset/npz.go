package dataset

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/dsa/dsa/dataset/internal/npy"
	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/sparse"
)

// matrixFile is a SciPy sparse matrix. The spans of its pieces count rows.
type matrixFile struct {
	*job
	*sparse.CSR
	columns
	feature []int32 // by column, or −1; nil if each is its own
}

func (j *job) readNPZ(ctx context.Context) (err error) {
	m := &matrixFile{job: j, columns: columns{label: -1}}
	if m.CSR, err = npy.ReadSparse(ctx, j.file.SectionReader, maxFeatures); err != nil {
		return asFault(ctx, err)
	}
	j.note(fmt.Sprintf("SciPy sparse format, %s of %s", plural(m.Rows, "row"), plural(m.Cols, "column")))
	width, err := m.chooseColumns()
	if err != nil {
		return err
	}
	if err := j.agreeOnColumns(width); err != nil {
		return err
	}
	j.cutRows(m.Rows, rowGrain)
	err = j.surveyPieces(ctx, func(w *worker, p *piece) error {
		for i := p.span.Lo; i < p.span.Hi; i++ {
			if err := cmp.Or(j.checkCount(int(i)+1, m.entries(w, int(i))), m.readRoles(w, int(i))); err != nil {
				return byRow(err)
			}
			p.sizes = append(p.sizes, int32(len(w.index)))
		}
		return nil
	})
	if err != nil {
		return err
	}
	if err := j.count(); err != nil {
		return err
	}
	if err := j.prepare(width, m.label >= 0); err != nil {
		return err
	}
	return j.each(ctx, func(w *worker, p *piece) (err error) {
		for k := 0; k < len(p.sizes) && err == nil; k++ {
			if err = m.readRoles(w, p.row+k); err == nil {
				err = j.put(w, p, k, m.entries(w, p.row+k))
			}
		}
		return err
	})
}

// chooseColumns takes no column for the label unasked, since such a matrix seldom holds one.
func (m *matrixFile) chooseColumns() (width int, err error) {
	asked := len(m.Ignore) > 0 || m.wantsRoles() || m.Label != "" && m.Label != noLabel
	switch {
	case len(m.Categorical) > 0:
		return 0, fault(0, "--categorical is for a table, but this is a sparse matrix; leave it out")
	case m.Like == nil && m.Label == "":
		return 0, fault(0, "a sparse matrix has no labels of its own; give their file with --labels, or their column with --label")
	case !asked && (m.Like == nil || m.Cols == m.Like.Features):
		return m.Cols, nil
	}
	if err := mem.Check(fmt.Sprintf("a matrix of %d columns", m.Cols), 32*float64(m.Cols)); err != nil {
		return 0, err
	}
	m.width = m.Cols
	if err := m.assign(&m.columns); err != nil {
		return 0, err
	}
	m.feature = slices.Repeat([]int32{-1}, m.Cols)
	for k, c := range m.features {
		m.feature[c] = int32(k)
	}
	return len(m.features), nil
}

// entries makes row i the worker's, and returns its label.
func (m *matrixFile) entries(w *worker, i int) (label float64) {
	index, value := m.Row(i)
	w.index, w.value = w.index[:0], w.value[:0]
	for k, c := range index {
		if int(c) == m.label {
			label = value[k]
		}
		if m.feature != nil {
			c = m.feature[c]
		}
		if c >= 0 && value[k] != 0 {
			w.index, w.value = append(w.index, c), append(w.value, value[k])
		}
	}
	return label
}

// readRoles makes those of row i the worker's.
func (m *matrixFile) readRoles(w *worker, i int) error {
	index, value := m.Row(i)
	for _, r := range m.roles {
		var v float64
		if k, stored := slices.BinarySearch(index, int32(r.column)); stored {
			v = value[k]
		}
		if !r.allows(v) {
			return m.badRole(r, i+1, fmt.Sprint(v))
		}
		w.roles.set(r.role, v)
	}
	return nil
}
