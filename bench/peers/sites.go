package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/dsa/dsa/bench/internal/timing"
	"github.com/dsa/dsa/internal/sitetest"
	"github.com/dsa/dsa/internal/table"
)

// sites times four processes on a line, with and without a delay on their links.
func (d *driver) sites() {
	out := table.Table{{"data", "no delay, s", "50 ms, s", "slowest, s", "exchanges", "MB"}}
	for _, name := range []string{"a9a", "tables/telco.csv", "reuters.trn", "w8a"} {
		var exchanges, bytes, seconds []float64
		measure := func(delay time.Duration) func() float64 {
			last := 0
			return func() float64 {
				last++
				r := d.fitOnLine(d.dataFile(name), delay, last%sitetest.Sites)
				if delay > 0 {
					exchanges, bytes, seconds = append(exchanges, float64(r.Exchanges)), append(bytes, r.Bytes), append(seconds, r.seconds)
				}
				return r.seconds
			}
		}
		s := d.inTurns(measure(0), measure(50*time.Millisecond))
		out.Add(filepath.Base(name), cell(s[0], 1), cell(s[1], 1), figure(slices.Max(seconds)), figure(timing.SpreadOf(exchanges).Median), figure(timing.SpreadOf(bytes).Median/1e6))
	}
	fmt.Print(out.Markdown())
}

// fitOnLine starts one site once the others' pauses between dials are at their longest. It returns the time
// from then until all have exited, the most exchanges of any, and all bytes that crossed the links.
func (d *driver) fitOnLine(file string, delay time.Duration, last int) (r report) {
	line := must(sitetest.NewLine(must(os.MkdirTemp(d.scratch, "")), d.dsabench, file, delay))
	defer line.Close()
	all := make([]*sitetest.Process, sitetest.Sites)
	for k := range all {
		if k != last {
			all[k] = must(line.Start(context.Background(), k))
		}
	}
	time.Sleep(3 * time.Second)
	start := time.Now()
	all[last] = must(line.Start(context.Background(), last))
	check(line.Finish(all))
	r.seconds = time.Since(start).Seconds()
	for k, p := range all {
		r.Exchanges = max(r.Exchanges, parse(outcome{stdout: p.Stdout.Bytes()}).Exchanges)
		r.Bytes += float64(line.Proxies[k].Bytes())
	}
	return r
}
