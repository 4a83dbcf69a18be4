package parquet

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/parquet-go/parquet-go"
)

// Parquet has no type for a duration or a period. Writers store a count, and put its unit
// in metadata of their own.

// count says how to read one.
type count struct {
	convert              converter
	inferred, unreadable string
}

// countsOf finds them by the names of their columns.
func countsOf(file *parquet.File, frame pandasFrame) map[string]count {
	counts := map[string]count{}
	for _, c := range frame.Columns {
		if frequency, ok := strings.CutPrefix(c.Type, "period["); ok {
			counts[c.Name] = periods(strings.TrimSuffix(frequency, "]"))
		}
	}
	var spark struct {
		Fields []struct {
			Name string
			Type json.RawMessage
		}
	}
	text, _ := file.Lookup("org.apache.spark.sql.parquet.row.metadata")
	_ = json.Unmarshal([]byte(text), &spark) // other writers have none
	for _, f := range spark.Fields {
		if strings.HasPrefix(string(f.Type), `"interval `) { // those of months are 32-bit, and stay counts
			counts[f.Name] = durations(1e6)
		}
	}
	return counts
}

func durations(perSecond float64) count {
	return count{inferred: "durations, in seconds", convert: func(v *parquet.Value, dst []byte) (float64, []byte) {
		return float64(v.Int64()) / perSecond, dst
	}}
}

var (
	monthNames   = strings.Fields("JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC")
	weekdayNames = strings.Fields("SUN MON TUE WED THU FRI SAT")

	// pandas has renamed most of these once.
	secondsIn = map[string]int64{"D": secondsADay, "h": 3600, "H": 3600, "min": 60, "T": 60, "s": 1, "S": 1}
	inASecond = map[string]int64{"ms": 1e3, "L": 1e3, "us": 1e6, "U": 1e6, "ns": 1e9, "N": 1e9}
)

// periods takes a frequency of pandas, such as M, Q-DEC or W-SUN, whose suffix is where the
// year or the week ends. Period 0 is about the start of 1970.
func periods(frequency string) count {
	unit, end, _ := strings.Cut(strings.TrimLeft(frequency, "0123456789"), "-")
	var start func(n int64) time.Time
	switch months := map[string]int64{"Y": 12, "A": 12, "Q": 3, "M": 1}[unit]; {
	case months > 0:
		shift := slices.Index(monthNames, cmp.Or(end, "DEC")) + 1 - len(monthNames)
		start = func(n int64) time.Time { return time.Unix(0, 0).UTC().AddDate(0, int(n*months)+shift, 0) }
	case unit == "W":
		const mondayBefore = -10 // the day on which week 0 of W-SUN starts
		shift := int64(mondayBefore + slices.Index(weekdayNames, cmp.Or(end, "SUN")))
		start = func(n int64) time.Time { return time.Unix((7*n+shift)*secondsADay, 0) }
	case secondsIn[unit] > 0:
		start = func(n int64) time.Time { return time.Unix(n*secondsIn[unit], 0) }
	case inASecond[unit] > 0:
		start = func(n int64) time.Time { return time.Unix(n/inASecond[unit], n%inASecond[unit]*(1e9/inASecond[unit])) }
	default:
		return count{unreadable: fmt.Sprintf("periods of the frequency %.20q", frequency)}
	}
	return count{inferred: "periods, as their first day", convert: func(v *parquet.Value, dst []byte) (float64, []byte) {
		if v.Int64() == math.MinInt64 { // NaT
			return math.NaN(), dst
		}
		return math.NaN(), start(v.Int64()).UTC().AppendFormat(dst, time.RFC3339Nano)
	}}
}
