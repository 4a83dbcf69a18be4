package dataset

import (
	"cmp"
	"fmt"
	"math"
	"strings"

	"github.com/dsa/dsa/dataset/internal/cells"
)

// Beside its label and features, a row may have an offset or an exposure, a weight and a group. No value
// can stand in for one of those, so a missing one is an error, unless only complete rows are fitted.

// role is what such a column is for.
type role struct {
	flag, noun string
	letter     byte   // in Set.Roles
	rule       string // what a number must be
	allows     func(v float64) bool
}

var (
	offsetRole   = &role{"--offset", "offset", 'o', "a finite number: the logarithm of an exposure above 0", func(float64) bool { return true }}
	exposureRole = &role{"--exposure", "exposure", 'e', "a number above 0", func(v float64) bool { return v > 0 }}
	weightRole   = &role{"--weight", "weight", 'w', "a number from 0 up", func(v float64) bool { return v >= 0 }}
	// Beyond this bound a float64 has lost the last digits of an id.
	groupRole = &role{"--groups", "group", 'g', "a word or a number that keeps all its digits", func(v float64) bool { return math.Abs(v) <= 1<<53 }}
)

// roleColumn is a column with one.
type roleColumn struct {
	*role
	column int
}

// roleValues are those of a row.
type roleValues struct {
	offset, weight float64
	group          string
}

// set takes a number that the role allows.
func (r *roleValues) set(as *role, v float64) {
	switch as {
	case offsetRole:
		r.offset = v
	case exposureRole:
		r.offset = math.Log(v)
	case weightRole:
		r.weight = v
	default:
		r.group = fmt.Sprint(v + 0)
	}
}

// namedRole is a role, and the column that the options give it.
type namedRole struct {
	*role
	value string
}

func (o *Options) namedRoles() (named []namedRole) {
	for _, r := range []namedRole{{offsetRole, o.Offset}, {exposureRole, o.Exposure}, {weightRole, o.Weight}, {groupRole, o.Groups}} {
		if r.value != "" && (r.value != noLabel || r.role == weightRole || r.role == groupRole) {
			named = append(named, r)
		}
	}
	return named
}

// offsetIn is the role that gives offsets among some Set.Roles, or nil.
func offsetIn(roles string) *role {
	for _, r := range []*role{offsetRole, exposureRole} {
		if strings.IndexByte(roles, r.letter) >= 0 {
			return r
		}
	}
	return nil
}

// inheritedOffset is the model's, unless the options settle the matter.
func (o *Options) inheritedOffset() *role {
	if o.Like == nil || cmp.Or(o.Offset, o.Exposure) != "" {
		return nil
	}
	return offsetIn(o.Like.Roles)
}

// wantsRoles reports whether the options or the model call for any.
func (o *Options) wantsRoles() bool { return o.namedRoles() != nil || o.inheritedOffset() != nil }

// assignRoles finds the columns that the options name, and that of the model's offset.
func (j *job) assignRoles(t *columns, taken []bool, byName bool) error {
	t.roles = nil
	for _, r := range j.namedRoles() {
		c, err := j.find(t, r.flag, r.value)
		if err != nil {
			return err
		}
		for _, other := range t.roles {
			if other.column == c {
				return fault(0, fmt.Sprintf("%s is given to both %s and %s", t.describe(c), other.flag, r.flag))
			}
		}
		if c == t.label || taken[c] && r.role != groupRole { // a column of ids is ignored out of habit
			return fault(0, fmt.Sprintf("%s is given to %s, and to --label or --ignore too", t.describe(c), r.flag))
		}
		t.roles, taken[c] = append(t.roles, roleColumn{r.role, c}), true
	}
	if r := j.inheritedOffset(); r != nil && byName {
		if found := t.named(j.Like.OffsetColumn); len(found) == 1 && !taken[found[0]] {
			t.roles, taken[found[0]] = append(t.roles, roleColumn{r, found[0]}), true
		}
	}
	return nil
}

// publishRoles adds their letters to those of the other columns.
func (j *job) publishRoles(t *columns, letters []byte) error {
	s := &j.set
	names := map[*role]*string{offsetRole: &s.OffsetColumn, exposureRole: &s.OffsetColumn, weightRole: &s.WeightColumn, groupRole: &s.GroupColumn}
	for _, r := range t.roles {
		if letters[r.column] = r.letter; t.names != nil {
			*names[r.role] = t.names[r.column]
		}
		j.note(fmt.Sprintf("the %s is %s", r.noun, t.describe(r.column)))
	}
	if s.Roles = string(letters); offsetIn(s.Roles) == nil {
		return j.withoutOffset()
	}
	return nil
}

// withoutOffset is for a file in which none was found.
func (j *job) withoutOffset() error {
	r := j.inheritedOffset()
	if r == nil {
		return nil
	}
	name := ""
	if j.Like.OffsetColumn != "" {
		name = " " + quote(j.Like.OffsetColumn)
	}
	return fault(0, fmt.Sprintf("the model needs its %s column%s; name it with %s, or set %[3]s none for an exposure of 1", r.noun, name, r.flag))
}

func (t *columns) badRole(r roleColumn, line int, cell string) error {
	return fault(line, fmt.Sprintf("the %s in %s is %s, but must be %s", r.noun, t.describe(r.column), cell, r.rule))
}

// leavesOut reports whether a row counts for nothing, whatever its label, and tallies why.
func (t *table) leavesOut(w *worker, p *piece, row *cells.Row) bool {
	if t.roles == nil || t.keepsUnlabelled() {
		return false
	}
	lacks := false
	for _, r := range t.roles {
		if r.role == weightRole {
			if v, ok := w.reader.Number(row, r.column); ok && v == 0 {
				p.weightless++
				return true
			}
		}
		switch {
		case lacks || !t.Complete || !t.Mixed:
		case r.role == groupRole:
			lacks = len(t.groupOf(w, row, r.column)) == 0
		default:
			lacks = w.reader.IsMissing(row, r.column)
		}
	}
	if lacks {
		p.roleless++
	}
	return lacks
}

// leftForRoles adds up what leavesOut has tallied.
func (j *job) leftForRoles() (weightless, roleless int) {
	for i := range j.pieces {
		weightless, roleless = weightless+j.pieces[i].weightless, roleless+j.pieces[i].roleless
	}
	return weightless, roleless
}

// roleNouns lists those that the options name.
func (o *Options) roleNouns() string {
	var nouns []string
	for _, r := range o.namedRoles() {
		nouns = append(nouns, r.noun)
	}
	return strings.Join(nouns, " or ")
}

// checkRoles comes once the totals are known, since their cells need not be valid.
func (t *table) checkRoles() error {
	for i := range t.pieces {
		if p := &t.pieces[i]; p.badRole != nil {
			return fault(p.above+p.badRole.Line, p.badRole.Message)
		}
	}
	switch weightless, roleless := t.leftForRoles(); {
	case weightless+roleless+len(t.totals) < t.set.Total:
		return nil
	case roleless == 0:
		return fault(0, "every row has a weight of 0; check --weight")
	}
	return fault(0, "no row is left, since those with no "+t.roleNouns()+" are left out")
}

// tallyRoles checks those of a row.
func (t *table) tallyRoles(w *worker, p *piece, row *cells.Row) error {
	for _, r := range t.roles {
		cell := row.Text[r.column]
		if _, stored := row.Stored(r.column); r.role == groupRole && !stored {
			if len(t.groupOf(w, row, r.column)) == 0 {
				return fault(row.Line, fmt.Sprintf("the group in %s is missing; every row needs one", t.describe(r.column)))
			}
			continue
		}
		switch v, ok := w.reader.Number(row, r.column); {
		case !ok && cells.MarkFor(cell) != 0:
			return fault(row.Line, t.describe(r.column)+" has "+needsMark(quote(cell), cells.MarkFor(cell)))
		case !ok || !r.allows(v):
			return t.badRole(r, row.Line, quote(w.reader.Spelling(row, r.column)))
		case row.Numbers == nil:
			p.marks.see(p, row.Line, cell)
		}
	}
	return nil
}

// groupOf is empty for a missing cell, and valid until the worker reads another.
func (t *table) groupOf(w *worker, row *cells.Row, c int) []byte {
	r := &w.reader
	if t.declarationOf(c).nominal && t.markers == nil {
		r = &w.verbatim
	}
	_, level := r.Level(r.Spelling(row, c))
	return level
}

// readRoles makes those of a row the worker's.
func (t *table) readRoles(w *worker, row *cells.Row) {
	for _, r := range t.roles {
		if r.role != groupRole {
			v, _ := w.reader.Number(row, r.column)
			w.roles.set(r.role, v)
		} else if name := t.groupOf(w, row, r.column); string(name) != w.roles.group { // a run of rows shares one string
			w.roles.group = string(name)
		}
	}
}
