package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dsa/dsa/bench"
	"github.com/dsa/dsa/internal/table"
)

// mpirun runs two single-threaded ranks on this machine alone.
func (d *driver) mpirun(transport, line string) report {
	return parse(execute([]string{"OMPI_ALLOW_RUN_AS_ROOT=1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1"}, slices.Concat(
		strings.Fields("mpirun -np 2 --mca oob_tcp_if_include lo --mca btl_tcp_if_include lo --mca pml ob1 --mca btl self,"+transport),
		[]string{d.dsabench, "--json"}, strings.Fields(line+" --mpi --threads 1"))...))
}

// ranks compares two ranks with two threads, and checks the cost model of
// docs/mpi.md against them.
func (d *driver) ranks() {
	const iterations = 400
	torus := bench.Shape{Nodes: 100_000, Dim: 8, PerNode: 20, Topology: "torus"}
	line := runLine(torus, iterations)
	// The machine's speed drifts, so each job is set against the threads' run next to it.
	var threads float64
	against := func(transport string) func() float64 {
		return func() float64 {
			threads = d.ours(line + " --threads 2").Steps
			return 100 * d.mpirun(transport, line).Steps / threads
		}
	}
	many := *d
	many.rounds *= 3
	s := many.inTurns(against("vader"), against("tcp"), func() float64 { return threads })
	t := table.Table{{"two threads, M steps/s", "two ranks by shared memory, % of that", "by TCP"}, {cell(s[2], 1e6), cell(s[0], 1), cell(s[1], 1)}}
	fmt.Println(t.Markdown())

	micros := func(r report) float64 { return 1e6 * r.Seconds / float64(r.Iterations) }
	// An iteration on two nodes is all exchange: a short row gives the latency,
	// and a long one, less its arithmetic, the time a byte.
	const longRow = 16384
	pair := func(dim, iterations int) string {
		return runLine(bench.Shape{Nodes: 2, Dim: dim, PerNode: 2, Topology: "line"}, iterations)
	}
	s = d.inTurns(func() float64 { return micros(d.mpirun("tcp", pair(2, 10_000))) }, func() float64 { return micros(d.mpirun("tcp", pair(longRow, 1000))) },
		func() float64 { return micros(d.ours(pair(longRow, 1000)+" --threads 1")) / 2 })
	latency := s[0].Median
	perByte := (s[1].Median - s[2].Median - latency) / (8 * longRow)
	fmt.Printf("Over TCP, an exchange takes %.3g µs and %.3g ns more for each byte.\n\n", latency, 1e3*perByte)
	t = table.Table{{"torus", "bytes a rank: model", "measured", "c, ns", "µs an iteration: model", "measured"}}
	for _, side := range []int{16, 64, 256} {
		torus.Nodes = side * side
		half, rounds := torus, 40_000_000/(torus.Nodes+2000)
		half.Nodes /= 2
		var r report
		s = d.inTurns(func() float64 { return micros(d.ours(runLine(half, rounds) + " --threads 1")) },
			func() float64 { r = d.mpirun("tcp", runLine(torus, rounds)); return micros(r) })
		bytes := float64(2 * side * 8 * torus.Dim)
		t.Add(fmt.Sprintf("%d×%d", side, side), figure(bytes), figure(float64(r.MPI.Bytes)/float64(2*rounds)),
			figure(1e3*s[0].Median/float64(half.Nodes)), figure(s[0].Median+latency+bytes*perByte), figure(s[1].Median))
	}
	fmt.Print(t.Markdown())
}
