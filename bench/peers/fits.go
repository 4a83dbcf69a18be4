package main

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"log"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"time"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/table"
	"github.com/dsa/dsa/linear"
)

var publicSets = strings.Fields(`a9a w8a ijcnn1.trn reuters.trn agaricus.txt.train
	hard/ar10p hard/arrhythmia hard/cnae_9 hard/cocoa hard/musk hard/spambase hard/residential`)

// script is a running peer with a file loaded.
type script struct {
	cmd     *exec.Cmd
	in      io.WriteCloser
	out     *bufio.Reader
	threads int
}

func (t task) start(program, file string, threads int) script {
	return startScript(threads, program, file, t.path, t.loss.Name(), fmt.Sprint(t.lambda), fmt.Sprint(t.l1), fmt.Sprint(t.intercept))
}

func startScript(threads int, program, file string, args ...string) script {
	cmd := exec.Command(program, append([]string{"bench/peers/fit/" + file}, args...)...)
	cmd.Env, cmd.Stderr = append(os.Environ(), fmt.Sprint("OPENBLAS_NUM_THREADS=", threads)), os.Stderr
	s := script{cmd, must(cmd.StdinPipe()), bufio.NewReader(must(cmd.StdoutPipe())), threads}
	check(cmd.Start())
	return s
}

func (s script) stop() {
	check(s.in.Close())
	check(s.cmd.Wait())
}

// peer is one way to solve a task.
type peer struct {
	script
	family, solver, layout string
}

func (p peer) solve(tol string) (seconds, objective float64) {
	must(fmt.Fprintln(p.in, p.solver, p.layout, tol))
	must(fmt.Fscanln(p.out, &seconds, &objective))
	if p.threads > 1 { // let OpenBLAS's threads stop spinning before the next contender
		time.Sleep(100 * time.Millisecond)
	}
	return seconds, objective
}

// The columns of the table of fits.
const (
	liblinear = "LIBLINEAR"
	cholesky  = "Cholesky"
	glmnet    = "glmnet"
	others    = "other scikit-learn"
)

const mostDense, mostCholesky = 2e7, 3000 // values, and columns

// peers lists those that suit the task, the likely winners first.
func (t task) peers(one, all, r script) (list []peer) {
	count, cols := t.set.Samples.Dims()
	add := func(s script, family, layout, solvers string) {
		for name := range strings.FieldsSeq(solvers) {
			if (layout == "sparse" || float64(count)*float64(cols) <= mostDense) && (family != cholesky || cols <= mostCholesky) {
				list = append(list, peer{s, family, name, layout})
			}
		}
	}
	everyWay := func(family, solvers string) {
		add(one, family, "sparse", solvers)
		add(one, family, "dense", solvers)
		add(all, family, "dense", solvers)
	}
	switch logistic := t.loss.Traits().Classifies; {
	case t.loss.Name() == string(linear.Multinomial):
		everyWay(others, "newton-cg lbfgs")
	case t.loss.Traits().Counts:
		everyWay(cholesky, "newton-cholesky")
		everyWay(others, "lbfgs")
	case logistic && t.l1 == 0:
		add(one, liblinear, "sparse", "liblinear liblinear-dual")
		everyWay(cholesky, "newton-cholesky")
		everyWay(others, "lbfgs")
		add(one, others, "sparse", "saga")
	case logistic:
		add(one, liblinear, "sparse", "liblinear")
		add(one, others, "sparse", "saga")
	case t.l1 == 0:
		everyWay(cholesky, "cholesky")
	default:
		everyWay(others, "gram plain")
	}
	add(r, glmnet, "sparse", "path direct")
	add(r, glmnet, "dense", "path direct")
	return list
}

// fits compares train with scikit-learn and glmnet, file reading aside.
func (d *driver) fits() {
	families := []string{liblinear, cholesky, others, glmnet}
	for _, lasso := range []bool{false, true} {
		out := table.Table{append(append([]string{"data"}, families...), "dsabench", "ratio")}
		var ratios []float64
		for _, name := range publicSets {
			cells, ratio := d.fit(d.task(name, lasso), families)
			out.Add(append(append([]string{filepath.Base(name)}, cells...), ratio.String())...)
			ratios = append(ratios, ratio.value)
		}
		out.Add("geometric mean", "", "", "", "", "", geometricMean(ratios))
		fmt.Printf("Milliseconds to a true gap of 1e-6, with an %s penalty.\n\n%s\n", map[bool]string{false: "L2", true: "L1"}[lasso], out.Markdown())
	}
}

// families does so for the multinomial and Poisson losses, with an intercept.
func (d *driver) families() {
	columns := []string{cholesky, others, glmnet}
	out := table.Table{append(append([]string{"data", "loss"}, columns...), "dsabench", "ratio")}
	for _, names := range [][2]string{{"pendigits", "multinomial"}, {"abalone", "poisson"}} {
		t := task{path: d.dataFile(names[0]), loss: must(loss.ParseFamily(names[1])), lambda: 1, intercept: true}
		t.set = must(dataset.Load(context.Background(), t.path, dataset.Options{}))
		t.minimum = d.ours(fmt.Sprint("train --tol ", accuracy/1000, t.flags()), t.path).Objective
		cells, ratio := d.fit(t, columns)
		out.Add(append(append(names[:], cells...), ratio.String())...)
	}
	fmt.Print("Milliseconds to a true gap of 1e-6.\n\n", out.Markdown())
}

// lead is the time of the best peer over that of train, or a bound on it if none finished within their limit.
type lead struct {
	value float64
	bound bool
}

func (l lead) String() string { return map[bool]string{true: "over "}[l.bound] + times(l.value) }

// fit returns a cell for the best of each family and one for train, and the ratio of the best of all to train.
func (d *driver) fit(t task, families []string) (cells []string, ratio lead) {
	const hopeless = 4 // times the best peer so far
	one, all, r := t.start(d.python, "sklearn_peer.py", 1), t.start(d.python, "sklearn_peer.py", runtime.NumCPU()), t.start("Rscript", "glmnet_peer.R", 1)
	for _, s := range []script{one, all, r} {
		defer s.stop()
		must(s.out.ReadString('\n')) // it has loaded the file
	}
	var timed []peer
	contenders := []func() float64{func() float64 {
		report := d.ours("train"+t.flags(), t.path)
		if !t.solvedBy(report.Objective) {
			log.Fatalf("train missed the optimum of %s", t.path)
		}
		return report.FitSeconds
	}}
	limit := 5.0 // seconds
	for _, p := range t.peers(one, all, r) {
		if measure := t.loosest(1, limit, p.solve); measure != nil {
			timed, contenders, limit = append(timed, p), append(contenders, measure), min(limit, hopeless*measure())
		}
	}
	spreads, least := d.inTurns(contenders...), math.Inf(1)
	for _, family := range families {
		best := spreads[0]
		best.Median = math.Inf(1)
		for k, p := range timed {
			if p.family == family && spreads[k+1].Median < best.Median {
				best = spreads[k+1]
			}
		}
		cells, least = append(cells, cell(best, 1e-3)), min(least, best.Median)
	}
	if timed == nil {
		least = limit
	}
	return append(cells, cell(spreads[0], 1e-3)), lead{least / spreads[0].Median, timed == nil}
}

// files compares whole processes, from a file to a model.
func (d *driver) files() {
	out, model := table.Table{{"data", "liblinear-train -s 0", "dsabench train", "ratio"}}, filepath.Join(d.scratch, "model")
	var ratios []float64
	for k, name := range []string{"a9a", "w8a", "ijcnn1.trn", "reuters.trn"} {
		t := d.task(name, false)
		// liblinear-train refuses a blank last line, which w8a has.
		text := append(bytes.TrimRight(must(os.ReadFile(t.path)), " \r\n"), '\n')
		t.path = filepath.Join(d.scratch, name)
		check(os.WriteFile(t.path, text, 0o600))
		s := d.inTurns(t.loosest(-1, math.Inf(1), func(tol string) (float64, float64) {
			seconds := execute(nil, "liblinear-train", "-q", "-s", "0", "-e", tol, t.path, model).seconds
			return seconds, t.objective(must(linear.Load(model)))
		}), func() float64 {
			seconds := d.ours("train --no-intercept --model", model, t.path).seconds
			if !t.solvedBy(t.objective(must(linear.Load(model)))) {
				log.Fatalf("train missed the optimum of %s", name)
			}
			return seconds
		})
		ratios = append(ratios, s[0].Median/s[1].Median)
		out.Add(name, cell(s[0], 1e-3), cell(s[1], 1e-3), times(ratios[k]))
	}
	out.Add("geometric mean", "", "", geometricMean(ratios))
	fmt.Print("Milliseconds from starting the process to its exit.\n\n", out.Markdown())
}
