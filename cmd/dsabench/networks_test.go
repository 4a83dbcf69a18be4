package main

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dsa/dsa/internal/testenv"
)

func TestRealNetworksReachTheMinimum(t *testing.T) {
	for flags, row := range map[string]string{
		"--drop 0.45": "1 0", "--method nids": "1 0", "--method push-saga --directed --topology exponential": "1 0", "--l1 1 --lambda 0 --reference": "0 1",
		"--compress 2": "1 0", "--compress 3 --method extra": "1 0", "--compress 4 --method gt-saga": "1 0", "--compress 2 --method nids --l1 1 --lambda 0": "0 1",
	} {
		r, want := result(t, "run --nodes 11 --tol 1e-8 "+flags+" --data", testenv.Data(t, "heart_scale")), minimum(t, "heart_scale logistic "+row+" no")
		if r.Status != "converged" || math.Abs(r.Objective/want-1) > 1e-10 || *r.Consensus > 1e-14 || r.Error > 1e-11 {
			t.Errorf("%s: %+v, want %v", flags, r, want)
		}
	}
}

func TestItersIsABudgetWithTol(t *testing.T) {
	for _, flags := range []string{"--iters 50", "--iters 10000 --method dgd --reference"} {
		if r := dsabench(t, "run --json --tol 1e-8 "+flags).want(t, exitShort, "stopped short").fields(t); r.Status != "out-of-budget" || !strings.Contains(flags, fmt.Sprint(r.Iterations)) {
			t.Errorf("%s: %+v", flags, r)
		}
	}
	dsabench(t, "run --tol 1e-8 --iters 500 --method dgd,dsa --alpha 0.001,50").want(t, exitFailed, "dgd: stopped short", "dsa: the iterates diverged")
	if plain, traced := result(t, "run --tol 1e-8"), result(t, "run --tol 1e-8 --reference"); plain.Iterations != traced.Iterations || traced.Error > 1e-10 || traced.Rate == 0 {
		t.Errorf("%+v, and with --reference %+v", plain, traced)
	}
}

func TestDropRatesAreCompared(t *testing.T) {
	inScratch(t)
	r := result(t, "run --drop 0,0.25,0.5 --iters 1000 --plot p.svg --trace t.csv")
	for k, run := range r.Runs {
		if share := run.Bytes / r.Runs[0].Bytes; run.Exchanges != 1000 || math.Abs(share-1+0.25*float64(k)) > 0.01 {
			t.Errorf("%d exchanges deliver %v of the bytes", run.Exchanges, share)
		}
	}
	wantPictures(t, "p.svg")
	if picture, trace := get(t, "p.svg"), get(t, "t.csv"); len(r.Runs) != 3 || !strings.Contains(picture, "exchanges") || !strings.Contains(picture, "25% of links down") || !strings.HasSuffix(trace, ",0.5\n") {
		t.Errorf("%d runs, and the trace %s", len(r.Runs), trace)
	}
}

func TestUnsoundFlagsAreRefusedByName(t *testing.T) {
	for flags, want := range map[string]string{
		"--directed":                                         "use --method push-saga",
		"--directed --method push-saga,nids":                 "nids needs links that go both ways",
		"--directed --method push-saga --drop 0.1":           "--drop cannot go with --directed",
		"--directed --method push-saga --topology star":      "use cycle, exponential",
		"--directed --method push-saga --weights metropolis": "cannot go with --directed",
		"--method push-saga --l1 1":                          "--l1 cannot go with push-saga",
		"--drop 0.1,1":                                       "below 1, not 1",
		"--drop 10%":                                         "--drop takes numbers",
		"--drop 0,0.1 --iterates x":                          "one drop rate",
		"--compress 4 --drop 0,0.1":                          "--compress cannot go with --drop",
		"--compress 4 --method dsa,push-saga":                "--compress cannot go with push-saga",
		"--compress 4,32":                                    "from 2 to 16, or 64 for no compression, not 32",
		"--compress 2.5":                                     "whole numbers",
		"--compress 4,8 --checkpoint x":                      "number of bits",
		"--consensus-step 0.5":                               "needs --compress",
		"--compress 4 --consensus-step 0":                    "above 0 and at most 1",
		"--alpha auto --checkpoint x":                        "--alpha auto cannot go with --checkpoint",
		"--alpha auto,0.1":                                   "auto alone",
		"--l1 -1":                                            "L1 penalty",
		"--tol 0":                                            "--tol must be positive",
	} {
		dsabench(t, "run "+flags).want(t, exitUsage, want)
	}
}

func TestDirectedGraphsAreDescribed(t *testing.T) {
	inScratch(t)
	put(t, "loop", "a b\nb c\nc a\nb a\n")
	dsabench(t, "graph file:loop --directed").want(t, exitDone, "4 arcs, 2 of them with none back", "from 0.6667 to 1.333")
	dsabench(t, "graph cycle --directed --json").want(t, exitDone, `"edges":20`, `"max_in_degree":1`, `"assumption_1":false`)
	put(t, "path", "a b\nb c\n")
	dsabench(t, "run --directed --method push-saga --topology file:path").want(t, exitFailed, "not strongly connected", "without --directed")
}

// testdata/v1-networks must never be written again. Its README has the commands.
func TestCheckpointsOfRealNetworksOpen(t *testing.T) {
	testenv.OK(t, os.CopyFS(".", os.DirFS(filepath.Join(inScratch(t), "testdata"))))
	for state, flags := range map[string]string{"drop": "--drop 0.3 --l1 2", "nids": "--method nids", "push": "--method push-saga --directed --topology er:0.4"} {
		line := "run --data v1/samples.csv --ignore kind --label depth --loss squared --nodes 6 --alpha 1e-7 --iters 80 " + flags
		got := dsabench(t, "--json "+line+" --resume --checkpoint v1-networks/"+state+".checkpoint").want(t, exitDone, "resumed from").fields(t)
		if want := result(t, line); math.Abs(got.Objective/want.Objective-1) > 1e-12 || got.Bytes != want.Bytes {
			t.Errorf("%s goes on to %+v, and a fresh run to %+v", state, got, want)
		}
	}
	dsabench(t, "run --data v1/samples.csv --ignore kind --label depth --loss squared --nodes 6 --alpha 1e-7 --l1 2 --resume --checkpoint v1-networks/drop.checkpoint").
		want(t, exitFailed, "it has drop 0.3 and this run has unset")
}
