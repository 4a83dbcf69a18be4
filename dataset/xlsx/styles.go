package xlsx

import (
	"slices"
	"strings"

	"github.com/xuri/nfp"
)

// shows is what a number format makes of a value, which is all that tells a date from a number.
type shows int

const (
	aNumber shows = iota
	aTime         // of day, or elapsed
	aDate
)

type style struct {
	shows  shows
	digits int // to which a code is padded with zeros
}

// The formats that are built in, by ECMA-376, 18.8.30. Those from 27 on are East Asian or Thai.
var (
	timeFormats = []int{18, 19, 20, 21, 32, 33, 45, 46, 47, 75, 76, 78, 79, 80}
	dateFormats = []int{14, 15, 16, 17, 22, 27, 28, 29, 30, 31, 34, 35, 36, 50, 51, 52, 53, 54, 55, 56, 57, 58, 71, 72, 73, 74, 77, 81}
)

func (w *workbook) readStyles(part string) error {
	type format struct {
		ID   int    `xml:"numFmtId,attr"`
		Code string `xml:"formatCode,attr"`
	}
	var sheet struct {
		Custom []format `xml:"numFmts>numFmt"`
		Cells  []format `xml:"cellXfs>xf"`
	}
	err := w.decode(part, &sheet)
	custom := map[int]style{}
	for _, f := range sheet.Custom {
		custom[f.ID] = styleOf(f.Code)
	}
	for _, f := range sheet.Cells {
		s, own := custom[f.ID]
		switch {
		case own:
		case slices.Contains(timeFormats, f.ID):
			s.shows = aTime
		case slices.Contains(dateFormats, f.ID):
			s.shows = aDate
		}
		w.styles = append(w.styles, s)
	}
	return err
}

func styleOf(code string) style {
	const longest = 255 // that Excel allows
	code = code[:min(len(code), 4*longest)]
	parser, letters := nfp.NumberFormatParser(), ""
	for _, section := range parser.Parse(code) {
		for _, item := range section.Items {
			switch item.TType {
			case nfp.TokenTypeElapsedDateTimes:
				return style{shows: aTime}
			case nfp.TokenTypeDateTimes:
				letters += strings.ToLower(item.TValue)
			}
		}
	}
	switch {
	case strings.HasPrefix(code, "00") && strings.Trim(code, `0\-`) == "":
		return style{digits: strings.Count(code, "0")}
	case strings.ContainsAny(letters, "yd"):
		return style{shows: aDate}
	case strings.ContainsAny(letters, "hs"):
		return style{shows: aTime}
	case strings.Contains(letters, "m"): // with no hour or second beside it, a month
		return style{shows: aDate}
	}
	return style{}
}
