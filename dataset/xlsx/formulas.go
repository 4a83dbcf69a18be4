package xlsx

import (
	"fmt"
	"strconv"
	"strings"
)

// calculation is what a workbook says of its formulas. Libraries that cannot work them out
// save no result, or 0 in its place.
type calculation struct {
	OnLoad    bool   `xml:"fullCalcOnLoad,attr"`
	Mode      string `xml:"calcMode,attr"`
	Completed *bool  `xml:"calcCompleted,attr"`
}

// formulas finds results that cannot be trusted.
type formulas struct {
	calculation
	zeros map[int]int // by column: the row of its first formula while all give 0, and else −1
}

func (f *formulas) see(c *cell) error {
	value := strings.TrimSpace(c.value)
	v, err := strconv.ParseFloat(value, 64)
	zero := err == nil && v == 0 && c.kind != "s"
	switch {
	case !c.hasValue, value == "" && c.kind != "str" && c.kind != "inlineStr", zero && f.OnLoad && c.kind != "b", f.Completed != nil && !*f.Completed:
		return notWorkedOut(c.place)
	case !zero:
		f.zeros[c.column] = -1
	case f.zeros[c.column] == 0:
		f.zeros[c.column] = c.row
	}
	return nil
}

// finish is for manual calculation, which leaves no other sign than a column of zeros.
func (f *formulas) finish() error {
	for column := 0; column < mostColumns && f.Mode == "manual"; column++ {
		if row := f.zeros[column]; row > 0 {
			return notWorkedOut(place{row, column})
		}
	}
	return nil
}

func notWorkedOut(p place) error {
	return fmt.Errorf("cell %s has a formula that was never worked out; open the workbook in a spreadsheet program, set calculation to automatic, and save it", p.name())
}
