// Package date reads dates as tables hold them, without allocating. Package time
// needs the layout beforehand, and cannot say which orders of day and month fit.
package date

import (
	"bytes"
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

// Date is a cell as read in each order. One with a month's name or a leading
// four-digit year is the same in all.
type Date struct {
	Fits [Orders]bool
	Days [Orders]float64 // since 1970-01-01, with any time of day as a fraction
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
	days, ok := civil(year.number(), month.number(), day.number())
	*d = Date{[Orders]bool{true, true, true}, [Orders]float64{days, days, days}}
	return ok && len(year)+len(month)+len(day) == 0
}

// Parse reads all of b, or reports that it is no date in any order. A two-digit year
// may lead only before a hyphen, or if yearFirst says so.
func (d *Date) Parse(b []byte, yearFirst bool) bool {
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
	*d = Date{}
	read := func(o Order, year, month, day part) {
		if days, ok := civil(year, month, day); ok {
			d.Fits[o], d.Days[o] = true, days+seconds/secondsADay
		}
	}
	always := func(year, month, day part) {
		read(0, year, month, day)
		for o := range d.Fits {
			d.Fits[o], d.Days[o] = d.Fits[0], d.Days[0]
		}
	}
	switch padded := p[0].digits == 2 && p[1].digits == 2; {
	case p[0].digits == 0 && p[1].digits > 0:
		always(p[2], p[0], p[1])
	case p[1].digits == 0 && p[0].digits <= 2:
		always(p[2], p[1], p[0])
	case p[1].digits > 0 && (len(gaps[0]) != 1 || gaps[0][0] < '-' || !bytes.Equal(gaps[0], gaps[1])):
	case p[0].digits == 4:
		always(p[0], p[1], p[2])
	case p[1].digits == 0, gaps[0][0] == '.' && p[2].digits == 2 && !padded: // the latter is a version, such as 1.2.10
	default:
		read(DMY, p[2], p[1], p[0])
		read(MDY, p[2], p[0], p[1])
		if padded && (yearFirst || gaps[0][0] == '-') {
			read(YMD, p[0], p[1], p[2])
		}
	}
	return d.Fits != [Orders]bool{}
}

const secondsADay = 24 * 60 * 60

// civil counts days. As in POSIX, two-digit years run from 1969 to 2068.
func civil(year, month, day part) (days float64, ok bool) {
	y := year.value
	if year.digits == 2 {
		y = 1969 + (y+31)%100
	}
	if year.digits != 2 && year.digits != 4 || month.digits > 2 || month.value < 1 || month.value > 12 || day.digits == 0 || day.digits > 2 {
		return 0, false
	}
	t := time.Date(y, time.Month(month.value), day.value, 0, 0, 0, 0, time.UTC)
	const shortestMonth = 28
	return float64(t.Unix() / secondsADay), day.value >= 1 && (day.value <= shortestMonth || t.Day() == day.value)
}
