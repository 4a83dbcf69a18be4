package main

import (
	"bufio"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/dsa/dsa/bench"
	"github.com/dsa/dsa/bench/internal/timing"
	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/table"
	"github.com/dsa/dsa/kernel"
)

// nanos times a node step of one shape under each of the options.
func (d *driver) nanos(shape string, options ...kernel.Options) (cells []string) {
	problem, w, err := must(bench.ParseShape(shape)).Build(1)
	check(err)
	var contenders []func() float64
	for _, o := range options {
		s := must(kernel.New(problem, w, o))
		contenders = append(contenders, func() float64 { return 1e9 / must(timing.Rate(context.Background(), s, 60*time.Millisecond)) })
	}
	runtime.GC()
	for _, s := range d.inTurns(contenders...) {
		cells = append(cells, figure(s.Median))
	}
	return cells
}

// scaling varies N, Q and p in turn, on one thread and on all.
func (d *driver) scaling() {
	t := table.Table{{"N, p, q", "1 thread", fmt.Sprint(runtime.NumCPU(), " threads"), "auto"}}
	for _, shape := range strings.Fields(`100,8,20 300,8,20 1000,8,20 3000,8,20 10000,8,20 100000,8,20 1000000,8,20
		1000,8,200 1000,8,2000 1000,8,20000 1000,2,200 1000,32,200 1000,128,200 1000,512,200 1000,2048,20`) {
		cells := d.nanos(shape, kernel.Options{Threads: 1}, kernel.Options{Threads: runtime.NumCPU()}, kernel.Options{})
		t.Add(strings.ReplaceAll(shape, ",", ", "), cells[0], cells[1], cells[2])
	}
	fmt.Print("Nanoseconds a node step, on regular:6.\n\n", t.Markdown())
}

// crossovers compares the back ends on one thread.
func (d *driver) crossovers() {
	t := table.Table{{"N, p, q, graph"}}
	var options []kernel.Options
	for _, b := range backend.Available() {
		t[0], options = append(t[0], b.Name), append(options, kernel.Options{Backend: b.Name, Threads: 1})
	}
	for _, shape := range strings.Fields(`64,8,50,regular:4 64,64,50,regular:4 64,256,50,regular:4 64,1024,50,regular:4 64,4096,50,regular:4
		512,256,20,er:0.05 512,256,20,er:0.15 512,256,20,er:0.5 512,256,20,complete`) {
		cells := d.nanos(shape, options...)
		t.Add(append([]string{strings.ReplaceAll(shape, ",", ", ")}, cells...)...)
	}
	fmt.Print("Nanoseconds a node step, on one thread.\n\n", t.Markdown())
}

// peak runs dsabench, and returns its peak resident bytes too.
func (d *driver) peak(line string, more ...string) (report, float64) {
	o, peak := d.underTime(slices.Concat([]string{d.dsabench, "--json"}, strings.Fields(line), more)...)
	return parse(o), peak
}

// underTime has GNU time find the peak.
func (d *driver) underTime(args ...string) (outcome, float64) {
	file := filepath.Join(d.scratch, "peak")
	o := execute(nil, append([]string{"/usr/bin/time", "-f", "%M", "-o", file}, args...)...)
	return o, 1024 * must(strconv.ParseFloat(strings.TrimSpace(string(must(os.ReadFile(file)))), 64))
}

// memory checks the formula of BENCHMARKS.md, and times set-up.
func (d *driver) memory() {
	t := table.Table{{"N, Q, p", "whole run, s", "set-up, s", "peak, MB", "formula, MB", "peak ÷ bare arrays"}}
	for _, s := range []bench.Shape{{Nodes: 100_000, Dim: 8, PerNode: 20}, {Nodes: 100_000, Dim: 8, PerNode: 200}, {Nodes: 1_000_000, Dim: 8, PerNode: 20}, {Nodes: 1000, Dim: 1024, PerNode: 100}} {
		s.Topology = "regular:6"
		var whole, setUp, peaks []float64
		for range 3 {
			r, peak := d.peak(runLine(s, 20))
			whole, setUp, peaks = append(whole, r.seconds), append(setUp, r.seconds-r.Seconds), append(peaks, peak)
		}
		n, q, p, edges, peak := float64(s.Nodes), float64(s.Nodes*s.PerNode), float64(s.Dim), float64(3*s.Nodes), slices.Max(peaks)
		formula := 8*q*(p+2) + 24*n*float64(backend.Stride(s.Dim)) + 40*edges + 44*n + 30e6
		bare := 8*q*(p+1) + 4*8*n*p + 12*(2*edges+n) + 8*n // samples, table, four slabs and W
		t.Add(fmt.Sprintf("%.0f, %.0f, %.0f", n, q, p), figure(timing.SpreadOf(whole).Median), figure(timing.SpreadOf(setUp).Median), figure(peak/1e6), figure(formula/1e6), times(peak/bare))
	}
	fmt.Print("20 iterations on regular:6.\n\n", t.Markdown())
}

// writeSamples makes a LIBSVM file, in place of the last.
func (d *driver) writeSamples(rows int, sample func(i int) (label float64, index []int32, value []float64)) string {
	path := filepath.Join(d.scratch, "generated")
	f := must(os.Create(path))
	out := bufio.NewWriter(f)
	var line []byte
	d.written = 0
	for i := range rows {
		label, index, value := sample(i)
		line = line[:0]
		for k, j := range index {
			line = strconv.AppendFloat(append(strconv.AppendInt(append(line, ' '), int64(j)+1, 10), ':'), value[k], 'g', 5, 64)
		}
		fmt.Fprintf(out, "%g%s\n", label, line)
		d.written += float64(12*len(index) + 16)
	}
	check(out.Flush())
	check(f.Close())
	return path
}

// sparseFile has columns that are all as common, and labels that follow a hidden model, with noise.
func (d *driver) sparseFile(rows, cols, nonzeros int) string {
	rng, index, value := rand.New(rand.NewPCG(1, 2)), make([]int32, nonzeros), make([]float64, nonzeros)
	return d.writeSamples(rows, func(int) (float64, []int32, []float64) {
		z := rng.NormFloat64() / 2
		for k := range index {
			index[k], value[k] = int32(k*(cols/nonzeros)+rng.IntN(cols/nonzeros)), float64(rng.IntN(9000)+1000)/4e4
			z += value[k] * float64(1-index[k]%2*2)
		}
		return math.Copysign(1, z), index, value
	})
}

// sparse shows that a fit costs its nonzeros, not its rows times its features.
func (d *driver) sparse() {
	t := table.Table{{"rows", "features", "fit, s", "passes", "ns a nonzero a pass"}}
	for _, size := range [][2]int{{50_000, 1e6}, {200_000, 1e6}, {800_000, 1e6}, {200_000, 1e5}} {
		path := d.sparseFile(size[0], size[1], 50)
		var r report
		seconds := d.inTurns(func() float64 { r = d.ours("train", path); return r.FitSeconds })[0].Median
		t.Add(fmt.Sprint(size[0]), fmt.Sprint(size[1]), figure(seconds), figure(r.Passes), figure(1e9*seconds/r.Passes/float64(50*size[0])))
	}
	fmt.Print("50 nonzeros a row.\n\n", t.Markdown())
}

// load reads a gigabyte of text.
func (d *driver) load() {
	const rows, nonzeros = 1_400_000, 50
	path := d.sparseFile(rows, 100_000, nonzeros)
	r, peak := d.peak("run --iters 0 --nodes 1 --data", path)
	fmt.Printf("A LIBSVM file of %.0f MB takes %.0f MB in memory. Loading it and filling the table took %.1f s and peaked at %.0f MB, %s that size.\n",
		float64(must(os.Stat(path)).Size())/1e6, d.written/1e6, r.seconds, peak/1e6, times(peak/d.written))
}
