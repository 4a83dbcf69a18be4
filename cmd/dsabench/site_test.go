package main

import (
	"encoding/json"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/site"
)

// wards is a table with a column of each kind. Its ward "annex" is in two rows.
func wards(rows int, header bool) string {
	var out strings.Builder
	if header {
		out.WriteString("id,age,ward,fee,seen,smokes,stay,outcome\n")
	}
	for i := range rows {
		age, ward := fmt.Sprint(20+i*7%53), []string{"east", "west", `"day, care"`, "", "north"}[i%5]
		if i%11 == 3 {
			age = "NA"
		}
		if i == 1 || i == 2 {
			ward = "annex"
		}
		fmt.Fprintf(&out, "p-%dx,%s,%s,$%d.50,2024-%02d-%02d,%t,%d,%s\n", i, age, ward, 10+i*13%41, 1+i%12, 1+i%28, i%7 < 3, i*i%9, []string{"well", "ill", "gone"}[i*i%7%3])
	}
	return out.String()
}

func TestSiteTryGetsWhatTrainDoes(t *testing.T) {
	inScratch(t)
	t.Setenv("DSABENCH_AS_MAIN", "1")
	put(t, "named", wards(300, true))
	put(t, "unnamed", wards(300, false))
	put(t, "sparse", libsvm(300, 9, "1", "-1"))
	put(t, "weights", strings.Repeat("1\n2.5\n0.5\n3\n", 75))
	for k, line := range []string{
		"named --loss multinomial --standardize --balanced",
		"named --label stay --loss poisson --lambda 0.5 --sample-weights weights",
		"unnamed --header no --label 6 --ignore 4 --l1 0.1 --no-intercept",
		"sparse --lambda 0 --class-weight=-1=2",
	} {
		file, folder := strings.Fields(line)[0], fmt.Sprint("trial", k)
		o := dsabench(t, "--json site try --min-level-rows 1 --min-rows-per-weight 2 --model tried "+line+" --dir "+folder).want(t, exitDone, "all 3 sites have the same model")
		wantMinimum(t, o.fields(t).Objective, result(t, "train --tol 1e-11 "+line).Objective)
		dsabench(t, "predict --model tried "+file).want(t, exitDone)
		if get(t, "tried") != get(t, folder+"/site3/model.json") {
			t.Errorf("%s: --model is not the sites' model", line)
		}
		dsabench(t, "site try "+line+" --dir "+folder).want(t, exitUsage, folder+" is not empty")
	}
	dsabench(t, "site try named --label smokes --sites 2 --dir rare").want(t, exitDone, `count as unseen, and are read as all zeros: 1 of "ward"`, "exchanges")
	dsabench(t, "site try sparse --max-passes 1 --tol 1e-14 --dir short").want(t, exitShort, "raise max-passes")
	dsabench(t, "site try sparse --min-rows 200 --dir few").want(t, exitFailed, "site2 has 100 rows", "--min-rows")
	dsabench(t, "site try sparse --sites 1").want(t, exitUsage, "--sites")
	dsabench(t, "site try sparse --lambda=-1 --dir negative").want(t, exitUsage, "lambda")
}

func TestSiteKeyIsPrivateAndNeverReplaced(t *testing.T) {
	inScratch(t)
	public := strings.TrimSuffix(dsabench(t, "site key k").want(t, exitDone).stdout, "\n")
	private := get(t, "k")
	if mode := testenv.Must(os.Stat("k"))(t).Mode().Perm(); mode != 0o600 && runtime.GOOS != "windows" || strings.ContainsAny(public, " \n") {
		t.Errorf("the mode is %v, and it printed %q", mode, public)
	}
	dsabench(t, "site key k").want(t, exitFailed, "already exists", public)
	testenv.OK(t, os.Symlink("elsewhere", "link"))
	dsabench(t, "site key link").want(t, exitFailed, "already exists")
	if wantFiles(t, "k link"); get(t, "k") != private {
		t.Error("the key has changed")
	}
}

// twoSites writes a plan in which north only dials, and south never answers.
func twoSites(t *testing.T, options string) {
	inScratch(t)
	silent := testenv.Must(net.Listen("tcp", "127.0.0.1:0"))(t)
	t.Cleanup(func() { _ = silent.Close() })
	key := func(name string) string { return strings.TrimSpace(dsabench(t, "site key", name).stdout) }
	put(t, "plan", fmt.Sprintf("%s\n[[site]]\nname = 'north'\nkey = %q\n[[site]]\nname = 'south'\nkey = %q\naddress = '%s'\n", options, key("north"), key("south"), silent.Addr()))
}

func TestSiteCheckShowsWhatWouldBeSent(t *testing.T) {
	twoSites(t, "label = 'smokes'")
	put(t, "data", wards(100, true))
	const check = "site check plan --as north --data data"
	o := dsabench(t, check).want(t, exitDone, "100 rows", `ward: the levels "day, care" "east" "north" "west", but not 1 more`, "id: ids or names", `fee: numbers in "$"`, "14 weights")
	if strings.Contains(o.stdout, "annex") {
		t.Error("it would name a level of two rows:\n" + o.stdout)
	}
	var d site.Disclosure
	testenv.OK(t, json.Unmarshal([]byte(dsabench(t, check+" --json --min-level-rows 2").want(t, exitDone, `"annex"`).stdout), &d))
	if d.Weights != 15 || d.HessianWeights != 15 || d.Neighbours[0] != "south" {
		t.Errorf("%+v", d)
	}
	dsabench(t, check+" --min-rows 101").want(t, exitFailed, "joins only with at least 101", "ward")
	dsabench(t, check+" --min-rows-per-weight 8").want(t, exitFailed, "a Hessian of 14 weights")
	dsabench(t, check+" --min-rows=-1").want(t, exitUsage, "negative")
	dsabench(t, "site check plan --as nort --data data").want(t, exitUsage, `did you mean "north"`)
	put(t, "data", strings.Replace(wards(100, true), "smokes", "smoker", 1))
	dsabench(t, check).want(t, exitFailed, "no such column", "go in the plan")
	wantFiles(t, "data north plan south")
}

func TestSiteRunRefusesBeforeItConnects(t *testing.T) {
	twoSites(t, "")
	put(t, "data", libsvm(100, 3, "a", "b"))
	const run = "site run plan --as north --state state "
	dsabench(t, run+"--key south --data data").want(t, exitFailed, "south is not the key that the plan has for north")
	dsabench(t, run+"--key data --data data").want(t, exitFailed, "not a private key")
	put(t, "later", strings.Replace(get(t, "north"), "version 1", "version 10", 1))
	dsabench(t, run+"--key later --data data").want(t, exitFailed, "not a private key of version 1")
	dsabench(t, run+"--key north --data none").want(t, exitFailed, "none")
	dsabench(t, run+"--key north --data data --model north").want(t, exitUsage, "would overwrite north")
	dsabench(t, run+"--key north --data data --wait 0s").want(t, exitUsage, "--wait")
	if log := get(t, filepath.Join("state", "sent.log")); log != "" {
		t.Error("it has sent:\n" + log)
	}
}

func TestASitesProgressLine(t *testing.T) {
	since := time.Now().Add(-time.Minute)
	p := site.Progress{Gap: 3e-4, Exchanges: 12}
	waiting := site.Progress{Gap: 3e-4, Checked: true, Waiting: []site.Waiting{{Name: "east", Since: since}}}
	if got := siteProgressText(p) + "|" + siteProgressText(waiting); got != "gap about 3.0e-04, 12 exchanges|gap 3.0e-04, waiting for east since "+since.Format(time.TimeOnly) {
		t.Error(got)
	}
}
