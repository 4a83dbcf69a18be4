// Package date reads dates as tables hold them, without allocating. Package time
// needs the layout beforehand, and cannot say which orders of day and month fit.
package date

import (
	"bytes"
	"cmp"
	"math"
	"time"
)

// Order is an order of day, month and year.
type Order int

// The orders, as indices into Names.
const (
	DMY Order = iota
	MDY
	YMD
	Orders = 3
)

// Names are how the orders are spelled in options and models.
var Names = [Orders]string{"dmy", "mdy", "ymd"}

// DefaultFirstYear is where POSIX starts two-digit years.
const DefaultFirstYear = 1969

// Rules say how to read a two-digit year.
type Rules struct {
	YearFirst bool // it may lead, as it otherwise does only before a hyphen
	FirstYear int  // of the hundred that it can be; 0 for DefaultFirstYear
}

// Date is a cell as read in each order. One with a month's name or a leading
// four-digit year is the same in all.
type Date struct {
	Fits    [Orders]bool
	Short   bool            // its year has two digits
	Days    [Orders]float64 // since 1970-01-01, with any time of day as a fraction
	seconds float64         // that fraction, to more digits
}

// Time is the date in an order that fits.
func (d *Date) Time(o Order) time.Time {
	midnight := int64(math.Round(d.Days[o]-d.seconds/secondsADay)) * secondsADay
	return time.Unix(midnight, int64(math.Round(d.seconds*1e9))).UTC()
}

// read enters the reading in one order, if there is such a day.
func (d *Date) read(o Order, year, month, day part, rules Rules) {
	if days, ok := civil(year, month, day, rules); ok {
		d.Fits[o], d.Days[o], d.Short = true, days+d.seconds/secondsADay, year.digits == 2
	}
}

// always enters a reading that does not depend on the order.
func (d *Date) always(year, month, day part, rules Rules) bool {
	d.read(0, year, month, day, rules)
	for o := range d.Fits {
		d.Fits[o], d.Days[o] = d.Fits[0], d.Days[0]
	}
	return d.Fits[0]
}

// InDoubt reports whether two orders fit and give different days.
func (d *Date) InDoubt() bool {
	for a := range Orders {
		if b := (a + 1) % Orders; d.Fits[a] && d.Fits[b] && d.Days[a] != d.Days[b] {
			return true
		}
	}
	return false
}

// part is a number, or a month by name, which has no digits.
type part struct{ value, digits int }

// ParseISO is a quick Parse that takes only the form 2024-01-31.
func (d *Date) ParseISO(b []byte) bool {
	if len(b) != len(time.DateOnly) || b[4] != '-' || b[7] != '-' {
		return false
	}
	year, month, day := scanner(b[:4]), scanner(b[5:7]), scanner(b[8:])
	days, ok := civil(year.number(), month.number(), day.number(), Rules{})
	*d = Date{Fits: [Orders]bool{true, true, true}, Days: [Orders]float64{days, days, days}}
	return ok && len(year)+len(month)+len(day) == 0
}

// Parse reads all of b, or reports that it is no date in any order.
func (d *Date) Parse(b []byte, rules Rules) bool {
	s := scanner(b)
	if len(b) > 0 && b[0] >= 'A' && s.name(weekdays) > 0 {
		s.gap()
	}
	var p [3]part
	var gaps [2][]byte
	for k := range p {
		if p[k] = s.part(); p[k] == (part{}) {
			return false
		}
		if k < len(gaps) {
			gaps[k] = s.gap()
		}
	}
	seconds, ok := s.clock()
	if !ok {
		return false
	}
	*d = Date{seconds: seconds}
	switch padded := p[0].digits == 2 && p[1].digits == 2; {
	case p[0].digits == 0 && p[1].digits > 0:
		d.always(p[2], p[0], p[1], rules)
	case p[1].digits == 0 && p[0].digits <= 2:
		d.always(p[2], p[1], p[0], rules)
	case p[1].digits > 0 && (len(gaps[0]) != 1 || gaps[0][0] < '-' || !bytes.Equal(gaps[0], gaps[1])):
	case p[0].digits == 4:
		d.always(p[0], p[1], p[2], rules)
	case p[1].digits == 0, gaps[0][0] == '.' && p[2].digits == 2 && !padded: // the latter is a version, such as 1.2.10
	default:
		d.read(DMY, p[2], p[1], p[0], rules)
		d.read(MDY, p[2], p[0], p[1], rules)
		if padded && (rules.YearFirst || gaps[0][0] == '-') {
			d.read(YMD, p[0], p[1], p[2], rules)
		}
	}
	return d.Fits != [Orders]bool{}
}

const secondsADay = 24 * 60 * 60

// civil counts days.
func civil(year, month, day part, rules Rules) (days float64, ok bool) {
	y := year.value
	if year.digits == 2 {
		first := cmp.Or(rules.FirstYear, DefaultFirstYear)
		y = first + (y+100-first%100)%100
	}
	if year.digits != 2 && year.digits != 4 || month.digits > 2 || month.value < 1 || month.value > 12 || day.digits == 0 || day.digits > 2 {
		return 0, false
	}
	t := time.Date(y, time.Month(month.value), day.value, 0, 0, 0, 0, time.UTC)
	const shortestMonth = 28
	return float64(t.Unix() / secondsADay), day.value >= 1 && (day.value <= shortestMonth || t.Day() == day.value)
}
