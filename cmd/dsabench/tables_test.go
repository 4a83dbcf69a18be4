package main

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/dsa/dsa/internal/testenv"
)

const visits = `id,town,dose,smokes,day,outcome
a1,Lund,1.5,TRUE,13/01/2024,ill
a2,Ystad,,FALSE,02/03/2024,well
a3,Lund,0.5,FALSE,05/01/2024,well
a4,,2.5,TRUE,20/02/2024,ill
a5,Ystad,9,TRUE,01/01/2024,
a6,Ystad,1,FALSE,28/02/2024,ill
`

func TestPublicTables(t *testing.T) {
	for name, flags := range map[string]string{"adult.data": "", "telco.csv": "", "penguins.csv": "--label sex"} {
		o := dsabench(t, "train --json "+flags, testenv.Data(t, "tables/"+name)).want(t, exitDone)
		wantMinimum(t, o.fields(t).Objective, tableMinima[name])
		if strings.Contains(o.stderr, `left out "customerID"`) != (name == "telco.csv") || strings.Contains(o.stderr, "warning") {
			t.Errorf("%s: %s", name, o.stderr)
		}
	}
}

// tableMinima are for the logistic loss with λ = 1 and an intercept, by Newton's method.
var tableMinima = map[string]float64{"adult.data": 10309.658607, "telco.csv": 2915.8892531, "penguins.csv": 72.507675264}

func TestMixedTableFromTrainToPredict(t *testing.T) {
	inScratch(t)
	put(t, "train", visits)
	dsabench(t, "train train --model m").want(t, exitDone, "7 features from 4 columns", `left out "id"`, "left out 1 row", "smokes\n")
	dsabench(t, "run --data train --nodes 2 --iters 1").want(t, exitDone, "7 features")
	dsabench(t, "train train --strict").want(t, exitFailed, `"id"`, `"town"`, `"dose"`, `"smokes"`, `"day"`, "is missing")
	dsabench(t, "train train --liblinear-model l").want(t, exitFailed, "no place for the levels")
	dsabench(t, "predict train --model m").want(t, exitDone, "samples          6", "leave out 1 row", "accuracy")

	// The first two rows differ only in spelling, and in which unseen level they have.
	put(t, "new", "day,smokes,town,dose\n01/02/2024,TRUE,Malmö,1.375\n2024-02-01,true,Oslo,1.375\n,,,\n")
	o := dsabench(t, "predict new --model m --probabilities").want(t, exitDone, `2 in "town"`)
	if lines := strings.Fields(o.stdout); len(lines) != 4 || lines[1] != lines[2] {
		t.Errorf("%+v", o)
	}
	put(t, "more", visits+"a7,Oslo,2,TRUE,03/03/2024,well\n")
	wantMinimum(t, result(t, "train more --warm-start m").Objective, result(t, "train more --tol 1e-11").Objective)

	put(t, "weights", "2\n2\n2\n2\n100\n2\n")
	wantMinimum(t, result(t, "train train --sample-weights weights --lambda 2").Objective, 2*result(t, "train train --tol 1e-11").Objective)
}

func TestAModelOfNumbersStaysFormat1AndFillsGaps(t *testing.T) {
	inScratch(t)
	put(t, "train", "a,b\n1,1e9\n2,1e9\n6,1000000003\n")
	put(t, "y", "1\n2\n5\n")
	put(t, "new", "a,b\n3,1000000001\nNA,\n")
	dsabench(t, "train train --labels y --loss squared --model m").want(t, exitDone)
	dsabench(t, "train train --labels y --model y").want(t, exitUsage, "would overwrite")
	o := dsabench(t, "predict new --model m").want(t, exitDone, "training mean")
	if lines := strings.Fields(o.stdout); len(lines) != 2 || lines[0] != lines[1] || !strings.HasPrefix(get(t, "m"), `{"format":1,`) {
		t.Errorf("%+v from %s", o, get(t, "m"))
	}
	dsabench(t, "predict new --model m --strict").want(t, exitFailed, `"a"`, `"b"`)
}

func TestMeasurementsAreNoClasses(t *testing.T) {
	inScratch(t)
	var prices, letters strings.Builder
	for i := range 400 {
		fmt.Fprintf(&prices, "%d 1:1\n", 1000+i%40*50)
		fmt.Fprintf(&letters, "%d 1:1\n", 1+i%26)
	}
	for text, refused := range map[string]bool{"x,y\n51,120.5\n62,150.25\n80,210.75\n": true, prices.String(): true, letters.String(): false, "1 1:1\n2 1:2\n7 1:3\n": false} {
		put(t, "data", text)
		if o := dsabench(t, "train data"); (o.status == exitFailed) != refused || strings.Contains(o.stderr, "--loss squared") != refused {
			t.Errorf("%.30q: %s", text, o.stderr)
		}
	}
}

func TestLabelsThatTheModelLacksAreNamed(t *testing.T) {
	inScratch(t)
	put(t, "train", "x,y\n1.5,hi\n0.2,lo\n")
	put(t, "test", "x,y\n2.2,high\n0.1,low\n")
	dsabench(t, "train train --model m").want(t, exitDone)
	dsabench(t, "predict test --model m").want(t, exitFailed, `["high" "low"]`, `["hi" "lo"]`)
}

func TestShowRanksByEffect(t *testing.T) {
	inScratch(t)
	var text strings.Builder
	text.WriteString("small,large,y\n")
	for _, x := range [][2]float64{{-1, -1}, {-1, 1}, {1, -1}, {1, 1}} {
		fmt.Fprintf(&text, "%g,%g,%g\n", x[0]/100, 1e6+1000*x[1], x[0]-3*x[1])
	}
	put(t, "data", text.String())
	trained := dsabench(t, "train data --loss squared --lambda 0 --model m").want(t, exitDone).stdout
	var shown struct {
		Weights []struct {
			Feature        string
			Weight, Effect float64
		}
	}
	testenv.OK(t, json.Unmarshal([]byte(dsabench(t, "show m --json").want(t, exitDone).stdout), &shown))
	if w := shown.Weights; len(w) != 2 || w[0].Feature != "large" || math.Abs(w[0].Effect+3) > 1e-9 || math.Abs(w[1].Weight-100) > 1e-6 {
		t.Errorf("%+v", shown)
	}
	if _, table, _ := strings.Cut(dsabench(t, "show m").stdout, "\n\n"); !strings.HasSuffix(trained, table) || !strings.Contains(table, "-0.003  large") {
		t.Errorf("%s\n%s", trained, table)
	}

	put(t, "data", libsvm(90, 12, "a", "b", "c"))
	trained = dsabench(t, "train data --model m").want(t, exitDone, "and 26 more").stdout
	_, all, _ := strings.Cut(dsabench(t, "show m").stdout, "\n\n")
	if first := strings.Join(strings.Split(all, "\n")[:11], "\n"); !strings.Contains(trained, first) || !strings.Contains(all, "feature 12, for c") {
		t.Errorf("%s\n%s", trained, all)
	}
}

func TestNamesAreOnlyText(t *testing.T) {
	inScratch(t)
	put(t, "data", "=cmd(),\"@a\nb\",y\n1,p\x1b[2Jq,u\u009bv\n2,r\u202es,+w\n3,r\u202es,+w\n")
	for _, line := range []string{"train data --model m", "show m", "show m --json", "show m --csv", "predict data --model m --out -"} {
		if o := dsabench(t, line).want(t, exitDone); strings.ContainsAny(o.stdout+o.stderr, "\x1b\u009b\u202e") {
			t.Errorf("%s: %+q", line, o.stdout+o.stderr)
		}
	}
	rows := testenv.Must(csv.NewReader(strings.NewReader(dsabench(t, "show m --csv").stdout)).ReadAll())(t)
	var names []string
	for _, row := range rows[1:] {
		names = append(names, row[1])
	}
	if slices.Sort(names); !slices.Equal(names, []string{"'=cmd()", `'@a\u000ab=p\u001b[2Jq`, `'@a\u000ab=r\u202es`, "(intercept)"}) {
		t.Errorf("%q", names)
	}
}

func TestFormat2ModelOpens(t *testing.T) { wantSavedProbabilities(t, "v2-model") }
func TestFormat3ModelOpens(t *testing.T) { wantSavedProbabilities(t, "v3-model") }

func wantSavedProbabilities(t *testing.T, folder string) {
	withTestdata(t, folder)
	dsabench(t, "predict new.csv --model model.json --probabilities --out got").want(t, exitDone)
	read := func(name string) [][]string {
		return testenv.Must(csv.NewReader(strings.NewReader(get(t, name))).ReadAll())(t)
	}
	if !slices.EqualFunc(read("got"), read("probabilities.csv"), func(a, b []string) bool {
		return a[0] == b[0] && fmt.Sprintf("%.12s", a[1]) == fmt.Sprintf("%.12s", b[1])
	}) {
		t.Errorf("the probabilities are now\n%s", get(t, "got"))
	}
}
