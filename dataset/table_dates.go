package dataset

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/dsa/dsa/dataset/internal/cells"
	"github.com/dsa/dsa/dataset/internal/date"
)

// dateTally is what a survey has seen of the dates in a column.
type dateTally struct {
	misfit   [date.Orders]sighting // those that an order cannot read
	doubtful sighting              // that two orders read differently
	short    sighting              // whose year has two digits
	spans    [date.Orders]daySpan  // of the last
}

// daySpan is the earliest and the latest of some days, if there are any.
type daySpan struct {
	Any      bool
	From, To float64
}

func (s *daySpan) add(other daySpan) {
	if !s.Any {
		*s = other
	} else if other.Any {
		s.From, s.To = min(s.From, other.From), max(s.To, other.To)
	}
}

func (t *dateTally) see(d *date.Date, at place, text []byte) {
	for o, fits := range d.Fits {
		if !fits {
			t.misfit[o].see(at.piece, at.line, text)
		} else if d.Short {
			t.spans[o].add(daySpan{true, d.Days[o], d.Days[o]})
		}
	}
	if d.InDoubt() {
		t.doubtful.see(at.piece, at.line, text)
	}
	if d.Short {
		t.short.see(at.piece, at.line, text)
	}
}

func (t *dateTally) merge(other *dateTally) {
	for o := range t.misfit {
		t.misfit[o].add(other.misfit[o])
		t.spans[o].add(other.spans[o])
	}
	t.doubtful.add(other.doubtful)
	t.short.add(other.short)
}

// dateFinding is the part that ranks add up.
type dateFinding struct {
	Misfit   [date.Orders]int
	Doubtful int
	Spans    [date.Orders]daySpan
}

func (t *dateTally) finding() dateFinding {
	f := dateFinding{Doubtful: t.doubtful.count, Spans: t.spans}
	for o := range t.misfit {
		f.Misfit[o] = t.misfit[o].count
	}
	return f
}

func (f *dateFinding) merge(other *dateFinding) {
	for o, misfit := range other.Misfit {
		f.Misfit[o] += misfit
		f.Spans[o].add(other.Spans[o])
	}
	f.Doubtful += other.Doubtful
}

// isBeside reports whether all of so many dates have a four-digit year at the other end than an order has it.
// That order is then meant for another column, or another file.
func (f *dateFinding) isBeside(o date.Order, dates int) bool {
	if slices.ContainsFunc(f.Spans[:], func(s daySpan) bool { return s.Any }) {
		return false
	}
	return f.Misfit[o] == dates && (o == date.YMD || f.Misfit[date.YMD] == 0)
}

func (t *table) settleDates(in *input) columnFault {
	if fault := t.settleOrder(in); fault.text != "" {
		return fault
	}
	return t.checkCentury(in)
}

// settleOrder goes by the options, then by the model or the file's header, and last by the dates themselves.
func (t *table) settleOrder(in *input) columnFault {
	own, f := &in.own.dates, &in.all.Dates
	var fitting []string
	for o, misfits := range f.Misfit {
		if misfits == 0 {
			fitting = append(fitting, date.Names[o])
		}
	}
	order := cmp.Or(t.DateOrder, in.DateOrder, t.declarationOf(in.column).order)
	if order != "" && f.isBeside(orderNamed(order), in.all.Counts[cells.Date]) {
		order = ""
	}
	switch {
	case slices.Contains(fitting, order):
	case order != "":
		s, whose := own.misfit[orderNamed(order)], "of --date-order"
		if t.DateOrder == "" {
			whose = "of training, unless --date-order gives another"
		}
		return faultAt(s, fmt.Sprintf("has the date %s, which does not fit the order %s %s", quote(s.raw), order, whose))
	case fitting == nil && f.Misfit[date.MDY] < f.Misfit[date.DMY]: // the rarer kind is the slip
		return t.misfits(own.misfit[date.MDY], own.misfit[date.DMY])
	case fitting == nil:
		return t.misfits(own.misfit[date.DMY], own.misfit[date.MDY])
	case len(fitting) > 1 && f.Doubtful > 0:
		return t.doubtfulDate(own.doubtful, fitting)
	default:
		order = fitting[0]
		for o, misfits := range f.Misfit { // a few slips must not turn the column
			if s := own.misfit[o]; misfits > 0 && few*misfits <= f.Doubtful {
				return faultAt(s, fmt.Sprintf("has the date %s, which is %s, though nearly all others could be %s, so set --date-order", quote(s.raw), order, date.Names[o]))
			}
		}
	}
	in.order = orderNamed(order)
	if t.Like == nil && (len(fitting) == 1 || f.Doubtful > 0) {
		in.DateOrder = order
	}
	return columnFault{}
}

func (t *table) doubtfulDate(s sighting, orders []string) columnFault {
	return faultAt(s, fmt.Sprintf("has the date %s, whose day and month could be swapped unless you set --date-order %s", quote(s.raw), strings.Join(orders, " or ")))
}

func (t *table) misfits(slip, other sighting) columnFault {
	if slip.count == 0 || other.count == 0 {
		slip.add(other)
		return faultAt(slip, fmt.Sprintf("has the date %s, and another rank has day and month the other way round", quote(slip.raw)))
	}
	return faultAt(slip, fmt.Sprintf("has dates in different orders, such as %s and %s", quote(slip.raw), quote(other.raw)))
}

// checkCentury is for two-digit years with no --first-year. Years that run on from 68 to 69
// land at both ends of the default century.
func (t *table) checkCentury(in *input) columnFault {
	const daysAYear, mostYears = 365.25, 80
	const ahead, latest = 5, 2050 // years: a date may be due soon, but one that is further off may be a birth
	s, span := in.own.dates.short, in.all.Dates.Spans[in.order]
	if s.count == 0 || t.set.Reading.FirstYear != 0 {
		return columnFault{}
	}
	year := func(days float64) int { return time.Unix(int64(days)*24*60*60, 0).UTC().Year() }
	read := fmt.Sprintf("two-digit years, as in %s, which in the century from %d run from %d to %d", quote(s.raw), date.DefaultFirstYear, year(span.From), year(span.To))
	switch {
	case !t.past.Legacy && (span.To-span.From > mostYears*daysAYear || year(span.To) > min(time.Now().Year()+ahead, latest)):
		return faultAt(s, "has "+read+", so give their century with --first-year, such as --first-year 1930")
	default:
		t.note(t.brief(in.column) + " has " + read + "; --first-year sets another")
	}
	return columnFault{}
}

// findCompactDates goes by the first rows. Columns of numbers such as 20200131 are dates.
func (t *table) findCompactDates() error {
	if !t.infers() {
		return nil
	}
	const leastDates = 3
	dates, others := make([]uint8, len(t.inputs)), make([]uint8, len(t.inputs))
	var open []int
	for k := range t.inputs {
		if !t.inputs[k].declared {
			open = append(open, k)
		}
	}
	t.sample(firstRows, func(r *cells.Reader, row *cells.Row) bool {
		open = slices.DeleteFunc(open, func(k int) bool {
			if v, ok := r.Number(row, t.features[k]); ok && r.Date.ParseCompact(v) {
				dates[k]++
			} else if !r.IsMissing(row, t.features[k]) {
				others[k]++
			}
			return others[k] > firstRows/few
		})
		return len(open) > 0
	})
	found, err := t.union(func(k int) bool {
		return dates[k] > 0 && others[k] <= dates[k]/(few-1) && (dates[k] >= leastDates || t.DateOrder != "")
	})
	for _, k := range found {
		in := &t.inputs[k]
		in.Kind, in.declared, in.compact = kindDate, true, true
	}
	return err
}
