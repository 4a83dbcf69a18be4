package main

import (
	"math"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/dsa/dsa/internal/testenv"
)

// testdata/v1 and v2 were written by releases and must never be written again:
// every later release has to open them. Their READMEs have the commands.

func withVersion1(t *testing.T) {
	testenv.OK(t, os.CopyFS(".", os.DirFS(filepath.Join(inScratch(t), "testdata", "v1"))))
}

func TestVersion1ModelOpens(t *testing.T) {
	withVersion1(t)
	dsabench(t, "predict samples.csv --model model.json --out got").want(t, exitDone)
	if get(t, "got") != get(t, "labels.txt") {
		t.Errorf("the labels are now\n%s", get(t, "got"))
	}
}

func TestVersion1CheckpointsOpen(t *testing.T) {
	withVersion1(t)
	for state, line := range map[string]string{
		"run.checkpoint":     "run --data samples.csv --ignore kind --label depth --loss squared --nodes 6 --topology regular:3 --shards shuffled --iters 80",
		"tracker.checkpoint": "run --data samples.csv --ignore kind --label depth --loss squared --nodes 5 --method gt-saga --iters 80",
	} {
		got := dsabench(t, "--json "+line+" --resume --checkpoint "+state).want(t, exitDone, "resumed from").fields(t)
		if want := result(t, line); math.Abs(got.Objective/want.Objective-1) > 1e-12 {
			t.Errorf("%s goes on to %v, and a fresh run to %v", state, got.Objective, want.Objective)
		}
	}
	// It was interrupted in the second of three classes.
	got := dsabench(t, "train samples.csv --json --nodes 2 --resume --checkpoint train.checkpoint").want(t, exitDone, "resumed from").fields(t)
	wantMinimum(t, got.Objective, result(t, "train samples.csv --tol 1e-11").Objective)
}

func TestVersion2CheckpointOpens(t *testing.T) {
	testenv.OK(t, os.CopyFS(".", os.DirFS(filepath.Join(inScratch(t), "testdata"))))
	got := dsabench(t, "train v1/samples.csv --json --nodes 2 --resume --checkpoint v2/train.checkpoint").want(t, exitDone, "resumed from").fields(t)
	wantMinimum(t, got.Objective, result(t, "train v1/samples.csv --tol 1e-11").Objective)
}

func TestVersion1CheckpointsOf32BitBuildsOpenThere(t *testing.T) {
	testenv.OK(t, os.CopyFS(".", os.DirFS(filepath.Join(inScratch(t), "testdata"))))
	for state, line := range map[string]string{
		"run.checkpoint":   "run --data v1/samples.csv --ignore kind --label depth --loss squared --nodes 6 --iters 80",
		"train.checkpoint": "train v1/samples.csv --tol 1e-11",
	} {
		o := dsabench(t, "--json "+line+" --resume --checkpoint v1-32bit/"+state)
		if strconv.IntSize == 64 { // their digests cannot tell 1 from 2, so they are not trusted more widely
			o.want(t, exitFailed, "it has data")
			continue
		}
		wantMinimum(t, o.want(t, exitDone, "resumed from").fields(t).Objective, result(t, line).Objective)
	}
}
