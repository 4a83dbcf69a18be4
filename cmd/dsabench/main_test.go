package main

import (
	"encoding/json"
	"encoding/xml"
	"fmt"
	"image/png"
	"math"
	"os"
	"strings"
	"testing"

	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/testenv"
)

func TestEveryHelpHasAnExample(t *testing.T) {
	for _, command := range []string{"", "run", "train", "site key", "site check", "site run", "site try", "predict", "paper", "perf", "graph", "info"} {
		dsabench(t, command+" --help").want(t, exitDone, "Example", "    dsabench "+command)
	}
	dsabench(t, "--version").want(t, exitDone, "dsabench ", "go1.")
}

func TestBadInputGetsOneLine(t *testing.T) {
	inScratch(t)
	put(t, "good", libsvm(30, 4, "1", "-1"))
	put(t, "three", libsvm(30, 4, "1", "2", "3"))
	put(t, "words", libsvm(30, 4, "a", "b"))
	put(t, "broken", "1 1:1\n-1 2:x\n")
	put(t, "nan", "1 1:1\n-1 2:nan\n")
	put(t, "far", "1 4000000000:1\n")
	put(t, "measured", libsvm(30, 4, strings.Fields("1.5 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21")...))
	put(t, "ids", libsvm(30, 4, "1", "9007199254740993", "9007199254740992"))
	put(t, "apart", "1 2\n3 4\n")
	for _, c := range []struct {
		line   string
		status int
		text   string
	}{
		{"rum", exitUsage, `"run"`},
		{"run --iter 5", exitUsage, `"--iters"`},
		{"run --method extar", exitUsage, `"extra"`},
		{"run --topology cylce", exitUsage, `"cycle"`},
		{"run --backend gonun", exitUsage, `"gonum"`},
		{"run --alpha 0", exitUsage, "positive"},
		{"run --alpha -1", exitUsage, "positive"},
		{"run --alpha NaN", exitUsage, "positive"},
		{"run --lambda -1", exitUsage, "lambda"},
		{"run --nodes 0", exitUsage, "--nodes"},
		{"run --threads -2", exitUsage, "threads"},
		{"run --resume", exitUsage, "--checkpoint"},
		{"run --plot x.gif", exitUsage, ".png"},
		{"run --data good --dim 3", exitUsage, "--data"},
		{"run --nodes 501", exitFailed, "501 nodes but only 500 samples"},
		{"run --data good --nodes 31", exitFailed, "31 nodes but only 30 samples"},
		{fmt.Sprintf("run --samples %d --dim %[1]d", math.MaxInt), exitFailed, "too large"},
		{"run --samples 2000000 --nodes 2000000 --topology complete", exitFailed, "too large"},
		{"run --topology file:apart", exitFailed, "disconnected"},
		{"run --data absent", exitFailed, "absent"},
		{"run --data broken", exitFailed, "broken:2"},
		{"run --data nan", exitFailed, "nan:2"},
		{"run --data three", exitFailed, "3 classes"},
		{"run --trace nowhere/t.csv", exitFailed, "cannot write nowhere/t.csv"},
		{"train far", exitFailed, "far:1"},
		{"train good --tol 0", exitUsage, "--tol"},
		{"train good --loss logit", exitUsage, "logistic"},
		{"train good --model good", exitUsage, "overwrite"},
		{"run --topology file:apart --trace apart", exitUsage, "overwrite"},
		{"run --data good --cpuprofile good", exitUsage, "overwrite"},
		{"train good --model -", exitUsage, "/dev/stdout"},
		{"train measured", exitFailed, "--loss squared"},
		{"train ids", exitFailed, "15 digits"},
		{"train absent --model nowhere/m", exitFailed, "cannot write"},
		{"train good --checkpoint nowhere/c", exitFailed, "cannot write"},
		{"train words --liblinear-model m", exitFailed, "whole numbers"},
		{"predict good --model good", exitFailed, "invalid model"},
		{"predict good", exitUsage, "--model"},
		{"perf --shape 1,2", exitUsage, "NODES,DIM"},
		{"graph regular:3 --nodes 7", exitFailed, "must be even"},
	} {
		t.Run(c.line, func(t *testing.T) {
			o := dsabench(t, c.line).want(t, c.status, c.text)
			if _, message, _ := strings.Cut(o.stderr, "dsabench: "); o.stdout != "" || strings.Count(message, "\n") != 1 {
				t.Errorf("%+v", o)
			}
		})
	}
}

func TestInfoAndAbsentBackends(t *testing.T) {
	dsabench(t, "info").want(t, exitDone, "swarm", backend.Available()[0].Name+" on ")
	for _, b := range backend.All() {
		if o := dsabench(t, "run --json --iters 1 --backend "+b.Name); b.Absent != "" {
			o.want(t, exitFailed, b.Absent)
		} else if got := o.want(t, exitDone).fields(t).Backend; got != b.Name {
			t.Errorf("asked for %s and got %s", b.Name, got)
		}
	}
}

func TestGraph(t *testing.T) {
	dsabench(t, "graph cycle --nodes 4").want(t, exitDone, "4 nodes, 4 edges", "0.25, 1", "0.375, 0.75", "holds")
	dsabench(t, "graph", "file:"+testenv.Data(t, "graphs/powergrid.edgelist")).want(t, exitDone, "4941 nodes, 6594 edges", "holds")
}

func wantPictures(t *testing.T, names ...string) {
	t.Helper()
	for _, name := range names {
		if strings.HasSuffix(name, ".png") {
			testenv.Must(png.Decode(strings.NewReader(get(t, name))))(t)
		} else {
			testenv.OK(t, xml.Unmarshal([]byte(get(t, name)), new(struct{})))
		}
	}
}

func TestPaper(t *testing.T) {
	inScratch(t)
	o := dsabench(t, "paper --out figures --seeds 1").want(t, exitDone, "| star ", "δ = ")
	wantPictures(t, "figures/methods.png", "figures/methods.svg", "figures/topologies.png", "figures/topologies.svg")
	if get(t, "figures/table.md") != o.stdout || !strings.Contains(get(t, "figures/methods.csv"), `"dgd, α = 0.01",10,250,`) {
		t.Error("the table or the data are not as printed")
	}
}

func TestPerf(t *testing.T) {
	inScratch(t)
	o := dsabench(t, "perf --json --shape paper --shape 30,9,4,torus --backend gonum --threads 1 --rounds 2 --time 1ms --plot p.svg").want(t, exitDone)
	var r struct {
		Shapes []struct {
			Nodes   int
			Results []struct {
				Share float64 `json:"roofline_share"`
			}
		}
	}
	testenv.OK(t, json.Unmarshal([]byte(o.stdout), &r))
	if len(r.Shapes) != 2 || r.Shapes[1].Nodes != 30 || len(r.Shapes[1].Results) != 2 || r.Shapes[1].Results[1].Share <= 0 {
		t.Error(o.stdout)
	}
	wantPictures(t, "p.svg")
}

func TestProfiles(t *testing.T) {
	inScratch(t)
	dsabench(t, "run --iters 10 --cpuprofile cpu --memprofile heap").want(t, exitDone)
	for _, name := range []string{"cpu", "heap"} {
		if testenv.Must(os.ReadFile(name))(t)[0] != 0x1f {
			t.Errorf("%s is not a gzipped profile", name)
		}
	}
}
