package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/dsa/dsa/internal/table"
)

// mixedTable writes a CSV file of at least so many bytes. A letter of kinds makes a column:
// an id, a fraction, one with gaps, a whole number, a boolean, a date, or words with up to
// 10 or 300 levels.
func (d *driver) mixedTable(kinds string, size int) string {
	path := filepath.Join(d.scratch, "table.csv")
	f := must(os.Create(path))
	out, rng := bufio.NewWriter(f), rand.New(rand.NewPCG(3, 4))
	for c, kind := range kinds {
		fmt.Fprintf(out, "%c%d,", kind, c)
	}
	fmt.Fprintln(out, "label")
	words := strings.Fields(`north Self-employed b Upper_Valley unknown Visa "Paris,_TX" HS-grad none Month-to-month`)
	var line []byte
	for row := 0; size > 0; row, size = row+1, size-len(line) {
		line = line[:0]
		for c, kind := range kinds {
			switch {
			case kind == 'i':
				line = fmt.Appendf(line, "%x-%d", rng.Uint32(), row)
			case kind == 'f', kind == 'g' && rng.IntN(20) > 0:
				line = strconv.AppendFloat(line, 100*rng.NormFloat64(), 'f', 3, 64)
			case kind == 'n':
				line = strconv.AppendInt(line, rng.Int64N(1000), 10)
			case kind == 'b':
				line = append(line, []string{"TRUE", "FALSE"}[rng.IntN(2)]...)
			case kind == 'd':
				line = time.Unix(rng.Int64N(1e9)+7e8, 0).UTC().AppendFormat(line, time.DateOnly)
			case kind == 'w':
				line = append(line, words[rng.IntN(3+c%8)]...)
			case kind == 'm':
				line = strconv.AppendInt(append(line, "shop"...), rng.Int64N(300), 10)
			}
			line = append(line, ',')
		}
		line = append(line, []string{"no\n", "yes\n"}[rng.IntN(2)]...)
		must(out.Write(line))
	}
	check(out.Flush())
	check(f.Close())
	return path
}

// tables loads mixed tables beside pandas. Ours is a whole process, which also fills the
// solver's table. That of pandas is its calls alone, in the quickest of three ways.
func (d *driver) tables() {
	const census = "iffggnnbdwwwwwwm"
	brief := *d
	brief.rounds = min(d.rounds, 3) // each takes minutes
	t := table.Table{{"columns", "file, MB", "features", "ours, s", "peak, MB", "pandas, s", "peak, MB", "ratio"}}
	for _, c := range []struct {
		kinds string
		size  int
	}{{census, 250e6}, {census, 1e9}, {"ffffffffffgggggggggnnnnnnww", 1e9}, {"wwwwwwwwwwwwwwwwn", 1e9}} {
		path := d.mixedTable(c.kinds, c.size)
		var (
			features int
			peaks    [4]float64
		)
		contenders := []func() float64{func() float64 {
			r, peak := d.peak("run --iters 0 --nodes 1 --data", path)
			features, peaks[0] = r.Dim, peak
			return r.seconds
		}}
		for k, way := range []string{"plain", "category", "sparse"} {
			contenders = append(contenders, func() float64 {
				var r struct {
					Seconds  float64
					Features int
				}
				o, peak := d.underTime(d.python, "bench/peers/tables/pandas_peer.py", way, path)
				check(json.Unmarshal(o.stdout, &r))
				if peaks[k+1] = peak; r.Features+strings.Count(c.kinds, "g") != features { // it marks no gaps
					log.Fatalf("pandas has %d features, and we have %d", r.Features, features)
				}
				return r.Seconds
			})
		}
		s, best := brief.inTurns(contenders...), 1
		for k := 2; k < len(s); k++ {
			if s[k].Median < s[best].Median {
				best = k
			}
		}
		t.Add(c.kinds, figure(float64(c.size)/1e6), fmt.Sprint(features), cell(s[0], 1), figure(peaks[0]/1e6), cell(s[best], 1), figure(peaks[best]/1e6), times(s[best].Median/s[0].Median))
	}
	fmt.Print(t.Markdown())
}
