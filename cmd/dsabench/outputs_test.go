package main

import (
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/alecthomas/kong"

	"github.com/dsa/dsa/internal/testenv"
)

func contents(t *testing.T) map[string]string {
	all := map[string]string{}
	testenv.OK(t, filepath.WalkDir(".", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() {
			all[path] = get(t, path)
		}
		return err
	}))
	return all
}

func TestNoOutputDestroysAnInputOrAnotherOutput(t *testing.T) {
	twoSites(t, "sample-weights = 'weights'")
	put(t, "data", libsvm(30, 4, "1", "2"))
	put(t, "weights", strings.Repeat("1\n", 30))
	put(t, "edges", "0 1\n1 2\n")
	put(t, "c.rank1", get(t, "data"))
	put(t, "m.unfinished", get(t, "data"))
	dsabench(t, "train data --model start").want(t, exitDone)
	testenv.OK(t, os.Mkdir("state", 0o700))
	put(t, "state/fit.state", "kept")
	testenv.OK(t, os.Symlink("state", "link"))
	const siteRun = "site run plan --as north --key north --data data --wait 1ms "
	before := contents(t)
	for _, line := range []string{
		"site key k --memprofile k", "site key k --cpuprofile ./k", "info --cpuprofile p --memprofile p",
		"site check plan --as north --data data --cpuprofile data", "site check plan --as north --data data --memprofile weights",
		siteRun + "--state state --model weights", siteRun + "--state state --model link/fit.state", siteRun + "--state new --model new/sent.log",
		siteRun + "--state state --memprofile state/lock", siteRun + "--state new --model new", siteRun + "--state state --cpuprofile north",
		"site try absent --model m --cpuprofile m", "site try data --sites 1 --memprofile data", "site try data --dir new --model new/site1/private.key",
		"train data --warm-start start --cpuprofile start", "train data --gossip --warm-start start --trace start", "train data --warm-start start --checkpoint start",
		"train data --sample-weights weights --gossip --trace weights", "train data --topology file:edges --model edges",
		"train m.unfinished --model m", "train c.rank1 --checkpoint c", "train data --checkpoint c --model c.old1", "train data --model x --liblinear-model x",
		"run --data data --cpuprofile data", "graph file:edges --memprofile edges", "show start --cpuprofile start", "predict data --model start --out start",
		"paper --out new --cpuprofile new/methods.csv", "perf --plot p.png --memprofile p.png",
	} {
		t.Run(line, func(t *testing.T) {
			dsabench(t, line).want(t, exitUsage, "would overwrite")
			if !maps.Equal(contents(t), before) {
				t.Error("a file has changed")
			}
		})
	}
	dsabench(t, "train data --warm-start start --model start").want(t, exitDone)
}

func TestEveryFileOfACommandIsChecked(t *testing.T) {
	var visit func(node *kong.Node)
	visit = func(node *kong.Node) {
		for _, child := range node.Children {
			visit(child)
		}
		if len(node.Children) > 0 {
			return
		}
		values := slices.Clone(node.Positional)
		for _, flag := range node.Flags {
			if flag.PlaceHolder == "FILE" || flag.PlaceHolder == "DIR" {
				values = append(values, flag.Value)
			}
		}
		for _, v := range values {
			v.Target.Set(reflect.ValueOf("file:its path"))
			if !slices.ContainsFunc(node.Target.Addr().Interface().(command).files(), func(f file) bool { return strings.HasSuffix(f.path, "its path") }) {
				t.Errorf("%s does not list %s", node.Name, v.Name)
			}
			v.Target.SetZero()
		}
	}
	visit(newParser(new(commandLine)).Model.Node)
}

func TestAFitThatStopsShortReplacesNoModel(t *testing.T) {
	t.Setenv("DSABENCH_AS_MAIN", "1")
	inScratch(t)
	put(t, "data", libsvm(200, 8, "1", "2"))
	for _, line := range []string{
		"train data --model m", "train data --liblinear-model m", "train data --gossip --model m",
		"train data --path --path-points 3 --model m", "site try data --sites 2 --dir trial --model m",
	} {
		put(t, "m", "old")
		if dsabench(t, line+" --max-passes 1 --tol 1e-12").want(t, exitShort, "m.unfinished"); get(t, "m") != "old" {
			t.Errorf("%s replaced the model", line)
		}
		dsabench(t, "predict data --model m.unfinished").want(t, exitDone)
		testenv.OK(t, os.Remove("m.unfinished"))
	}
}

func TestPredictionsAreNoFormulas(t *testing.T) {
	inScratch(t)
	put(t, "data", "x,y\n-5,=1+1\n5,@SUM(A1)\n")
	trained(t, "data")
	for _, out := range []string{"p.txt", "p.csv"} {
		if dsabench(t, "predict data --model m --out "+out).want(t, exitDone); get(t, out) != "'=1+1\n'@SUM(A1)\n" {
			t.Errorf("%s has %q", out, get(t, out))
		}
	}
}
