package main

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/linear"
)

// pathFields is the JSON of a path, spelled out as fields is.
type pathFields struct {
	Status                string
	Lambda, L1, Objective float64
	Path                  []struct {
		Lambda, L1, Objective, Gap float64
		Nonzeros                   int
		HeldOut                    *float64 `json:"held_out_loss"`
		StandardError              *float64 `json:"standard_error"`
	}
}

func (o outcome) path(t *testing.T) (f pathFields) {
	t.Helper()
	testenv.OK(t, json.Unmarshal([]byte(o.stdout), &f))
	return f
}

func TestCrossValidationWritesTheBestModelAndItsPlot(t *testing.T) {
	inScratch(t)
	var text strings.Builder
	text.WriteString("girth,<noise>,kind\n")
	for i := range 90 {
		fmt.Fprintf(&text, "%d,%d,%s\n", 10*(i%2)+i*7%19, i*i%11, []string{"ash", "elm"}[i%2])
	}
	put(t, "data.csv", text.String())
	r := dsabench(t, "train data.csv --json --cv 3 --l1-ratio 0.75 --standardize --model m --plot p.svg").want(t, exitDone).path(t)
	m, best := testenv.Must(linear.Load("m"))(t), r.Path[0]
	for _, p := range r.Path {
		if *p.HeldOut < *best.HeldOut {
			best = p
		}
	}
	if len(r.Path) != 50 || r.Path[0].Nonzeros != 0 || best.Nonzeros == 0 || !(*best.StandardError > 0) || !m.Standardized ||
		r.L1 != best.L1 || r.Lambda != best.Lambda || m.L1 != best.L1 || r.Objective != best.Objective {
		t.Errorf("%+v, %+v", r, m)
	}
	wantMinimum(t, r.Objective, result(t, fmt.Sprint("train data.csv --standardize --tol 1e-11 --lambda ", r.Lambda, " --l1 ", r.L1)).Objective)
	for _, want := range []string{">girth<", "&lt;noise&gt;", "mean over 3 folds", "Elastic-net path for kind in data.csv"} {
		if !strings.Contains(get(t, "p.svg"), want) {
			t.Errorf("the plot lacks %s", want)
		}
	}
	dsabench(t, "train data.csv --cv 50 --path-points 2 --path-min-ratio 0.5").want(t, exitDone, "  best\n", `class "ash" has 45`, "weakest penalty")
	if r = dsabench(t, "train data.csv --json --path --path-points 3 --plot p.png").want(t, exitDone).path(t); r.Lambda != r.Path[2].Lambda || r.L1 != 0 || r.Path[2].HeldOut != nil {
		t.Errorf("%+v", r)
	}
	dsabench(t, "train data.csv --path --path-points 3 --max-passes 1").want(t, exitShort, "of 3 fits", "out-of-budget")
}

func TestFlagsOfPathsAndCountsThatMakeNoSense(t *testing.T) {
	inScratch(t)
	put(t, "data", "x,n\n1,2\n2,0\n3,-1\n")
	for flags, text := range map[string]string{
		"--path --lambda 1": "cannot go with --path", "--cv 3 --l1 2": "cannot go with --path", "--plot p.png": "needs --path", "--l1-ratio 1": "needs --path",
		"--cv 0": "at least 2", "--path --l1-ratio 2": "from 0 to 1", "--path --path-points 0": "at least 2", "--path --path-min-ratio 0": "between 0 and 1",
		"--path --plot p.pdf": ".png or .svg", "--path --plot p.png --model p.png": "would overwrite", "--offset x": "needs --loss poisson",
		"--loss multinomial --liblinear-model m": "no place for the multinomial", "--loss poison": "poisson",
	} {
		dsabench(t, "train data "+flags).want(t, exitUsage, text)
	}
	dsabench(t, "train data --loss poisson").want(t, exitFailed, "data:4: the count -1 is negative")
	put(t, "data", "x,days,n\n1,365,2\n2,30,0\n3,200,1\n")
	dsabench(t, "train data --loss poisson --offset days").want(t, exitFailed, "look like exposures")
	dsabench(t, "run --loss poisson").want(t, exitUsage, "is for train")
	wantFiles(t, "data")
}

func withPathFixtures(t *testing.T) {
	testenv.OK(t, os.CopyFS(".", os.DirFS(filepath.Join(inScratch(t), "testdata"))))
	t.Chdir("v2-path")
}

// wantSameNumbers lets the last digits differ.
func wantSameNumbers(t *testing.T, got, want string) {
	t.Helper()
	cells := func(name string) []string { return strings.Fields(strings.ReplaceAll(get(t, name), ",", " ")) }
	if !slices.EqualFunc(cells(got), cells(want), func(a, b string) bool {
		x, err := strconv.ParseFloat(a, 64)
		y, _ := strconv.ParseFloat(b, 64)
		return a == b || err == nil && math.Abs(x/y-1) < 1e-10
	}) {
		t.Errorf("%s is now\n%s", want, get(t, got))
	}
}

func TestModelsOfClassesAndCountsOpen(t *testing.T) {
	withPathFixtures(t)
	dsabench(t, "predict claims.csv --model poisson.json --out got --json").want(t, exitDone, `"deviance":1.2688`)
	wantSameNumbers(t, "got", "means.txt")
	dsabench(t, "predict ../v1/samples.csv --model multinomial.json --probabilities --out got").want(t, exitDone, "log loss         0.1788")
	wantSameNumbers(t, "got", "probabilities.csv")
	dsabench(t, "show multinomial.json").want(t, exitDone, "fitted jointly", "for elm")

	put(t, "new.csv", "region,age\nsouth,30\nsouth,-1e6\n")
	dsabench(t, "predict new.csv --model poisson.json").want(t, exitFailed, `"log_years"`)
	dsabench(t, "predict new.csv --model poisson.json --offset none").want(t, exitDone, "2.065", "overflows in 1 row")
	put(t, "old.json", strings.Replace(get(t, "multinomial.json"), `"format":2`, `"format":1`, 1))
	dsabench(t, "show old.json").want(t, exitFailed, "needs format 2")
	dsabench(t, "train ../v1/samples.csv --loss multinomial --warm-start multinomial.json --model new.json").want(t, exitDone, "after 1.0 passes")
	if !strings.HasPrefix(get(t, "new.json"), `{"format":2,`) {
		t.Error(get(t, "new.json"))
	}
}

func TestACheckpointOfAPathOpens(t *testing.T) {
	withPathFixtures(t)
	const line = "train ../v1/samples.csv --json --loss multinomial --standardize --cv 3 --l1-ratio 0.5 --path-points 5"
	got, want := dsabench(t, line+" --resume --checkpoint path.checkpoint").want(t, exitDone, "resumed from").path(t), dsabench(t, line+" --tol 1e-11").path(t)
	for k, p := range want.Path {
		if wantMinimum(t, got.Path[k].Objective, p.Objective); math.Abs(*got.Path[k].HeldOut / *p.HeldOut - 1) > 1e-2 {
			t.Errorf("point %d has the held-out loss %v, want %v", k, *got.Path[k].HeldOut, *p.HeldOut)
		}
	}
}
