package main

import (
	"encoding/csv"
	"encoding/json"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/linear"
)

// coefficient is the JSON that outside scripts rely on.
type coefficient struct {
	Class, Feature                    string
	Estimate, Statistic, P, Low, High *float64
	StandardError                     *float64 `json:"standard_error"`
	Aliased                           bool
}

func (o outcome) coefficients(t *testing.T) []coefficient {
	t.Helper()
	var report struct{ Coefficients []coefficient }
	testenv.OK(t, json.Unmarshal([]byte(o.stdout), &report))
	return report.Coefficients
}

// study is a line of train's arguments, and R's table for it.
type study struct {
	line  string
	whole []float64 // as the heading of figures.tsv lists them
	rows  [][]string
}

// studies moves the test to a copy of their folder.
func studies(t *testing.T) (list []study) {
	withTestdata(t, "")
	t.Chdir("inference")
	for _, block := range strings.Split(strings.TrimSpace(get(t, "figures.tsv")), "\n\n")[1:] {
		lines := strings.Split(block, "\n")
		s := study{line: lines[0], whole: numbersIn(t, lines[1])}
		for _, line := range lines[2:] {
			s.rows = append(s.rows, strings.Split(line, "\t"))
		}
		list = append(list, s)
	}
	return list
}

// wantTable takes a way to run the line. R does not list what is aliased.
func (s study) wantTable(t *testing.T, run func(line string) outcome) {
	t.Helper()
	line := s.line
	if file, flags, _ := strings.Cut(line, " "); !strings.HasSuffix(file, ".csv") || strings.HasPrefix(file, "tables/") {
		line = testenv.Data(t, file) + " " + flags
	}
	worst := 0.0
	check := func(what string, ratios ...float64) {
		for at, ratio := range ratios {
			if worst = max(worst, math.Abs(ratio-1)); !(math.Abs(ratio-1) <= 1e-5) {
				t.Errorf("%s: figure %d is %v times R's", what, at, ratio)
			}
		}
	}
	for n, kind := range []string{"model", "robust"} {
		if kind == "model" && strings.Contains(line, "--groups") {
			continue
		}
		o := run(line + " --model m --standard-errors " + kind)
		got := slices.DeleteFunc(o.coefficients(t), func(c coefficient) bool { return c.Aliased && c.Estimate == nil })
		if len(got) != len(s.rows) {
			t.Fatalf("%d coefficients, and R has %d", len(got), len(s.rows))
		}
		for k, row := range s.rows {
			c, all := got[k], numbersIn(t, strings.Join(row[2:], " "))
			if c.Class != row[0] || c.Feature != row[1] || c.StandardError == nil {
				t.Fatalf("got %+v, and R has %q", c, row)
			}
			estimate, se, p, low := all[0], all[1+3*n], all[2+3*n], all[3+3*n]
			if check(kind+", "+c.Feature, *c.Estimate/estimate, *c.StandardError/se, 1+(*c.Low-low)/(math.Abs(estimate)+se)); p > 1e-300 {
				check(kind+", p of "+c.Feature, 1+math.Log(*c.P/p)/(1-math.Log(p))) // the logarithm of a tiny p is as sensitive as z²
			}
		}
		in := testenv.Must(linear.Load("m"))(t).Inference
		scale := *got[0].StandardError * *got[1].StandardError
		check(kind, float64(in.RowsUsed)/s.whole[0], in.LogLikelihood/s.whole[2], 1+(in.Covariance[0][1]-s.whole[3+n])/scale)
		if dealt := strings.Contains(o.stderr, "sites on loopback"); in.RowsLeftOut != int(s.whole[1]) && !dealt { // a trial deals out only what was read
			t.Errorf("%d rows were left out, and by R %v", in.RowsLeftOut, s.whole[1])
		}
	}
	t.Logf("within %.1e of R", worst)
}

func TestTablesAreThoseOfR(t *testing.T) {
	for _, s := range studies(t) {
		for _, way := range []string{"", "--nodes 3 --threads 1 --tol 1e-2", "--gossip --nodes 5 --drop 0.2 --shards by-label", "on ranks"} {
			t.Run(s.line+" "+way, func(t *testing.T) {
				s.wantTable(t, func(line string) outcome {
					if way == "on ranks" {
						first, _ := onTwoRanks(t, "train "+line)
						return first
					}
					return dsabench(t, "--json train "+line+" "+way).want(t, exitDone)
				})
			})
		}
	}
}

func TestFourSitesGiveTheTableOfThePooledFile(t *testing.T) {
	t.Setenv("DSABENCH_AS_MAIN", "1")
	for _, s := range studies(t) {
		if strings.Contains(s.line, "--groups=clinic") || strings.HasSuffix(s.line, "--ignore=customerID") || strings.HasPrefix(s.line, "german") || strings.HasPrefix(s.line, "gaps") {
			t.Run(s.line, func(t *testing.T) {
				s.wantTable(t, func(line string) outcome {
					return dsabench(t, "--json site try --sites 4 --min-rows-per-weight 1 "+line, "--dir", t.TempDir()).want(t, exitDone)
				})
			})
		}
	}
}

func TestMPIGivesTheTableOfR(t *testing.T) {
	needMPI(t)
	studies(t)[1].wantTable(t, func(line string) outcome { return ranks(t, 3, "train "+line).wait().want(t, exitDone) })
}

const relapses = "study.csv --label relapse --ignore visits,pain,course,clinic,weight "

func TestTheModelKeepsItsTable(t *testing.T) {
	withTestdata(t, "inference")
	for line, says := range map[string][]string{
		relapses: {"odds ratio", "  z  ", "model-based", "aliased", "compared with arm=high"},
		"study.csv --label pain --ignore visits,course --groups clinic --loss squared --standard-errors robust": {"  t  ", "59 degrees of freedom", "clustered in 60 groups"},
		"study.csv --label course --ignore clinic --loss multinomial":                                           {"arm=low, for same", "compared with better"},
		"study.csv --label course --ignore clinic":                                                              {"(intercept), for better"},
		"study.csv --label visits --ignore clinic --exposure years --loss poisson":                              {"rate ratio"},
	} {
		line = "train --standard-errors model --model m " + line
		_, table, _ := strings.Cut(dsabench(t, line).want(t, exitDone, says...).stdout, "\nerrors ")
		dsabench(t, "show m").want(t, exitDone, table)
		_, kept, _ := strings.Cut(dsabench(t, "show m --json").stdout, `"standard_errors"`)
		dsabench(t, line+" --json").want(t, exitDone, `"standard_errors"`+kept)
		dsabench(t, "show m --plot forest.svg").want(t, exitDone)
		if plot := get(t, "forest.svg"); !strings.Contains(plot, "arm=placebo") || strings.Contains(plot, "intercept") || strings.Contains(plot, ">change") {
			t.Errorf("%s: the plot has the wrong rows", line)
		}
		records := testenv.Must(csv.NewReader(strings.NewReader(dsabench(t, "show m --csv").stdout)).ReadAll())(t)
		if last := records[len(records)-1]; records[0][4] != "standard_error" || !strings.Contains(kept, `"standard_error":`+last[4]+",") {
			t.Errorf("%s: the CSV ends with %q", line, last)
		}
	}
	trained(t, relapses)
	dsabench(t, "show m --plot none.png").want(t, exitFailed, "--standard-errors")
	dsabench(t, "show m --plot none.pdf").want(t, exitUsage, ".png or .svg")
}

func TestStandardErrorsAreRefusedWithTheReason(t *testing.T) {
	withTestdata(t, "inference")
	for flags, says := range map[string]string{
		"--lambda 1": "a penalty biases", "--l1 0.1": "a penalty biases", "--cv 3": "has a penalty", "--path": "has a penalty",
		"--loss squared-hinge": "likelihood", "--standard-errors hc3": "model or robust", "--exposure years": "needs --loss poisson",
		"--groups clinic": "robust", "--balanced": "robust", "--class-weight yes=2": "robust",
		"--positive maybe": "no, yes", "--reference-level arm=none": "high, low", "--reference-level born=1950": "no column of levels",
		"--reference-level arm": "COL=LEVEL", "--reference-level relapse=no --positive no": "not both",
	} {
		dsabench(t, "train --standard-errors model "+relapses+flags).want(t, exitUsage, says)
	}
	put(t, "wide", "1 1:1 3000:2\n-1 2:1\n")
	for _, way := range []string{"", " --gossip --nodes 2"} {
		dsabench(t, "train wide --standard-errors model --model m"+way).want(t, exitFailed, "a Hessian of all 3000 weights", "at most 2048")
	}
	if _, err := os.Stat("m"); err == nil {
		t.Error("a refusal wrote a model")
	}
	dsabench(t, "site try study.csv --label relapse --ignore clinic --groups stage --sites 4").want(t, exitFailed, "fewer groups")
}

func TestWarningsSayWhatToDoubt(t *testing.T) {
	withTestdata(t, "inference")
	put(t, "apart", "x,y\n1,a\n2,a\n3,b\n4,b\n")
	put(t, "line", "x,y\n1000.1,0.31\n1000.7,0.37\n1000.3,0.33\n1002.9,0.59\n1001.3,0.43\n")
	put(t, "flat", "x,y\n4,7\n1,7\n3,7\n9,7\n")
	put(t, "short", "x,y\n1,2\n2,5\n")
	for _, c := range []struct {
		line, says string
		status     int
	}{
		{"apart", "warning: separation", exitShort},
		{"short --loss squared", "no more samples than coefficients", exitDone},
		{"line --loss squared", "the fit is perfect", exitDone},
		{"line --loss squared --standard-errors robust --gossip --nodes 2", "the fit is perfect", exitDone},
		{"flat --loss squared", "the fit is perfect", exitDone},
		{"flat --loss poisson --standard-errors robust", "do not differ", exitDone},
		{relapses + "--max-passes 1", "did not reach the optimum", exitShort},
	} {
		testenv.OK(t, os.RemoveAll("m"))
		for _, got := range dsabench(t, "--json train --standard-errors model --model m "+c.line).want(t, c.status, c.says).coefficients(t) {
			if got.StandardError != nil || got.P != nil || got.Low != nil {
				t.Errorf("%s: %s has an interval", c.line, got.Feature)
			}
		}
		dsabench(t, "show m").want(t, exitDone, c.says)
		dsabench(t, "show m --plot none.png").want(t, exitFailed, "could give none")
	}
	const counts = "train study.csv --loss poisson --label visits --ignore clinic --exposure years --standard-errors "
	dsabench(t, counts+"model").want(t, exitDone, "overdispersed", "use robust")
	dsabench(t, counts+"robust --groups stage").want(t, exitDone, "more groups than estimates")
	if o := dsabench(t, counts+"robust"); strings.Contains(o.stderr, "warning") {
		t.Error(o.stderr)
	}
}

func TestClaimsNeedTheirExposure(t *testing.T) {
	withTestdata(t, "cases")
	const line = "train claims.csv --loss poisson --model m "
	dsabench(t, line+"--offset years").want(t, exitFailed, "the offsets look like exposures", "--exposure years")
	if o := dsabench(t, line+"--exposure years --standard-errors model").want(t, exitDone, "0.6032929", "0.0953494"); strings.Contains(o.stderr, "warning") {
		t.Error(o.stderr)
	}
	put(t, "new", "years,young\n1,0\n2.5,0\n")
	put(t, "other", "young,span\n0,1\n0,2.5\n")
	for flags, ratio := range map[string]float64{"new": 2.5, "other --exposure span": 2.5, "other --offset span": math.Exp(1.5), "new --exposure none": 1} {
		if means := numbersIn(t, dsabench(t, "predict --model m "+flags).want(t, exitDone).stdout); math.Abs(means[1]/means[0]-ratio) > 1e-12 {
			t.Errorf("%s: the means are %v", flags, means)
		}
	}
	dsabench(t, "predict --model m other").want(t, exitFailed, `its exposure column "years"`)
}

func TestVisitsOfOnePatientStayInOneFold(t *testing.T) {
	withTestdata(t, "cases")
	least := func(o outcome) float64 {
		var r struct{ Path []pointReport }
		testenv.OK(t, json.Unmarshal([]byte(o.stdout), &r))
		loss := math.Inf(1)
		for _, point := range r.Path {
			loss = min(loss, *point.HeldOut)
		}
		return loss
	}
	const line = "train visits.csv --ignore patient --cv 5 --path-points 8"
	onRanks, _ := onTwoRanks(t, line+" --groups patient")
	leaky, grouped := least(dsabench(t, line+" --json")), least(dsabench(t, line+" --json --groups patient"))
	if leaky > 0.1 || grouped < 0.5 || math.Abs(least(onRanks)-grouped) > 1e-3 {
		t.Errorf("the held-out loss is %v, and by groups %v, or on ranks %v", leaky, grouped, least(onRanks))
	}
}

func TestASiteSaysWhatStandardErrorsWouldSend(t *testing.T) {
	twoSites(t, "label = 'smokes'\ngroups = 'stay'\nstandard-errors = 'robust'")
	put(t, "data", wards(100, true))
	dsabench(t, "site check plan --as north --data data").want(t, exitDone, "that it has 4 groups", "no group's name")
	put(t, "weights", strings.Repeat("0\n1\n1\n", 33)+"0\n") // which leaves no stay of 0
	dsabench(t, "site check plan --as north --data data --sample-weights weights").want(t, exitDone, "that it has 3 groups")
	twoSites(t, "standard-errors = 'model'")
	put(t, "data", libsvm(30, 1500, "1", "-1"))
	dsabench(t, "site check plan --as north --data data").want(t, exitFailed, "a Hessian of 1501 weights")
	for options, says := range map[string]string{"standard-errors = 'model'\nlambda = 1": "a penalty biases", "exposure = 'stay'": `needs loss = "poisson"`} {
		twoSites(t, options)
		if o := dsabench(t, "site check plan --as north --data data"); o.status == exitDone || !strings.Contains(o.stderr, says) {
			t.Errorf("%s: %s", options, o.stderr)
		}
	}
}

func TestFormat4ModelOpens(t *testing.T) {
	withTestdata(t, "v4-model")
	put(t, "shown", dsabench(t, "show model.json --csv").want(t, exitDone, "only 12 groups").stdout)
	wantSameNumbers(t, "shown", "table.csv")
	dsabench(t, "predict new.csv --model model.json --out got").want(t, exitDone)
	wantSameNumbers(t, "got", "means.txt")
}
