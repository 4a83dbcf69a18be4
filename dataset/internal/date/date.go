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
	var n [8]int
	for k, at := range [...]uint8{0, 1, 2, 3, 5, 6, 8, 9} {
		if n[k] = int(b[at] - '0'); n[k] >= 10 {
			return false
		}
	}
	days, ok := civil(part{1000*n[0] + 100*n[1] + 10*n[2] + n[3], 4}, part{10*n[4] + n[5], 2}, part{10*n[6] + n[7], 2}, Rules{})
	d.Fits, d.Days, d.Short, d.seconds = [Orders]bool{true, true, true}, [Orders]float64{days, days, days}, false, 0
	return ok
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
	m, leap := month.value, 0
	if y%4 == 0 && (y%100 != 0 || y%400 == 0) {
		leap = 1
	}
	before := func(m int) int { return daysBefore[m-1] + leap*min(m/3, 1) }
	past := y + 399      // whole years since the year −399, which like year 1 starts a cycle of leap years
	const epoch = 865259 // that count of days at 1970-01-01
	return float64(365*past + past/4 - past/100 + past/400 + before(m) + day.value - 1 - epoch), day.value >= 1 && day.value <= before(m+1)-before(m)
}

// daysBefore each month, and the end, of a common year. Package time takes several times as long.
var daysBefore = [...]int{0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365}
