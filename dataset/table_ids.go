package dataset

import (
	"math"
	"strings"

	"github.com/dsa/dsa/dataset/internal/cells"
	"github.com/dsa/dsa/internal/suggest"
	"github.com/dsa/dsa/internal/textfile"
)

var idName = textfile.Pattern(`(?i:^(.*[ _.-])?(id|uid|uuid)$|^(index|idx|row|row[ _.]?(id|no|num|number)|no\.?|nr\.?|#)$|^id[ _.-])|[a-z](Id|ID)$`)

// trend is a column whose first rows are whole numbers that rise.
type trend struct {
	input int
	last  float64
	jumps bool // by more than 1
}

// risingInputs finds those that rise for too long to be doing so by accident.
func (t *table) risingInputs() map[int]bool {
	const sampled, leastRising, leastCounting = 100, 20, 5 // rows
	trends, rows := make([]trend, len(t.inputs)), 0
	for k := range trends {
		trends[k].input = k
	}
	t.sample(sampled, func(r *cells.Reader, row *cells.Row) bool {
		kept := trends[:0]
		for _, s := range trends {
			if v, ok := r.Number(row, t.features[s.input]); ok && v == math.Trunc(v) && (rows == 0 || v > s.last) {
				kept = append(kept, trend{s.input, v, s.jumps || rows > 0 && v != s.last+1})
			}
		}
		trends, rows = kept, rows+1
		return len(trends) > 0
	})
	rising := map[int]bool{}
	for _, s := range trends {
		rising[s.input] = rows >= leastRising || !s.jumps && rows >= leastCounting
	}
	return rising
}

// warnOfIDs goes by the names of the numeric columns, and by their first values.
func (t *table) warnOfIDs() {
	const mostFlags = 5 // so that the advice fits a line
	var found, flags []string
	rising := t.risingInputs()
	for k := range t.inputs {
		if in := &t.inputs[k]; in.Kind == kindNumber && !in.left && (rising[k] || in.Name != "" && idName().MatchString(in.Name)) {
			if found = append(found, t.describe(in.column)); len(flags) < mostFlags {
				flags = append(flags, t.flagValue(in.column))
			}
		}
	}
	if found == nil {
		return
	}
	text := suggest.Some(found) + " looks like an id but is used as a feature"
	if len(flags) < strings.Count(t.set.Roles, "f") {
		text += "; to leave it out, add --ignore " + strings.Join(flags, ",")
	}
	t.warn(text)
}
