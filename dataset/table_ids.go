package dataset

import (
	"errors"
	"math"
	"strings"

	"github.com/dsa/dsa/dataset/internal/cells"
	"github.com/dsa/dsa/internal/textfile"
)

var idName = textfile.Pattern(`(?i:^(.*[ _.-])?(id|uid|uuid)$|^(index|idx|row|row[ _.]?(id|no|num|number)|no\.?|nr\.?|#)$|^id[ _.-])|[a-z](Id|ID)$`)

// trend is how the whole numbers of a column go on in the first rows.
type trend struct {
	last         float64
	falls, jumps bool
}

var errEnough = errors.New("enough rows")

func (t *table) trends() (trends []trend, rows int) {
	const sampled = 100
	trends = make([]trend, len(t.inputs))
	w := t.hire()
	defer t.release(w)
	r := t.readerFor(w)
	for i := 0; i < len(t.pieces) && rows < sampled; i++ {
		p := t.pieces[i]                               // a copy, since a scan counts its lines
		_ = t.scan(w, &p, func(row *cells.Row) error { // the survey has met any error
			for k := range trends {
				v, ok := number(r, row, t.inputs[k].column)
				s, whole := &trends[k], ok && v == math.Trunc(v)
				*s = trend{v, s.falls || !whole || rows > 0 && v <= s.last, s.jumps || !whole || rows > 0 && v != s.last+1}
			}
			if rows++; rows == sampled {
				return errEnough
			}
			return nil
		})
	}
	return trends, rows
}

// warnOfIDs goes by the names of the numeric columns, and by their first values.
func (t *table) warnOfIDs() {
	const (
		leastRising, leastCounting = 20, 5 // rows; fewer could rise, or count up, by accident
		mostFlags                  = 5     // so that the advice fits a line
	)
	var found, flags []string
	trends, rows := t.trends()
	for k, s := range trends {
		in := &t.inputs[k]
		if in.Kind == kindNumber && !in.left && (!s.falls && rows >= leastRising || !s.jumps && rows >= leastCounting || idName().MatchString(in.Name)) {
			if found = append(found, t.describe(in.column)); len(flags) < mostFlags {
				flags = append(flags, t.flagValue(in.column))
			}
		}
	}
	if found == nil {
		return
	}
	text := some(found) + " looks like an id but is used as a feature"
	if len(flags) < strings.Count(t.set.Roles, "f") {
		text += "; to leave it out, add --ignore " + strings.Join(flags, ",")
	}
	t.warn(text)
}
