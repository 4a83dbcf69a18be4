package main

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/dsa/dsa/internal/table"
)

// Comparisons with an earlier release.

// builds returns a driver for the release and one for this tree, both built with those tags.
func (d *driver) builds(tags string) [2]*driver {
	source, archive := filepath.Join(d.scratch, "release"), filepath.Join(d.scratch, "release.tar")
	check(os.MkdirAll(source, 0o700))
	execute(nil, "git", "archive", "-o", archive, d.release)
	execute(nil, "tar", "-xf", archive, "-C", source)
	var both [2]*driver
	for k, dir := range []string{source, "."} {
		both[k] = &driver{dsabench: filepath.Join(d.scratch, fmt.Sprint("dsabench", k)), scratch: d.scratch}
		execute(nil, "go", "build", "-C", dir, "-tags", tags, "-o", both[k].dsabench, "./cmd/dsabench")
	}
	return both
}

// pureGo compares the builds without assembly.
func (d *driver) pureGo() {
	const slower = 8 // than the C peer, roughly
	d.againstRelease("purego", slower, append(namedJobs(), regularJob(50, 1, 100, 2), regularJob(300, 16, 50, 2), regularJob(2000, 16, 50, 32), regularJob(100, 32, 50, 6)))
}

// againstRelease compares node steps, each build left to choose its threads, and each on one.
func (d *driver) againstRelease(tags string, slower int, jobs []job) {
	both, t := d.builds(tags), table.Table{{"shape", d.release, "now", "ratio", "ratio on one thread"}}
	for _, j := range jobs {
		rate := func(of *driver, more ...string) func() float64 {
			return func() float64 { return of.ours(runLine(j.Shape, j.iterations/slower), more...).Steps }
		}
		s := d.inTurns(rate(both[0]), rate(both[1]), rate(both[0], "--threads=1"), rate(both[1], "--threads=1"))
		t.Add(j.Name, cell(s[0], 1e6), cell(s[1], 1e6), times(s[1].Median/s[0].Median), times(s[3].Median/s[2].Median))
	}
	fmt.Print("Millions of node steps a second.\n\n", t.Markdown())
}

// plainSteps compares the step with no option.
func (d *driver) plainSteps() { d.againstRelease("", 1, namedJobs()) }

// million compares whole runs on a million nodes.
func (d *driver) million() {
	line := runLine(regularJob(1_000_000, 8, 20, 6).Shape, 20)
	var contenders []func() float64
	for _, build := range d.builds("") {
		var last report
		var peak float64
		contenders = append(contenders, func() float64 {
			last, peak = build.peak(line)
			return last.seconds
		}, func() float64 { return last.Seconds }, func() float64 { return peak })
	}
	s, t := d.inTurns(contenders...), table.Table{{"", "whole run, s", "of it steps, s", "peak, MB"}}
	for k, name := range []string{d.release, "now"} {
		t.Add(name, cell(s[3*k], 1), cell(s[3*k+1], 1), cell(s[3*k+2], 1e6))
	}
	fmt.Print(t.Markdown())
}
