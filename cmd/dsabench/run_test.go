package main

import (
	"encoding/csv"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/testenv"
)

func TestRunSolvesThePapersProblem(t *testing.T) {
	r := result(t, "run --reference --iters 30000")
	if r.Status != "done" || r.Iterations != 30000 || r.Nodes != 20 || len(r.X) != 2 || r.Steps <= 0 || r.Objective <= 0 ||
		!(r.Error > 0 && r.Error < 1e-22) || *r.Consensus > r.Error || !(r.Theory.Delta > 0 && r.Theory.Delta < r.Rate) {
		t.Errorf("%+v", r)
	}
	for _, flags := range []string{"--nodes 1", "--local-steps 5", "--shards by-label", "--shards shuffled", "--weights metropolis", "--topology torus"} {
		if other := result(t, "run --iters 30000 "+flags); other.Objective/r.Objective-1 > 1e-9 {
			t.Errorf("%s: the objective is %v, not %v", flags, other.Objective, r.Objective)
		}
	}
}

func TestRunOnPublicData(t *testing.T) {
	wantMinimum(t, result(t, "run --data", testenv.Data(t, "heart_scale"), "--topology", "file:"+testenv.Data(t, "graphs/karate.mtx")).Objective,
		minimum(t, "heart_scale logistic 1 0 no"))
	if testing.Short() || !backend.Available()[0].Fused {
		t.Skip("a million iterations on a9a need assembly, and no -short")
	}
	r := result(t, "run --nodes 16 --topology regular:4 --iters 1000000 --data", testenv.Data(t, "a9a"))
	if wantMinimum(t, r.Objective, minimum(t, "a9a logistic 1 0 no")); !strings.HasPrefix(r.Backend, "avx") {
		t.Errorf("the back end is %s", r.Backend)
	}
}

func TestRunComparesMethods(t *testing.T) {
	inScratch(t)
	put(t, "a<&>b", "1 2\n2 3\n") // the name goes into the plot's title
	r := result(t, "run --method all --iters 100 --trace t.csv --trace-every 40 --plot p.svg --topology file:a<&>b")
	rows := testenv.Must(csv.NewReader(strings.NewReader(get(t, "t.csv"))).ReadAll())(t)
	if len(r.Runs) != 6 || len(rows) != 1+6*4 || !slices.Equal(rows[8][:3], []string{"extra", "100", "50000"}) || rows[8][8] != fmt.Sprint(r.Runs[1].Error) {
		t.Errorf("%d runs, and the trace %q", len(r.Runs), rows)
	}
	wantPictures(t, "p.svg")
}

func TestDivergenceExitsOneWithAStepToTry(t *testing.T) {
	inScratch(t)
	for _, flags := range []string{"--alpha 1", "--alpha 50", "--alpha 1e300", "--alpha 1 --loss squared --plot p.png"} {
		o := dsabench(t, "run --json "+flags).want(t, exitFailed, "diverged")
		_, smaller, _ := strings.Cut(o.stderr, "try ")
		if o.fields(t).Status != "diverged" || result(t, "run "+flags[strings.Index(flags+" --loss", " --loss"):]+" --alpha "+smaller).Status != "done" {
			t.Errorf("%+v", o)
		}
	}
}

func TestAResumedRunAddsToItsTrace(t *testing.T) {
	inScratch(t)
	for _, iterations := range []string{"20", "40", "40"} {
		result(t, "run --checkpoint c --resume --trace t.csv --trace-every 10 --iters "+iterations)
	}
	if text := get(t, "t.csv"); strings.Count(text, "\n") != 6 || !strings.Contains(text, "dsa,10,") || !strings.Contains(text, "dsa,40,") {
		t.Error(text)
	}
}
