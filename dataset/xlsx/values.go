package xlsx

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"
	"github.com/xuri/nfp"
)

// shows is what a number format makes of a value, which is all that tells a date from a number.
type shows int

const (
	aNumber shows = iota
	aCode         // with leading zeros that the value lacks
	aTime         // of day, or elapsed
	aDate
)

// spellRow turns raw values into cells, up to the last that is filled.
func (w *workbook) spellRow(raw []string, row rowType, mark byte) ([]string, error) {
	for _, c := range row.cells {
		if c.column >= len(raw) {
			break
		}
		switch cell := &raw[c.column]; {
		case c.formula && (*cell == "" && c.kind != "str" || *cell == "0" && w.stale): // XlsxWriter puts 0 for every result
			name, _ := excelize.CoordinatesToCellName(c.column+1, row.number)
			return nil, fmt.Errorf("cell %s has a formula that was never worked out; open the workbook in a spreadsheet program, and save it", name)
		case *cell == "":
		case c.kind == "e": // such as #DIV/0!
			*cell = ""
		case c.kind == "b":
			*cell = strings.ToUpper(strconv.FormatBool(*cell != "0" && *cell != "false"))
		case c.kind == "" || c.kind == "n":
			what := w.showsOf(c.style)
			if *cell = w.spellNumber(*cell, what, mark); what == aCode && w.padded == "" {
				w.padded, _ = excelize.CoordinatesToCellName(c.column+1, row.number)
			}
		}
	}
	for len(raw) > 0 && strings.TrimSpace(raw[len(raw)-1]) == "" {
		raw = raw[:len(raw)-1]
	}
	return raw, nil
}

// Days are counted from these. Serial numbers below 61 allow for a 29 February 1900 that never was.
var epoch1900, epoch1904 = time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC), time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)

const (
	march1900, year10000 = 61, 2958466
	millisecondsADay     = 24 * 60 * 60 * 1000 // a spreadsheet keeps no finer times
)

func (w *workbook) spellNumber(raw string, what shows, mark byte) string {
	v, err := strconv.ParseFloat(strings.TrimSpace(raw), 64)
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
		return strings.TrimSuffix(time.UnixMilli(epoch.UnixMilli()+milliseconds).UTC().Format(time.RFC3339Nano), "T00:00:00Z")
	}
	if strings.Trim(raw, "-0123456789") == "" && what != aTime { // an id may have more digits than a float64
		return raw
	}
	text := strconv.FormatFloat(v, 'f', -1, 64)
	if mark == ',' {
		return strings.Replace(text, ".", ",", 1)
	}
	return text
}

// The formats that are built in, by ECMA-376, 18.8.30. Those from 27 on are East Asian or Thai.
var (
	timeFormats = []int{18, 19, 20, 21, 32, 33, 45, 46, 47, 75, 76, 78, 79, 80}
	dateFormats = []int{14, 15, 16, 17, 22, 27, 28, 29, 30, 31, 34, 35, 36, 50, 51, 52, 53, 54, 55, 56, 57, 58, 71, 72, 73, 74, 77, 81}
)

func (w *workbook) showsOf(style int) shows {
	what, known := w.shows[style]
	if known {
		return what
	}
	switch s, err := w.file.GetStyle(style); {
	case err != nil: // a workbook need have no styles
	case s.CustomNumFmt != nil:
		what = showsOfCode(*s.CustomNumFmt)
	case slices.Contains(timeFormats, s.NumFmt):
		what = aTime
	case slices.Contains(dateFormats, s.NumFmt):
		what = aDate
	}
	w.shows[style] = what
	return what
}

func showsOfCode(code string) shows {
	parser, letters := nfp.NumberFormatParser(), ""
	for _, section := range parser.Parse(code) {
		for _, item := range section.Items {
			switch item.TType {
			case nfp.TokenTypeElapsedDateTimes:
				return aTime
			case nfp.TokenTypeDateTimes:
				letters += strings.ToLower(item.TValue)
			}
		}
	}
	switch {
	case strings.HasPrefix(code, "00") && strings.Trim(code, `0\-`) == "":
		return aCode
	case strings.ContainsAny(letters, "yd"):
		return aDate
	case strings.ContainsAny(letters, "hs"):
		return aTime
	case strings.Contains(letters, "m"): // with no hour or second beside it, a month
		return aDate
	}
	return aNumber
}
