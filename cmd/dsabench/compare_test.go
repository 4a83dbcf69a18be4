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

func TestAlphaAutoReportsAndTakesTheBestStep(t *testing.T) {
	const line = "run --iters 1500 --method "
	tuned, safe := result(t, line+"all --alpha auto"), result(t, line+"all --reference")
	for k, r := range tuned.Runs {
		again := result(t, fmt.Sprint(line, allMethods[k], " --reference --alpha ", r.Alpha))
		tried := r.AlphaSearch
		if len(tried) < 5 || r.Alpha <= tried[0].Alpha || r.Alpha >= tried[len(tried)-1].Alpha || again.Error != r.Error || r.Error > safe.Runs[k].Error {
			t.Errorf("%s: %+v, and with the default step an error of %g", allMethods[k], r, safe.Runs[k].Error)
		}
	}
	dsabench(t, "run --alpha auto --iters 100").want(t, exitDone, "step search")
}

func TestFourBitsTakeATenthOfTheBytes(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes 30,000 iterations")
	}
	r := result(t, "run --dim 256 --nodes 16 --lambda 500 --tol 1e-8 --compress 64,4")
	if whole, few := r.Runs[0], r.Runs[1]; 4*few.Iterations > 5*whole.Iterations || 10*few.Bytes > whole.Bytes || math.Abs(few.Objective/whole.Objective-1) > 1e-12 {
		t.Errorf("%+v, and with 64 bits %+v", few, whole)
	}
}

func TestBitWidthsAreCompared(t *testing.T) {
	inScratch(t)
	r := result(t, "run --dim 8 --compress 64,8,2 --consensus-step 0.25 --iters 100 --plot p.svg --trace t.csv")
	for k, bytes := range []float64{64, 10, 4} {
		if run := r.Runs[k]; 64*run.Bytes != bytes*r.Runs[0].Bytes || (run.ConsensusStep == 0.25) == (k == 0) {
			t.Errorf("%+v", run)
		}
	}
	wantPictures(t, "p.svg")
	if picture, trace := get(t, "p.svg"), get(t, "t.csv"); !strings.Contains(picture, "bytes delivered") || !strings.Contains(picture, "dsa, 8 bits") || !strings.HasSuffix(trace, ",2\n") {
		t.Errorf("the trace is %s", trace)
	}
}

// testdata/v1-compressed must never be written again. Its README has the command.
func TestACompressedCheckpointOpens(t *testing.T) {
	testenv.OK(t, os.CopyFS(".", os.DirFS(filepath.Join(inScratch(t), "testdata"))))
	const line = "run --data v1/samples.csv --ignore kind --label depth --loss squared --nodes 6 --alpha 1e-7 --iters 50 --method gt-saga --compress 5"
	got := dsabench(t, "--json "+line+" --resume --checkpoint v1-compressed/run.checkpoint").want(t, exitDone, "resumed from").fields(t)
	if want := result(t, line); math.Abs(got.Objective/want.Objective-1) > 1e-12 || got.Bytes != want.Bytes {
		t.Errorf("it goes on to %+v, and a fresh run to %+v", got, want)
	}
}

func TestUnevenColumnsAreNamedWhenTheBudgetRunsOut(t *testing.T) {
	inScratch(t)
	for scale, uneven := range map[float64]bool{3: false, 500: true, 0.002: true} {
		var text strings.Builder
		for k := range 40 { // the second column is all zeros
			fmt.Fprintf(&text, "%d 1:%g 3:%g\n", k%3%2, math.Sin(float64(k)), scale*math.Cos(float64(k)))
		}
		put(t, "data", text.String())
		o := dsabench(t, "run --data data --tol 1e-8 --iters 20 --method dsa,extra").want(t, exitShort)
		if said := strings.Count(o.stderr, "columns differ greatly") == 1 && strings.Contains(o.stderr, "train --gossip"); said != uneven {
			t.Errorf("with a scale of %g: %s", scale, o.stderr)
		}
	}
}
