package dataset

import (
	"fmt"
	"strings"

	"github.com/dsa/dsa/dataset/internal/cells"
)

// What a fit of counts asks of a file: labels that are not negative, and a column of offsets.

func (j *job) checkCount(line int, label float64) error {
	if !j.Counts || !(label < 0) {
		return nil
	}
	return fault(line, fmt.Sprintf("the count %v is negative; correct or remove the row, or choose another column with --label", label))
}

func hasOffset(roles string) bool { return strings.Contains(roles, "o") }

// wantsOffset reports whether the options or the model call for one.
func (o *Options) wantsOffset() bool {
	return o.Offset != noLabel && (o.Offset != "" || o.Like != nil && hasOffset(o.Like.Roles))
}

// assignOffset finds the column that the options name, or else the model does.
func (j *job) assignOffset(t *columns, taken []bool, byName bool) (err error) {
	switch t.offset = -1; {
	case !j.wantsOffset():
	case j.Offset != "":
		if t.offset, err = j.find(t, "--offset", j.Offset); err == nil && taken[t.offset] {
			err = fault(0, t.describe(t.offset)+" is given to --offset, and to --label or --ignore too")
		}
	case byName:
		if found := t.named(j.Like.OffsetColumn); len(found) == 1 && !taken[found[0]] {
			t.offset = found[0]
		}
	}
	if err == nil && t.offset >= 0 {
		taken[t.offset] = true
	}
	return err
}

func (j *job) publishOffset(t *columns, roles []byte) error {
	if t.offset < 0 {
		return j.withoutOffset()
	}
	if roles[t.offset] = 'o'; t.names != nil {
		j.set.OffsetColumn = t.names[t.offset]
	}
	j.note("the offset is " + t.describe(t.offset))
	return nil
}

// withoutOffset is for a file in which none was found.
func (j *job) withoutOffset() error {
	if !j.wantsOffset() {
		return nil
	}
	name := ""
	if j.Like.OffsetColumn != "" {
		name = " " + quote(j.Like.OffsetColumn)
	}
	return fault(0, "the model needs its offset column"+name+"; name it with --offset, or set --offset none for an exposure of 1")
}

// tallyOffset checks a row's offset, which nothing can stand in for.
func (t *table) tallyOffset(r *cells.Reader, p *piece, row *cells.Row) error {
	if t.offset < 0 {
		return nil
	}
	cell := row.Text[t.offset]
	switch _, ok := r.Number(row, t.offset); {
	case ok && row.Numbers == nil:
		p.marks.see(p, row.Line, cell)
	case ok:
	case cells.MarkFor(cell) != 0:
		return fault(row.Line, t.describe(t.offset)+" has "+needsMark(quote(cell), cells.MarkFor(cell)))
	default:
		return fault(row.Line, fmt.Sprintf("the offset in %s is %s, but must be a finite number: the logarithm of an exposure above 0", t.describe(t.offset), quote(cell)))
	}
	return nil
}
