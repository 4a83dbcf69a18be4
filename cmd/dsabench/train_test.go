package main

import (
	"encoding/json"
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/dsa/dsa/internal/testenv"
)

func TestTrainThenPredict(t *testing.T) {
	inScratch(t)
	put(t, "train.csv", "id;size;kind;age\n1;1,5;=cat;30\n2;2,5;=CAT;10\n3;8,5;dog;20\n4;9,5;dog;15\n5;1;=cat;12\n")
	r := result(t, "train train.csv --label kind --ignore id --model m.json")
	var file struct {
		Format          int
		Labels, Columns []string
		Weights         [][]float64
		Intercepts      []float64
	}
	testenv.OK(t, json.Unmarshal([]byte(get(t, "m.json")), &file))
	if r.Status != "converged" || !(r.Gap > 0 && r.Gap <= 1e-6) || r.Passes <= 0 || r.FitSeconds <= 0 || r.Nodes != 1 || file.Format != 1 ||
		!slices.Equal(file.Labels, []string{"=cat", "dog"}) || !slices.Equal(file.Columns, []string{"size", "age"}) || len(file.Weights[0]) != 2 || len(file.Intercepts) != 1 {
		t.Errorf("%+v, %+v", r, file)
	}
	dsabench(t, "predict train.csv --model m.json").want(t, exitDone, "accuracy         1\n", "log loss", "AUC")

	put(t, "new.csv", "age,size\n20,9\n20,1\n")
	if o := dsabench(t, "predict new.csv --model m.json").want(t, exitDone); o.stdout != "dog\n'=cat\n" {
		t.Errorf("%+v", o)
	}
	dsabench(t, "predict new.csv --model m.json --probabilities --out p.csv").want(t, exitDone)
	if text := get(t, "p.csv"); !strings.HasPrefix(text, "label,'=cat,dog\ndog,0.0") || !strings.Contains(text, "\n'=cat,0.9") {
		t.Error(text)
	}
}

func TestPredictKeepsTheIndexBaseAndIgnoresNewFeatures(t *testing.T) {
	inScratch(t)
	put(t, "train", "1 0:1\n1 0:2\n-1 1:1\n-1 1:2\n")
	put(t, "test", "-1 1:1 7:100\n")
	dsabench(t, "train train --no-intercept --model m").want(t, exitDone)
	dsabench(t, "predict test --model m").want(t, exitDone, "accuracy         1\n", "ignor")
}

func TestPredictFindsUnnamedColumnsWhereTrainingHadThem(t *testing.T) {
	inScratch(t)
	put(t, "train", "1,70,2.5,0\n0,71,-2.5,1\n1,72,3.5,1\n0,73,-1.5,0\n")
	put(t, "bare", "-2.5,1\n3.5,1\n")
	put(t, "unclear", "70,2.5,0\n")
	dsabench(t, "train train --label 1 --ignore 2 --model m").want(t, exitDone)
	dsabench(t, "predict train --model m").want(t, exitDone, "accuracy         1\n")
	dsabench(t, "predict bare --model m").want(t, exitDone, "0\n1\n")
	dsabench(t, "predict unclear --model m").want(t, exitFailed, "--label or --ignore")
}

func TestTrainOutcomes(t *testing.T) {
	inScratch(t)
	put(t, "data", libsvm(200, 6, "1", "2"))
	put(t, "twos", strings.Repeat("2\n", 200))
	o := dsabench(t, "train data --json --max-passes 3 --model m").want(t, exitShort, "--max-passes")
	if r := o.fields(t); r.Status != "out-of-budget" || r.Gap <= 1e-6 {
		t.Errorf("%+v", r)
	}
	want := result(t, "train data --warm-start m --tol 1e-9").Objective
	for _, flags := range []string{"--sample-weights twos", "--class-weight 1=2,2=2"} {
		wantMinimum(t, result(t, "train data --lambda 2 "+flags).Objective, 2*want*(1-1e-9))
	}
	dsabench(t, "train data --lambda 0").want(t, exitDone, "no bound")
	dsabench(t, "train data --loss squared --model m").want(t, exitDone)
	dsabench(t, "predict data --model m").want(t, exitDone, "RMSE")
}

func TestTrainSavesMessages(t *testing.T) {
	r := result(t, "train --no-intercept --nodes 16", testenv.Data(t, "a9a"))
	wantMinimum(t, r.Objective, minimum(t, "a9a logistic 1 0 no"))
	// With a thousand times as many, and a step near its best, the paper's method is not there yet.
	paper := result(t, "run --nodes 16 --topology regular:4 --alpha 1.4e-4 --data", testenv.Data(t, "a9a"), "--iters", fmt.Sprint(1000*(r.Exchanges+r.Collectives)))
	if paper.Objective/minimum(t, "a9a logistic 1 0 no")-1 <= 1e-6 {
		t.Errorf("%d exchanges and collectives, and the paper's method needs at most %d", r.Exchanges+r.Collectives, paper.Exchanges)
	}
}

func agreeWithLIBLINEAR(t *testing.T, train, test string) {
	t.Helper()
	liblinear := func(program string, args ...string) {
		if out, err := exec.Command(testenv.Program(t, program), args...).CombinedOutput(); err != nil {
			t.Fatalf("%s: %v\n%s", program, err, out)
		}
	}
	compare := func(what, ours string) {
		t.Helper()
		liblinear("liblinear-predict", test, "theirs", "their labels")
		dsabench(t, "predict --out our-labels --model "+ours, test).want(t, exitDone)
		if labels := get(t, "our-labels"); labels != get(t, "their labels") || len(slices.Compact(strings.Fields(labels))) < 10 {
			t.Errorf("%s: the labels differ, or are all alike", what)
		}
	}
	for _, flags := range []string{"", "--no-intercept", "--loss squared-hinge"} {
		dsabench(t, "train --model ours --liblinear-model theirs "+flags, train).want(t, exitDone)
		compare("train "+flags, "ours")
	}
	for _, flags := range []string{"-s 0", "-s 0 -B 2", "-s 2 -B 1", "-s 4 -e 1"} {
		liblinear("liblinear-train", append(strings.Fields(flags), train, "theirs")...)
		compare("liblinear-train "+flags, "theirs")
	}
}

func TestLIBLINEARGivesTheSameLabels(t *testing.T) {
	inScratch(t)
	for _, labels := range [][]string{{"0", "1"}, {"1", "0"}, {"-1", "+1"}, {"3", "1", "2"}} {
		put(t, "train", libsvm(300, 8, labels...))
		put(t, "test", libsvm(200, 10, labels...))
		agreeWithLIBLINEAR(t, "train", "test")
	}
	if !testing.Short() {
		agreeWithLIBLINEAR(t, testenv.Data(t, "a9a"), testenv.Data(t, "a9a.t"))
	}
}

func TestSeparableClassesExitThreeWithAModel(t *testing.T) {
	inScratch(t)
	put(t, "data", "x,y\n0.5,0\n1.5,0\n2.5,1\n4,1\n")
	if r := dsabench(t, "train data --json --lambda 0 --model m").want(t, exitShort, "separable", "--lambda").fields(t); r.Status != "separable" {
		t.Errorf("%+v", r)
	}
	dsabench(t, "predict data --model m").want(t, exitDone, "accuracy         1\n")
}

func TestTheHelpGivesLIBLINEARsC(t *testing.T) {
	inScratch(t)
	put(t, "data", libsvm(40, 3, "1", "-1"))
	if help := strings.Join(strings.Fields(dsabench(t, "train --help").stdout), " "); !strings.Contains(help, "C is 1/lambda, or 1/(2·lambda) for the squared loss") {
		t.Error(help)
	}
	for loss, flags := range map[string]string{"logistic": "-s 0 -c 0.1", "squared-hinge": "-s 2 -c 0.1", "squared": "-s 11 -p 0 -c 0.05"} {
		testenv.OK(t, exec.Command(testenv.Program(t, "liblinear-train"), strings.Fields(flags+" -e 1e-9 data theirs")...).Run())
		if r := result(t, "train data --no-intercept --lambda 10 --warm-start theirs --loss "+loss); r.Passes > 1 {
			t.Errorf("liblinear-train %s is not at the optimum: %+v", flags, r)
		}
	}
}

func TestLabelsThatAreCodedOtherwiseAreNotScored(t *testing.T) {
	inScratch(t)
	put(t, "data", "x,y\n-5,no\n5,yes\n")
	trained(t, "data")
	for rows, c := range map[string]struct {
		status int
		says   string
	}{
		"-5,no.\n5,yes.\n": {exitDone, "accuracy         1\n"}, "-5,no\n5,yes\n4,maybe\n6,yes\n": {exitDone, "accuracy         0.75\n"},
		"-5,no\n-4,no\n5,y\n": {exitFailed, "--label none"}, "-5,0\n5,1\n": {exitFailed, "--label none"},
	} {
		put(t, "new", "x,y\n"+rows)
		if dsabench(t, "predict new --model m --out got").want(t, c.status, c.says); !strings.HasPrefix(get(t, "got"), "no\n") {
			t.Errorf("%q: the predictions are lost", rows)
		}
		dsabench(t, "predict new --model m --label none").want(t, exitDone)
	}
}
