package labels

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/dsa/dsa/internal/textfile"
	"github.com/dsa/dsa/kernel"
)

// A classifier makes a class of every value, and fits quantities without complaint. So numbers are refused as
// classes where they are distributed as quantities are.

// Numbers returns the values of three or more classes whose names are plain numbers, and otherwise nil.
func Numbers(names []string) (values []float64) {
	for _, name := range names {
		v, err := strconv.ParseFloat(name, 64)
		if isCode := len(name) > 1 && name[0] == '0' && name[1] != '.'; err != nil || isCode || len(names) < 3 {
			return nil
		}
		values = append(values, v)
	}
	return values
}

// CheckWhole takes such values in increasing order, and refuses any that have fractions.
func CheckWhole(values []float64) error {
	if slices.ContainsFunc(values, func(v float64) bool { return v != math.Trunc(v) }) {
		return quantitiesError(values, orClasses)
	}
	return nil
}

// CheckSpread takes whole values, the rows that have each, and the name of their column if it has one.
func CheckSpread(values, rows []float64, column string) error {
	const several, many = 4, 6
	n, lone := len(values), floats.Count(func(rows float64) bool { return rows == 1 }, rows)
	numbered := (values[0] == 0 || values[0] == 1) && values[n-1]-values[0] == float64(n-1)
	scattered := !numbered && (n > mostCodes || n >= many && lone > 1) || (n >= many || n >= several && !numbered) && 2*float64(n) > floats.Sum(rows)
	switch words := strings.ToLower(wordStart().ReplaceAllString(column, "$1 $2")); {
	case className().MatchString(words):
		return nil
	case values[0] >= 0 && (countName().MatchString(words) || thinsOut(values, rows)):
		return fmt.Errorf("%w: the labels look like counts (%s); fit counts with --loss poisson, and successes out of trials as %s%s", kernel.ErrProblem, firstValues(values), twoRows, orClasses)
	case !scattered:
		return nil
	}
	return quantitiesError(values, orClasses)
}

const (
	twoRows   = "a row for each outcome, with the number of them as its --weight"
	orClasses = "; if each value is a class, add --as-classes"
)

var (
	wordStart = textfile.Pattern(`([a-z])([A-Z])`)
	className = textfile.Pattern(`(^|[^a-z])(class|category|cluster|code|digit|grade|group|level|quality|rating|species|stage|type)$`)
	countName = textfile.Pattern(`^(n|num|number)([^a-z]|$)|(^|[^a-z])(counts?|cases|claims|deaths|events|failures|successes|visits)$`)
)

// quantitiesError takes values in increasing order, and any further advice.
func quantitiesError(values []float64, more string) error {
	if values[0] >= 0 && values[len(values)-1] <= 1 {
		return fmt.Errorf("%w: the labels look like proportions (%s), and not classes; fit them as %s, or with --loss squared%s", kernel.ErrProblem, firstValues(values), twoRows, more)
	}
	return fmt.Errorf("%w: the labels look like measurements (%s), and not classes; for regression use the squared loss (--loss squared), or for counts --loss poisson%s",
		kernel.ErrProblem, firstValues(values), more)
}

func firstValues(values []float64) string {
	return fmt.Sprintf("%v, %v, %v, …", values[0], values[1], values[2])
}

// thinsOut reports whether whole numbers from 0 up have the histogram of counts: one hump and a thin tail.
func thinsOut(values, rows []float64) bool {
	const leastValues, fewRows = 4, 12
	n, mode, total := len(values), floats.MaxIdx(rows), floats.Sum(rows)
	if last := rows[n-1]; n < leastValues || last > min(max(fewRows, total/200), total/10, rows[mode]/3) {
		return false
	}
	// Classes may be numbered from 1 by their size, and a rating varies less than a count of its mean would.
	mean, variance := stat.PopMeanVariance(values, rows)
	if gaps := values[n-1]-values[0] > float64(n-1); values[0] > 0 && (2*variance < mean || !gaps && 2*rows[0] > rows[mode]) {
		return false
	}
	first := 0
	if values[0] == 0 { // there may be more zeros than the hump explains
		first, mode = 1, 1+floats.MaxIdx(rows[1:])
	}
	return falls(values, rows, mode, n, 1) && falls(values, rows, mode, first-1, -1)
}

// falls reports whether the rows of each whole number never rise by more than chance, from one place up to another.
func falls(values, rows []float64, from, end, step int) bool {
	const deviations = 3
	least := rows[from]
	for k := from + step; k != end; k += step {
		if math.Abs(values[k]-values[k-step]) > 1 {
			least = 0
		}
		if rows[k] > least+deviations*math.Sqrt(rows[k]+least) {
			return false
		}
		least = min(least, rows[k])
	}
	return true
}
