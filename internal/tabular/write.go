package tabular

import (
	"bufio"
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"strconv"
	"time"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/features"
	"github.com/dsa/dsa/internal/labels"
	"github.com/dsa/dsa/internal/rows"
)

// Layout is where a set's columns go in a CSV file.
type Layout struct {
	Roles  string   // as in a dataset.Set
	Header []string // nil if its columns have no names
}

// LayoutOf keeps the order of the set's file. With names it drops the columns that were not used.
func LayoutOf(set *dataset.Set) (l Layout) {
	variables, named, labelled := Variables(set), false, false
	for _, v := range variables {
		named = named || v.Name != ""
	}
	add := func(role rune, name string) {
		if l.Roles += string(role); name == "" {
			name = fmt.Sprint("column ", len(l.Roles))
		}
		if named {
			l.Header = append(l.Header, name)
		}
	}
	for _, role := range set.Roles {
		switch {
		case role == 'f':
			add(role, variables[0].Name)
			variables = variables[1:]
		case role == 'l':
			add(role, set.LabelColumn)
			labelled = true
		case role == 'o' || role == 'e':
			add(role, set.OffsetColumn)
		case role == 'w':
			add(role, set.WeightColumn)
		case role == 'g':
			add(role, set.GroupColumn)
		case !named:
			add(role, "")
		}
	}
	if !labelled { // they came from a file of their own
		add('l', set.LabelColumn)
	}
	return l
}

// WriteCSV writes a labelled set that was read from a table, so that it reads back with the same features.
func WriteCSV(w io.Writer, set *dataset.Set) error {
	l, variables, out := LayoutOf(set), Variables(set), csv.NewWriter(w)
	if l.Header != nil {
		_ = out.Write(l.Header) // Error has any that occurs
	}
	record := make([]string, len(l.Roles))
	for i, cells := range Rows(set) {
		k := 0
		for c, role := range l.Roles {
			switch role {
			case 'f':
				record[c] = spell(&variables[k], cells[k])
				k++
			case 'l':
				record[c] = labels.Spell(set, set.Labels[i])
			case 'o':
				record[c] = number(set.Offsets[i])
			case 'e':
				record[c] = number(math.Exp(set.Offsets[i]))
			case 'w':
				record[c] = number(set.Weights[i])
			case 'g':
				record[c] = set.Groups[i]
			default:
				record[c] = "0"
			}
		}
		_ = out.Write(record)
	}
	out.Flush()
	return out.Error()
}

func number(v float64) string { return strconv.FormatFloat(v, 'g', -1, 64) }

func spell(v *dataset.Variable, cell float64) string {
	const microsecondsADay = 24 * 60 * 60 * 1e6
	switch {
	case math.IsNaN(cell):
		return ""
	case v.Kind == features.Category && cell == Reference:
		return v.Reference
	case v.Kind == features.Category || v.Kind == features.Boolean:
		return Levels(v)[int(cell)]
	case v.Kind == features.Date:
		return time.UnixMicro(int64(math.Round(cell * microsecondsADay))).UTC().Format(time.RFC3339Nano)
	}
	return number(cell)
}

// WriteLIBSVM is WriteCSV for a set that was not. The first row has the last feature, even if that is 0.
func WriteLIBSVM(w io.Writer, set *dataset.Set) error {
	out, base := bufio.NewWriter(w), set.Schema().IndexBase
	_, width := set.Samples.Dims()
	for i, label := range set.Labels {
		fmt.Fprint(out, labels.Spell(set, label))
		index, value := set.Samples.Row(i)
		last := -1
		for k, v := range value {
			if v != 0 {
				last = rows.Column(index, k)
				fmt.Fprintf(out, " %d:%s", last+base, number(v))
			}
		}
		if i == 0 && last < width-1 {
			fmt.Fprintf(out, " %d:0", width-1+base)
		}
		fmt.Fprintln(out)
	}
	return out.Flush()
}
