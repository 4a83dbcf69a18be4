package date

import (
	"bytes"
	"math"
)

// Seconds reads a time of day, or a duration such as 36:15:00 or pandas' "2 days 03:04:05".
// Two parts are hours and minutes.
func Seconds(b []byte) (seconds float64, ok bool) {
	if bytes.IndexByte(b, ':') < 0 {
		return 0, false
	}
	s := scanner(b)
	negative := s.take("-")
	lead, days := s.whole(), int64(0)
	if lead >= 0 && s.take(" day") {
		if days = lead; negative { // the sign is that of the days alone
			days, negative = -days, false
		}
		for s.takeOne("s, +") {
			continue
		}
		lead = s.whole()
	}
	if lead < 0 || !s.take(":") {
		return 0, false
	}
	minute, second, nanoseconds := s.number(), part{digits: 2}, 0.0
	if s.take(":") {
		if second = s.number(); s.takeOne(".,") {
			nanoseconds = math.Round(1e9 * s.fraction())
		}
	} else if lead > 24 { // it may be minutes and seconds
		return 0, false
	}
	if s.blanks(); lead <= 12 {
		lead = int64(s.halfOfDay(int(lead)))
	}
	seconds = float64(secondsADay*days + 3600*lead + int64(60*minute.value+second.value))
	if nanoseconds > 0 {
		seconds = (1e9*seconds + nanoseconds) / 1e9 // rounds once, up to 100 days
	}
	if negative {
		seconds = -seconds
	}
	return seconds, len(s) == 0 && minute.digits == 2 && second.digits == 2 && max(minute.value, second.value) < 60
}

// whole reads up to nine digits, and is −1 for none.
func (s *scanner) whole() int64 {
	p := s.digits(9)
	if p.digits == 0 {
		return -1
	}
	return int64(p.value)
}

// digits reads at most so many.
func (s *scanner) digits(most int) (p part) {
	for ; p.digits < most && len(*s) > 0 && (*s)[0]-'0' < 10; *s = (*s)[1:] {
		p = part{p.value*10 + int((*s)[0]-'0'), p.digits + 1}
	}
	return p
}
