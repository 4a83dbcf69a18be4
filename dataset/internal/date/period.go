package date

import (
	"bytes"
	"time"
)

// These forms could as well be codes or numbers, so a column must have them throughout.

// isLikely keeps part numbers such as 4711-05 from being months.
func isLikely(year part) bool { return year.digits == 4 && year.value >= 1800 && year.value < 2200 }

var first = part{1, 1}

// ParsePeriod reads a month, a quarter or a week as its first day.
func (d *Date) ParsePeriod(b []byte, rules Rules) bool {
	const shortest, longest = len("1/2020"), len("2020-01-06/2020-01-12")
	if len(b) < shortest || len(b) > longest {
		return false
	}
	if from, to, _ := bytes.Cut(b, []byte("/")); len(b) == longest { // as pandas writes a week
		return d.ParseISO(to) && d.ParseISO(from)
	}
	*d = Date{}
	s := scanner(b)
	year := s.number()
	var month part
	if isLikely(year) {
		apart := s.takeOne("-/ ")
		if s.take("w") {
			return d.week(year, s.number(), rules) && len(s) == 0
		}
		if month = s.namedMonth(); month.value == 0 {
			marked := s.take("m")
			if month = s.number(); !marked && (!apart || month.digits != 2) {
				return false
			}
		}
		return len(s) == 0 && d.always(year, month, first, rules)
	}
	if month = year; month.digits == 0 {
		month = s.namedMonth()
	}
	short := month.digits == 0 && s.takeOne("-/'") // Feb 20 is a day, and so may 02/20 be
	if !short && !s.takeOne("-/ ") {
		return false
	}
	year = s.number()
	return len(s) == 0 && (isLikely(year) || short && year.digits == 2) && d.always(year, month, first, rules)
}

// namedMonth reads a month's name, or a quarter such as Q2.
func (s *scanner) namedMonth() part {
	if s.take("q") {
		return part{value: 3*s.number().value - 2}
	}
	return part{value: s.name(months)}
}

// week follows ISO 8601, where week 1 has the fourth of January and starts on a Monday.
func (d *Date) week(year, week part, rules Rules) bool {
	fourth := time.Date(year.value, time.January, 4, 0, 0, 0, 0, time.UTC)
	monday := fourth.AddDate(0, 0, 7*(week.value-1)-(int(fourth.Weekday())+6)%7)
	_, number := monday.ISOWeek()
	return number == week.value && d.always(part{monday.Year(), 4}, part{int(monday.Month()), 2}, part{monday.Day(), 2}, rules)
}

// ParseCompact reads a number such as 20200131 or 31012020.
func (d *Date) ParseCompact(v float64) bool {
	if v < 1e6 || v >= 1e8 || v != float64(int(v)) {
		return false
	}
	n := int(v)
	*d = Date{}
	if year := (part{n / 1e4, 4}); isLikely(year) {
		d.read(YMD, year, part{n / 100 % 100, 2}, part{n % 100, 2}, Rules{})
	}
	if year, a, b := (part{n % 1e4, 4}), (part{n / 1e6, 2}), (part{n / 1e4 % 100, 2}); isLikely(year) {
		d.read(DMY, year, b, a, Rules{})
		d.read(MDY, year, a, b, Rules{})
	}
	return d.Fits != [Orders]bool{}
}
