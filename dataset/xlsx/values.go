package xlsx

import (
	"encoding/xml"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode/utf16"

	"github.com/dsa/dsa/dataset/internal/cells"
	"github.com/dsa/dsa/internal/textfile"
)

// richText is a string without its formatting, and without the readings that Japanese text may carry.
type richText string

func (t *richText) UnmarshalXML(d *xml.Decoder, _ xml.StartElement) error {
	var text []byte
	for depth, inText := 1, false; depth > 0; {
		token, err := d.Token()
		switch token := token.(type) {
		case xml.StartElement:
			if inText = token.Name.Local == "t"; token.Name.Local == "rPh" {
				err = d.Skip()
			} else {
				depth++
			}
		case xml.EndElement:
			depth, inText = depth-1, false
		case xml.CharData:
			if inText {
				text = append(text, token...)
			}
		}
		if err != nil {
			return err
		}
	}
	*t = richText(unescape(string(text)))
	return nil
}

var escapes = textfile.Pattern(`(_x[[:xdigit:]]{4}_)+`)

// unescape restores the characters that XML cannot hold, which are written as _x000D_ is.
func unescape(text string) string {
	if !strings.Contains(text, "_x") {
		return text
	}
	return escapes().ReplaceAllStringFunc(text, func(run string) string {
		var units []uint16
		for ; run != ""; run = run[len("_x0000_"):] {
			if unit, _ := strconv.ParseUint(run[2:6], 16, 16); unit != 0 {
				units = append(units, uint16(unit))
			}
		}
		return string(utf16.Decode(units))
	})
}

// spell gives a cell the text that it would have in CSV.
func (w *workbook) spell(c *cell, o *cells.SheetOptions) (string, error) {
	var s style
	if c.style >= 0 && c.style < len(w.styles) { // a workbook need have no styles
		s = w.styles[c.style]
	}
	switch raw := strings.TrimSpace(c.value); {
	case raw == "", c.kind == "e": // such as #DIV/0!
		return "", nil
	case c.kind == "s":
		k, err := strconv.Atoi(raw)
		if err != nil || k < 0 || k >= len(w.strings) {
			return "", fmt.Errorf("the workbook is damaged: cell %s refers to the shared string %.20q, and there are only %d, from 0", c.name(), raw, len(w.strings))
		}
		return w.strings[k], nil
	case c.kind == "b":
		return strings.ToUpper(strconv.FormatBool(raw != "0" && raw != "false")), nil
	case c.kind == "d":
		text, ok := spellISO(raw, s.shows, o.Mark)
		if !ok {
			return "", fmt.Errorf("the workbook is damaged: cell %s has %.40q for a date, a time or a duration", c.name(), raw)
		}
		return text, nil
	case c.kind == "" || c.kind == "n":
		text := w.spellNumber(raw, s.shows, o.Mark)
		if o.Padded && len(text) < s.digits && cells.IsDigits([]byte(text)) {
			text = strings.Repeat("0", s.digits-len(text)) + text
		}
		return text, nil
	case c.kind == "str":
		return unescape(c.value), nil
	}
	return c.value, nil
}

// Days are counted from these. Serial numbers below 61 allow for a 29 February 1900 that never was.
var epoch1900, epoch1904 = time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC), time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)

const (
	march1900, year10000 = 61, 2958466
	millisecondsADay     = 24 * 60 * 60 * 1000 // a spreadsheet keeps no finer times
)

func (w *workbook) spellNumber(raw string, what shows, mark byte) string {
	v, err := strconv.ParseFloat(raw, 64)
	if err != nil {
		return raw
	}
	milliseconds := int64(math.Round(v * millisecondsADay))
	switch {
	case !(math.Abs(v) < year10000):
	case what == aTime:
		v = float64(milliseconds) / 1000
	case what == aDate:
		epoch := epoch1900
		if w.from1904 {
			epoch = epoch1904
		} else if v >= 1 && v < march1900-1 {
			epoch = epoch.AddDate(0, 0, 1)
		}
		return spellDate(time.UnixMilli(epoch.UnixMilli() + milliseconds))
	}
	if strings.Trim(raw, "-0123456789") == "" && what != aTime { // an id may have more digits than a float64
		return raw
	}
	return spellFloat(v, mark)
}

func spellDate(t time.Time) string {
	return strings.TrimSuffix(t.UTC().Format(time.RFC3339Nano), "T00:00:00Z")
}

func spellFloat(v float64, mark byte) string {
	text := strconv.FormatFloat(v, 'f', -1, 64)
	if mark == ',' {
		return strings.Replace(text, ".", ",", 1)
	}
	return text
}

var (
	isoDuration = textfile.Pattern(`^(-?)P(?:0+Y)?(?:0+M)?(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+\.?\d*)S)?)?$`)
	isoTime     = textfile.Pattern(`^(-?)()T?(\d+):(\d\d)(?::(\d\d\.?\d*))?Z?$`) // with the same groups
)

// spellISO is for strict workbooks, which have dates, times and durations in the text of ISO 8601.
func spellISO(raw string, what shows, mark byte) (text string, ok bool) {
	parts := isoDuration().FindStringSubmatch(raw)
	if parts == nil {
		parts = isoTime().FindStringSubmatch(raw)
	}
	if parts != nil {
		var seconds float64
		for k, unit := range []float64{86400, 3600, 60, 1} {
			count, _ := strconv.ParseFloat(parts[1]+parts[k+2], 64) // 0 if it is absent
			seconds += count * unit
		}
		return spellFloat(math.Round(1000*seconds)/1000, mark), true
	}
	for _, layout := range []string{time.DateOnly, "2006-01-02T15:04:05", time.RFC3339, "2006-01-02T15:04", time.DateTime} {
		t, err := time.Parse(layout, raw)
		if err != nil {
			continue
		}
		if t = t.Round(time.Millisecond); what == aTime && (t.Year() < 1900 || t.Truncate(24*time.Hour).Equal(epoch1904)) { // a time on day 0
			return spellFloat(float64(t.Sub(t.Truncate(24*time.Hour)).Milliseconds())/1000, mark), true
		}
		return spellDate(t), true
	}
	return "", false
}
