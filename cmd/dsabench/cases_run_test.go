package main

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dsa/dsa/internal/testenv"
)

func TestColumnsOfOtherScalesAreNotConverged(t *testing.T) {
	const line = "run --data testdata/cases/scales.csv --loss squared --nodes 4 --topology cycle --lambda 0 --tol 1e-6"
	dsabench(t, line).want(t, exitShort, "out-of-budget", "columns differ greatly")
}

func TestARunThatDoesNotSettleExitsThree(t *testing.T) {
	for _, flags := range []string{
		"--alpha 0.2", "--alpha 0.2 --iters 100", "--alpha 0.05", "--alpha 0.05 --reference --iters 2000", "--alpha 0.06 --method decentralized-saga",
		"--alpha 0.09 --method dgd --iters 60", "--alpha 0.2 --method extra --l1 1", "--alpha 0.03 --method gt-saga", "--alpha 0.06 --method stochastic-extra",
	} {
		if r := dsabench(t, "run --json "+flags).want(t, exitShort, "had not settled", "; try ").fields(t); r.Status != "unsettled" || r.X == nil {
			t.Errorf("%s: %+v", flags, r)
		}
	}
	for iterations := 9900; iterations < 9940; iterations++ { // rounding decides where in its swing a run stops
		dsabench(t, fmt.Sprint("run --alpha 0.2 --backend gonum --iters ", iterations)).want(t, exitShort, "unsettled")
	}
	dsabench(t, "run --method extra,dsa --alpha 0.05").want(t, exitShort, "dsabench: dsa: the iterates had not settled", "done after")
	dsabench(t, "run --alpha 0.05 --iters 5000 --tol 1e-6").want(t, exitShort, "out-of-budget", "had not settled")
	inScratch(t)
	for _, iterations := range []string{"5000", "5010", "5010"} {
		dsabench(t, "run --alpha 0.035 --checkpoint c --resume --iters "+iterations).want(t, exitShort, "unsettled")
	}
}

func TestARunThatConvergesOrLevelsOffExitsZero(t *testing.T) {
	for _, flags := range []string{
		"--alpha 0.01", "--alpha 0.001 --iters 300", "--alpha 0.01 --topology line --nodes 200 --iters 2000", "--alpha 0.01 --decay 0.01",
		"--method all --alpha 0.005 --iters 3000", "--method all --alpha 0.01 --iters 100000", "--method all --alpha 0.005 --drop 0.3", "--method all --alpha 0.005 --iters 30",
		"--alpha 0.005 --nodes 50 --topology cycle --shards by-label --method dsa,extra,gt-saga --iters 500",
	} {
		if o := dsabench(t, "run "+flags).want(t, exitDone); o.stderr != "" {
			t.Errorf("%s: %q", flags, o.stderr)
		}
	}
}

func TestARunSaysHowFarItIsFromTheMinimum(t *testing.T) {
	least := result(t, "run --lambda 10 --tol 1e-12").Objective
	if r := result(t, "run --lambda 10 --iters 300"); r.Status != "done" || r.Gap < 1-least/r.Objective || r.Gap > 0.9 {
		t.Errorf("%+v, and the minimum is %v", r, least)
	}
	dsabench(t, "run --iters 300").want(t, exitDone, "a proved bound")
	dsabench(t, "run --iters 300 --lambda 0").want(t, exitDone, "no bound is proved")
	var r struct{ Gap, Gradient *float64 }
	o := dsabench(t, "run --json --data testdata/cases/scales.csv --loss squared --nodes 4 --lambda 0").want(t, exitDone)
	if testenv.OK(t, json.Unmarshal([]byte(o.stdout), &r)); r.Gap != nil || r.Gradient == nil || *r.Gradient < 0.1 {
		t.Error(o.stdout)
	}
}

func TestTheDefaultTopologyStaysSparse(t *testing.T) {
	dsabench(t, "run --iters 0").want(t, exitDone, "er:0.3: 20 nodes")
	for _, nodes := range []int{21, 1000, 1001} {
		line := fmt.Sprint("run --iters 0 --samples 2000 --nodes ", nodes)
		dsabench(t, line).want(t, exitDone, fmt.Sprintf("regular:6: %d nodes, %d edges", nodes, 3*nodes))
		dsabench(t, line+" --directed --method push-saga --alpha 1e-4").want(t, exitDone, "exponential")
	}
}

// testdata/v1-default-topology must never be written again. Its README has the commands.
func TestCheckpointsKeepTheirDefaultTopology(t *testing.T) {
	testenv.OK(t, os.CopyFS(".", os.DirFS(filepath.Join(inScratch(t), "testdata", "v1-default-topology"))))
	const small = "run --dim 1 --nodes 30 --samples 60"
	for state, line := range map[string]string{
		"run": "run --dim 1 --nodes 200 --samples 200", "directed": small + " --method push-saga --directed", "ranks": small,
	} {
		for _, iterations := range []string{" --iters 40", " --iters 60"} {
			var got outcome
			if resume := line + iterations + " --resume --checkpoint " + state + ".checkpoint"; state == "ranks" {
				got, _ = onTwoRanks(t, resume)
			} else {
				got = dsabench(t, resume+" --json").want(t, exitDone, "resumed from")
			}
			want := result(t, line+iterations+" --topology er:0.3")
			if r := got.fields(t); math.Abs(r.Objective/want.Objective-1) > 1e-12 || r.Bytes != want.Bytes || !strings.Contains(got.stdout, "er:0.3") {
				t.Errorf("%s goes on to %s, and a fresh run to %+v", state, got.stdout, want)
			}
		}
	}
	for k, flags := range []string{"", "--method push-saga", "--method push-saga --directed", "--method gt-saga --compress 4", "--local-steps 3"} {
		line := fmt.Sprint(small, " ", flags, " --resume --checkpoint new", k, " --iters ")
		dsabench(t, line+"5").want(t, exitDone)
		if o := dsabench(t, line+"10").want(t, exitDone, "resumed from"); strings.Contains(o.stdout, "er:0.3") {
			t.Error(o.stdout)
		}
	}
}

func TestAGraphFileIsReadOrRefusedWithWhatSettlesIt(t *testing.T) {
	inScratch(t)
	put(t, "latin", "a b\nb K\xf6ln\n")
	for _, line := range []string{"graph file:latin", "run --iters 1 --topology file:latin"} {
		dsabench(t, line).want(t, exitFailed, "latin:2:", "--encoding windows-1252")
		dsabench(t, line+" --encoding windows-1252").want(t, exitDone, "3 nodes, 2 edges")
		dsabench(t, line+" --encoding morse").want(t, exitUsage, "is not known")
	}
	const rows = "0,1,2\n1,2,3\n2,3,1\n3,4,1\n"
	put(t, "bare", rows)
	dsabench(t, "graph file:bare").want(t, exitFailed, "source,target")
	for header, size := range map[string]string{"source,target,weight\n": "5 nodes, 4 edges", "id,source,target\n": "4 nodes, 4 edges"} {
		put(t, "headed", header+rows)
		dsabench(t, "graph file:headed").want(t, exitDone, size)
	}
}
