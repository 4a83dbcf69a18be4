package main

import (
	"encoding/csv"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dsa/dsa/internal/testenv"
)

func TestGossipFitsATableAsTrainDoesAndDrawsItsCourse(t *testing.T) {
	put(t, "trees.csv", get(t, filepath.Join(inScratch(t), "../../docs/trees.csv")))
	const line = "train trees.csv --ignore tag --standardize --tol 1e-10 "
	central := result(t, line+"--model central.json")
	r := result(t, line+"--gossip --shards by-label --drop 0.3 --awake 0.7 --model gossip.json --trace trace.csv --plot course.svg")
	if wantMinimum(t, r.Objective, central.Objective); r.Nodes != 16 || r.Collectives != 0 || r.Exchanges == 0 {
		t.Errorf("%+v", r)
	}
	if got, want := result(t, "predict trees.csv --model gossip.json"), result(t, "predict trees.csv --model central.json"); got.Accuracy != want.Accuracy {
		t.Errorf("the accuracy is %v, want %v", got.Accuracy, want.Accuracy)
	}
	wantPictures(t, "course.svg")
	rows := testenv.Must(csv.NewReader(strings.NewReader(get(t, "trace.csv"))).ReadAll())(t)
	first, last := numbersIn(t, strings.Join(rows[1], " ")), numbersIn(t, strings.Join(rows[len(rows)-1], " "))
	if fmt.Sprint(rows[0]) != "[exchanges bytes objective error]" || len(rows) != r.Exchanges+1 ||
		last[0] != float64(r.Exchanges) || last[1] != r.Bytes || first[3] < 0.1 || last[3] > 1e-10 {
		t.Errorf("%d rows of %v go from %v to %v: %+v", len(rows), rows[0], first, last, r)
	}
}

func TestGossipSaysWhoIsCutOff(t *testing.T) {
	inScratch(t)
	put(t, "data", libsvm(60, 4, "1", "-1"))
	dsabench(t, "train data --gossip --nodes 3 --topology line --drop 0.95").want(t, exitDone, "cut off from the others", "converged")
}

func TestGossipFlagsAreRefusedByName(t *testing.T) {
	inScratch(t)
	put(t, "data", libsvm(60, 4, "1", "-1"))
	for flags, says := range map[string]string{
		"--drop 0.1": "--drop needs --gossip", "--awake 0.5": "--awake needs --gossip", "--trace t.csv": "--trace needs --gossip", "--plot p.png": "or else --gossip",
		"--gossip --cv 3": "--cv cannot go with --gossip", "--gossip --mpi": "--mpi cannot", "--gossip --checkpoint c": "--checkpoint cannot",
		"--gossip --drop 1": "below 1", "--gossip --awake 0": "above 0", "--gossip --plot p.gif": ".png or .svg", "--gossip --trace data": "would overwrite data",
	} {
		dsabench(t, "train data "+flags).want(t, exitUsage, says)
	}
	if files := testenv.Must(os.ReadDir("."))(t); len(files) != 1 {
		t.Errorf("it wrote %v", files)
	}
}
