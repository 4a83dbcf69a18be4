package main

import (
	"cmp"
	"fmt"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"github.com/dsa/dsa/bench"
	"github.com/dsa/dsa/bench/internal/timing"
	"github.com/dsa/dsa/internal/table"
)

func runLine(s bench.Shape, iterations int) string {
	return fmt.Sprintf("run --nodes %d --samples %d --dim %d --topology %s --iters %d --lambda 1", s.Nodes, s.Nodes*s.PerNode, s.Dim, s.Topology, iterations)
}

// steps compares node steps with the same step in C and NumPy.
func (d *driver) steps() {
	fmt.Printf("NumPy's BLAS: %s\n", execute(nil, d.python, "-c",
		"import numpy, threadpoolctl; [print(p['internal_api'], p['version'], p.get('architecture')) for p in threadpoolctl.threadpool_info()]").stdout)
	t := table.Table{{"shape", "C", "NumPy", "dsabench", "ratio", "avx2 alone", "ratio"}}
	var ratios, avx2Ratios []float64
	degrees, iterations := []int{6, 6, 8, 4, 154}, []int{500_000, 60, 2000, 4000, 80}
	for k, s := range bench.Shapes() {
		var teams [4][]func() float64
		sizes := strings.Fields(fmt.Sprint(s.Nodes, s.PerNode, degrees[k]))
		programs := d.compile(s.Dim)
		for _, threads := range slices.Compact([]int{1, runtime.NumCPU()}) {
			count := strconv.Itoa(threads)
			for _, program := range programs {
				teams[0] = append(teams[0], rateOf(nil, slices.Concat([]string{program}, sizes, []string{strconv.Itoa(iterations[k]), count})))
			}
			teams[1] = append(teams[1], rateOf([]string{"OPENBLAS_NUM_THREADS=" + count},
				slices.Concat([]string{d.python, "bench/peers/step/dsa.py", strconv.Itoa(s.Dim)}, sizes, []string{strconv.Itoa(max(30, iterations[k]/20))})))
			for team, backend := range map[int]string{2: "auto", 3: "avx2"} {
				teams[team] = append(teams[team], func() float64 {
					return d.ours(runLine(s, iterations[k]), "--backend", backend, "--threads", count).Steps
				})
			}
		}
		var best [4]timing.Spread
		spreads := d.inTurns(slices.Concat(teams[:]...)...)
		for team, members := range teams {
			best[team] = slices.MaxFunc(spreads[:len(members)], func(a, b timing.Spread) int { return cmp.Compare(a.Median, b.Median) })
			spreads = spreads[len(members):]
		}
		peer := max(best[0].Median, best[1].Median)
		ratios, avx2Ratios = append(ratios, best[2].Median/peer), append(avx2Ratios, best[3].Median/peer)
		t.Add(s.Name, cell(best[0], 1e6), cell(best[1], 1e6), cell(best[2], 1e6), times(ratios[k]), cell(best[3], 1e6), times(avx2Ratios[k]))
	}
	t.Add("geometric mean", "", "", "", geometricMean(ratios), "", geometricMean(avx2Ratios))
	fmt.Print("Millions of node steps a second, each side on its best thread count.\n\n", t.Markdown())
}

// compile builds the C peer as its header says, and also with wide vectors,
// which the compiler may not choose by itself.
func (d *driver) compile(dim int) (programs []string) {
	variants := []string{"-O3"}
	if runtime.GOARCH == "amd64" {
		variants = append(variants, "-mprefer-vector-width=512")
	}
	for k, option := range variants {
		programs = append(programs, filepath.Join(d.scratch, fmt.Sprint("step", k)))
		execute(nil, "gcc", "-O3", option, "-march=native", "-ffast-math", "-fopenmp", fmt.Sprint("-DDIM=", dim), "bench/peers/step/dsa.c", "-lm", "-o", programs[k])
	}
	return programs
}

func rateOf(env, args []string) func() float64 {
	return func() float64 {
		return must(strconv.ParseFloat(strings.TrimSpace(string(execute(env, args...).stdout)), 64))
	}
}
