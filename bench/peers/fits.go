package main

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"log"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/bench/internal/timing"
	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/labels"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/reference"
	"github.com/dsa/dsa/internal/table"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/linear"
)

const accuracy = 1e-6

// task is logistic regression with λ = 1 and no intercept on one file.
type task struct {
	path    string
	set     *dataset.Set
	minimum float64
}

func (d *driver) task(name string) task {
	if d.data == "" {
		log.Fatal("set DSA_DATA to the folder of public data sets; see docs/testing.md")
	}
	t := task{path: filepath.Join(d.data, name)}
	t.set = must(dataset.Load(context.Background(), t.path, dataset.Options{}))
	names, class, err := labels.Classes(t.set, nil, nil)
	check(err)
	optimum := must(reference.Optimum(context.Background(), kernel.Linear{Samples: t.set.Samples, Labels: labels.Signs(class, class, 1), Lambda: 1}, nil))
	t.minimum = t.objective(&linear.Model{Labels: names, Weights: [][]float64{optimum}, Intercepts: []float64{0}})
	return t
}

func (t task) objective(m *linear.Model) float64 {
	scores, value := must(m.Predict(t.set)).Scores.Data, floats.Dot(m.Weights[0], m.Weights[0])/2
	class := labels.Places(t.set, m.Labels)
	for i, sign := range labels.Signs(class, class, 1) {
		value += loss.Default().Value(scores[i], sign)
	}
	return value
}

func (t task) solvedBy(objective float64) bool { return objective-t.minimum <= accuracy*t.minimum }

// loosest returns a timing of solve at the loosest tolerance, from 10^first
// down in quarter decades, that reaches the accuracy. It is +Inf if none does.
func (t task) loosest(first float64, solve func(tol string) (seconds, objective float64)) func() float64 {
	for e := first; e >= -9; e -= 0.25 {
		tol := fmt.Sprintf("%.3g", math.Pow(10, e))
		if _, objective := solve(tol); t.solvedBy(objective) {
			return func() float64 { seconds, _ := solve(tol); return seconds }
		}
	}
	return func() float64 { return math.Inf(1) }
}

// sklearn is a running scikit-learn with a file loaded.
type sklearn struct {
	cmd *exec.Cmd
	in  io.WriteCloser
	out *bufio.Reader
}

func (d *driver) startSklearn(path string, threads int) sklearn {
	cmd := exec.Command(d.python, "bench/peers/fit/sklearn_peer.py", path)
	cmd.Env, cmd.Stderr = append(os.Environ(), fmt.Sprint("OPENBLAS_NUM_THREADS=", threads)), os.Stderr
	s := sklearn{cmd, must(cmd.StdinPipe()), bufio.NewReader(must(cmd.StdoutPipe()))}
	check(cmd.Start())
	return s
}

func (s sklearn) solver(name, layout string) func(tol string) (seconds, objective float64) {
	return func(tol string) (seconds, objective float64) {
		must(fmt.Fprintln(s.in, name, layout, tol))
		must(fmt.Fscanln(s.out, &seconds, &objective))
		if layout == "dense" { // let OpenBLAS's threads stop spinning before the next contender
			time.Sleep(100 * time.Millisecond)
		}
		return seconds, objective
	}
}

// fits compares train with scikit-learn, file reading aside.
func (d *driver) fits() {
	out := table.Table{{"data", "SAGA", "LIBLINEAR", "LIBLINEAR dual", "L-BFGS", "dsabench", "ratio", "certified"}}
	var ratios []float64
	for _, name := range []string{"a9a", "w8a", "ijcnn1.trn", "reuters.trn", "agaricus.txt.train"} {
		t := d.task(name)
		one, all := d.startSklearn(t.path, 1), d.startSklearn(t.path, runtime.NumCPU())
		train := func(tol string) (float64, float64) {
			r := d.ours("train --no-intercept --tol "+tol, t.path)
			return r.FitSeconds, r.Objective
		}
		contenders := []func() float64{
			t.loosest(-1, train), func() float64 { seconds, _ := train("1e-6"); return seconds },
			t.loosest(-1, one.solver("saga", "sparse")), t.loosest(-1, one.solver("liblinear", "sparse")),
			t.loosest(1, one.solver("liblinear-dual", "sparse")), t.loosest(1, one.solver("lbfgs", "sparse")),
		}
		if _, cols := t.set.Samples.Dims(); cols < 150 {
			contenders = append(contenders, t.loosest(1, all.solver("lbfgs", "dense")))
		}
		s := d.inTurns(contenders...)
		ratios = append(ratios, fastest(s[2:]).Median/s[0].Median)
		out.Add(name, cell(s[2], 1e-3), cell(s[3], 1e-3), cell(s[4], 1e-3), cell(fastest(s[5:]), 1e-3), cell(s[0], 1e-3), times(ratios[len(ratios)-1]), cell(s[1], 1e-3))
		for _, peer := range []sklearn{one, all} {
			check(peer.in.Close())
			check(peer.cmd.Wait())
		}
	}
	out.Add("geometric mean", "", "", "", "", "", geometricMean(ratios), "")
	fmt.Print("Milliseconds to a true gap of 1e-6.\n\n", out.Markdown())
}

func fastest(times []timing.Spread) timing.Spread {
	return slices.MinFunc(times, func(a, b timing.Spread) int { return cmp.Compare(a.Median, b.Median) })
}

// files compares whole processes, from a file to a model.
func (d *driver) files() {
	out, model := table.Table{{"data", "liblinear-train -s 0", "dsabench train", "ratio"}}, filepath.Join(d.scratch, "model")
	var ratios []float64
	for k, name := range []string{"a9a", "w8a", "ijcnn1.trn", "reuters.trn"} {
		t := d.task(name)
		// liblinear-train refuses a blank last line, which w8a has.
		text := append(bytes.TrimRight(must(os.ReadFile(t.path)), " \r\n"), '\n')
		t.path = filepath.Join(d.scratch, name)
		check(os.WriteFile(t.path, text, 0o600))
		s := d.inTurns(t.loosest(-1, func(tol string) (float64, float64) {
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

// exchanges counts what local steps save on 16 nodes.
func (d *driver) exchanges() {
	t := d.task("a9a")
	const network = " --nodes 16 --topology regular:4 "
	local := d.ours("train --no-intercept"+network, t.path)
	out := table.Table{{"method", "exchanges", "against train"}, {"train, certified", fmt.Sprint(local.Exchanges), ""}}
	for _, step := range []string{"", "--alpha 7e-5", "--alpha 1.4e-4"} {
		// Go on from a checkpoint, 2% further each time, until it is there.
		var r report
		state := filepath.Join(must(os.MkdirTemp(d.scratch, "")), "state")
		for iterations := 20_000; r.Iterations == 0 || !t.solvedBy(r.Objective); iterations += iterations / 50 {
			r = d.ours(fmt.Sprint("run --resume --iters ", iterations, network, step), "--data", t.path, "--checkpoint", state)
		}
		out.Add("run "+step, fmt.Sprint(r.Exchanges), fmt.Sprintf("%.0f×", float64(r.Exchanges)/float64(local.Exchanges)))
	}
	fmt.Print(out.Markdown())
}

// nodes shows what more nodes in one process cost.
func (d *driver) nodes() {
	out := table.Table{{"data", "1 node", "2 nodes", "8 nodes"}}
	for _, path := range []string{d.task("a9a").path, d.task("ijcnn1.trn").path, d.task("reuters.trn").path, d.sparseFile(1_000_000, 20, 20)} {
		var contenders []func() float64
		for _, nodes := range []string{"1", "2", "8"} {
			contenders = append(contenders, func() float64 { return d.ours("train --nodes "+nodes, path).FitSeconds })
		}
		s := d.inTurns(contenders...)
		out.Add(filepath.Base(path), cell(s[0], 1e-3), cell(s[1], 1e-3), cell(s[2], 1e-3))
	}
	fmt.Print("Milliseconds to fit with the default settings.\n\n", out.Markdown())
}
