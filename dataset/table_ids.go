package dataset

import (
	"math"
	"slices"

	"github.com/dsa/dsa/dataset/internal/cells"
	"github.com/dsa/dsa/internal/textfile"
)

// A column of numbers is suspected of being an id for its name, or for counting its first rows. The survey
// then reads it as text, which shows whether its values differ in the whole file.

const (
	entities = `user|customer|client|patient|pat|subject|subj|participant|respondent|person|student|employee|member|account|order|invoice|record|rec|case|row|sample|obs|observation|serial|seq`
	measures = `years?|yr|quarter|months?|weeks?|days?|date|time|timestamp|hours?|minutes?|min|seconds?|sec|period|trend|step|trial|round|cycle|epoch|iteration|generation|rank|` +
		`age|dose|dosage|concentration|temp|temperature|size|length|height|weight|depth|distance|speed|price|income|score|level|count|` +
		`jahr|monat|woche|tag|zeit|alter|dosis|année|annee|mois|jour|temps|âge|año|ano|anno|mes|día|dia|tiempo|edad|год|день|年|日`
)

var (
	idName      = textfile.Pattern(`(?i:^(.*[ _.-])?(id|uid|uuid|mrn)$|^id[ _.-]|^(` + entities + `)[ _.-]?(id|no\.?|nr\.?|num|number|key|#)$)|[a-z](Id|ID)$`)
	counterName = textfile.Pattern(`(?i)^(index|idx|no\.?|nr\.?|#|№|` + entities + `)$`)
	measureName = textfile.Pattern(`(?i)^[xtz]\d*$|(^|\PL)(` + measures + `)(\PL|$)`)
)

// suspicion is why a column of numbers may be an id.
type suspicion int

const (
	unsuspected suspicion = iota
	namedID
	running      // it counts the rows
	maybeRunning // or it is a measurement, and the rows are sorted by it
)

// trend is a column whose first rows are whole numbers that only rise, or only fall.
type trend struct {
	Rows        int
	First, Last float64
}

// findTrends returns them by input.
func (t *table) findTrends() map[int]trend {
	trends := make([]trend, len(t.inputs))
	var open []int
	for k := range t.inputs {
		if t.inputs[k].mayBeID() {
			open = append(open, k)
		}
	}
	t.sample(firstRows, func(r *cells.Reader, row *cells.Row) bool {
		open = slices.DeleteFunc(open, func(k int) bool {
			s := &trends[k]
			v, ok := r.Number(row, t.features[k])
			switch {
			case !ok:
				return !r.IsMissing(row, t.features[k])
			case v != math.Trunc(v), s.Rows > 0 && (v == s.Last || s.Rows > 1 && v > s.Last != (s.Last > s.First)):
				return true
			case s.Rows == 0:
				s.First = v
			}
			s.Rows, s.Last = s.Rows+1, v
			return false
		})
		return len(open) > 0
	})
	found := map[int]trend{}
	for _, k := range open {
		found[k] = trends[k]
	}
	return found
}

func (in *input) mayBeID() bool { return !in.chosen && (in.Kind == "" || in.Kind == kindNumber) }

// suspectIDs has the survey read those columns as text.
func (t *table) suspectIDs() error {
	all, err := share(t.job, t.findTrends())
	for k := 0; k < len(t.inputs) && err == nil; k++ {
		switch in := &t.inputs[k]; {
		case !in.mayBeID():
		case in.Name != "" && idName().MatchString(in.Name):
			in.suspicion, in.asText = namedID, true
		default:
			in.suspicion = in.suspicionOf(all, k)
			in.asText = in.suspicion != unsuspected
		}
	}
	return err
}

// suspicionOf takes the trends of all ranks, which may have runs of the rows or take turns.
func (in *input) suspicionOf(all []map[int]trend, k int) suspicion {
	const leastRows, leastSure, widestGap = 10, 20, 4 // a share of the rows has gaps
	var rows, span float64
	lo, hi := math.Inf(1), math.Inf(-1)
	for _, trends := range all {
		s, ok := trends[k]
		if !ok {
			return unsuspected
		}
		if s.Rows > 0 {
			rows, span = rows+float64(s.Rows), span+math.Abs(s.Last-s.First)+1
			lo, hi = min(lo, s.First, s.Last), max(hi, s.First, s.Last)
		}
	}
	switch gap := min(span, hi-lo+1) / rows; {
	case rows >= leastIDs && gap <= widestGap && counterName().MatchString(in.Name):
		return running
	case rows < leastRows || min(rows, firstRows) < leastRows*gap: // measurements may be so sparse that none repeats
		return unsuspected
	case in.Name == "X" && in.column == 0: // as R names the row numbers that it reads back
		return maybeRunning
	case measureName().MatchString(in.Name), lo >= 1800 && hi <= 2100: // years
		return unsuspected
	case rows >= leastSure && gap <= widestGap:
		return running
	}
	return maybeRunning
}

// hasOnlySuspects reports whether nothing else could be fitted. A column that counts is then the point of the fit.
func (t *table) hasOnlySuspects() bool {
	for k := range t.inputs {
		if in := &t.inputs[k]; in.suspicion == unsuspected && in.all.filled(t.rows) > 0 && (!in.asText || t.judge(in) != ids) {
			return false
		}
	}
	return true
}

// judgeSuspect leaves one that has words or codes to the rules for those.
func (t *table) judgeSuspect(in *input) (v verdict, settled bool) {
	f := in.all
	filled, levels := f.filled(t.rows), f.levels()
	whole := f.numbers(t.rows) == filled && !f.Fraction && levels > 2 && (t.Mixed || filled == t.rows)
	differ := whole && levels >= filled-filled/few
	counts := differ && filled >= t.rows-t.rows/few && (!t.onlySuspects || counterName().MatchString(in.Name))
	switch {
	case differ && in.suspicion == namedID, counts && in.suspicion == running:
		return ids, true
	case t.infers() && !in.declared && f.mayBeText(t.rows):
		return keep, false
	case whole && in.suspicion == namedID, counts:
		return mayBeIDs, true
	}
	return plain, true
}

func doubtOfID(in *input) columnFault {
	if in.suspicion == namedID {
		return columnFault{text: "is named as an id, but its numbers repeat", mayBeLevels: true, mayBeNumbers: true}
	}
	return columnFault{text: "may number the rows, or be a measurement that they are sorted by", mayBeNumbers: true}
}
