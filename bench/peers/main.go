// Command peers measures dsabench beside other programs, and at scale, and
// prints the tables of BENCHMARKS.md. Run it from the top of the repository,
// with make bench-peers or make bench-scaling.
package main

import (
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"log"
	"math"
	"os"
	"os/exec"
	"strings"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/dsa/dsa/bench/internal/timing"
	"github.com/dsa/dsa/internal/table"
)

type driver struct {
	dsabench, python, data, scratch string
	release, llvm, pathSets         string
	rounds                          int
	seed                            uint64
	written                         float64 // the bytes that the last generated samples take in memory
}

func main() {
	log.SetFlags(0)
	var d driver
	flag.StringVar(&d.dsabench, "dsabench", "bin/dsabench", "the program to measure")
	flag.StringVar(&d.python, "python", "/usr/bin/python3", "a Python with NumPy, SciPy and scikit-learn")
	flag.StringVar(&d.data, "data", os.Getenv("DSA_DATA"), "the folder of public data sets")
	flag.IntVar(&d.rounds, "rounds", 7, "measurements of each contender, taken in turns")
	flag.StringVar(&d.release, "release", "76ad6a6", "the commit that million and plain compare with")
	flag.StringVar(&d.llvm, "llvm", "19", "the version of llvm-mca and llvm-objdump")
	flag.StringVar(&d.pathSets, "path-sets", "a9a reuters.trn hard/spambase german.numer correlated", "the data for path")
	flag.Uint64Var(&d.seed, "seed", 0, "of the random shapes; 0 takes a new one")
	flag.Parse()
	d.scratch = must(os.MkdirTemp("", "peers"))
	parts := map[string]func(){
		"step": d.steps, "random": d.randomShapes, "purego": d.pureGo, "million": d.million, "finitesum": d.finiteSums, "networks": d.networks, "rules": d.rules, "plain": d.plainSteps, "neon": d.neon,
		"fit": d.fits, "families": d.families, "path": d.paths, "cv": d.validation, "file": d.files, "exchanges": d.exchanges, "cores": d.cores,
		"nodes": d.nodes, "gossip": d.gossip, "sites": d.sites, "scaling": d.scaling, "crossovers": d.crossovers, "memory": d.memory, "sparse": d.sparse, "load": d.load, "tables": d.tables, "mpi": d.ranks,
	}
	for _, name := range flag.Args() {
		if parts[name] == nil {
			log.Fatalf("there is no part %q; see the Makefile", name)
		}
		fmt.Printf("## %s\n\n", name)
		parts[name]()
		fmt.Println()
	}
	check(os.RemoveAll(d.scratch))
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func must[T any](v T, err error) T {
	check(err)
	return v
}

// outcome is what one process did.
type outcome struct {
	stdout  []byte
	seconds float64
}

// execute runs a program with some more environment variables.
func execute(env []string, args ...string) outcome {
	var stderr bytes.Buffer
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Env, cmd.Stderr = append(os.Environ(), env...), &stderr
	start := time.Now()
	stdout, err := cmd.Output()
	if err != nil {
		log.Fatalf("%s: %v\n%s", strings.Join(args, " "), err, &stderr)
	}
	return outcome{stdout, time.Since(start).Seconds()}
}

// report is the JSON of run or train.
type report struct {
	outcome
	Objective, Seconds, Passes float64
	Iterations, Exchanges      int
	Nodes, Threads, Dim        int
	Collectives                int
	Bytes                      float64
	CollectiveBytes            float64 `json:"collective_bytes"`
	Steps                      float64 `json:"steps_per_second"`
	FitSeconds                 float64 `json:"fit_seconds"`
	Path                       []struct{ L1, Objective float64 }
	MPI                        struct {
		Messages, Bytes int
		Wait            float64 `json:"wait_seconds"`
	}
}

func parse(o outcome) report {
	r := report{outcome: o}
	check(json.Unmarshal(o.stdout, &r))
	return r
}

// ours runs dsabench with the words of line, and then with more.
func (d *driver) ours(line string, more ...string) report {
	return parse(execute(nil, append(append([]string{d.dsabench, "--json"}, strings.Fields(line)...), more...)...))
}

// inTurns measures each contender once a round, so that all meet the same noise.
func (d *driver) inTurns(contenders ...func() float64) []timing.Spread {
	values := make([][]float64, len(contenders))
	for range d.rounds {
		for k, measure := range contenders {
			values[k] = append(values[k], measure())
		}
	}
	spreads := make([]timing.Spread, len(values))
	for k, v := range values {
		spreads[k] = timing.SpreadOf(v)
	}
	return spreads
}

func cell(s timing.Spread, unit float64) string {
	if math.IsInf(s.Median, 0) {
		return "–"
	}
	return figure(s.Median/unit) + " " + table.Spread(s.Low, s.Median, s.High)
}

func figure(v float64) string {
	if v >= 999.5 {
		return fmt.Sprintf("%.0f", v)
	}
	return fmt.Sprintf("%.3g", v)
}

func times(ratio float64) string { return fmt.Sprintf("%.2f×", ratio) }

func geometricMean(ratios []float64) string { return times(stat.GeometricMean(ratios, nil)) }
