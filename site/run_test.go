package site

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/linear"
)

// running is a call of Run, on loopback.
type running struct {
	*testing.T
	notes chan string
	stop  func()
	ended chan struct{}
	model *linear.Model
	err   error
	gaps  []float64
}

func startSite(t *testing.T, plan, data string, o Options) *running {
	ctx, stop := context.WithTimeout(context.Background(), time.Minute) // a hang fails
	r := &running{T: t, notes: make(chan string, 1000), stop: stop, ended: make(chan struct{})}
	o.Note, o.Progress = func(line string) { r.notes <- line }, func(p Progress) { r.gaps = append(r.gaps, p.Gap) }
	o.Read = func(ctx context.Context, o dataset.Options) (*dataset.Set, error) {
		return dataset.Read(ctx, strings.NewReader(data), "data", o)
	}
	p := testenv.Must(ParsePlan([]byte(plan)))(t)
	go func() {
		defer close(r.ended)
		defer close(r.notes)
		runtime.LockOSThread() // as an embedder's may be
		r.model, _, r.err = Run(ctx, p, o)
	}()
	t.Cleanup(func() { stop(); <-r.ended })
	return r
}

func (r *running) await(text string) {
	r.Helper()
	for line := range r.notes {
		if strings.Contains(line, text) {
			return
		}
	}
	r.Fatalf("it ended with %v, and never noted %q", r.err, text)
}

func (r *running) wait() *running { <-r.ended; return r }

func contentOf(t *testing.T, path ...string) string {
	return string(testenv.Must(os.ReadFile(filepath.Join(path...)))(t))
}

func TestAStrangerIsLoggedAndTheFitGoesOn(t *testing.T) {
	t.Chdir(t.TempDir())
	listener := testenv.Must(net.Listen("tcp", "127.0.0.1:0"))(t)
	north := testenv.Must(NewKey("north.key"))(t)
	plan := func(key string) string {
		return fmt.Sprintf("site = [{ name = 'north', key = %q, address = %q }, { name = 'south', key = %q }]", north, listener.Addr(), testenv.Must(NewKey(key))(t))
	}
	ours, data := plan("south.key"), patients(1, 90).with("ward", 1, "zqxjkv")
	first := startSite(t, ours, data.csv(), Options{Name: "north", Key: "north.key", State: "north", Listener: listener})
	stranger := startSite(t, plan("other.key"), data.csv(), Options{Name: "south", Key: "other.key", State: "other"})
	first.await("warning: refused a connection from 127.0.0.1: its key is not in the plan")
	stranger.await("north refuses this site")
	if err := startSite(t, ours, data.csv(), Options{Name: "south", Key: "south.key", State: "north"}).wait().err; err == nil || !strings.Contains(err.Error(), "another process is using north") {
		t.Error(err)
	}
	second := startSite(t, ours, patients(2, 90).csv(), Options{Name: "south", Key: "south.key", State: "south"})
	if testenv.OK(t, errors.Join(first.wait().err, second.wait().err)); fileOf(t, first.model) != fileOf(t, second.model) {
		t.Error("the models differ")
	}
	if last := second.gaps[len(second.gaps)-1]; second.gaps[0] != 1 || last > 1e-3 {
		t.Errorf("the gap went from %v to %v", second.gaps[0], last)
	}
	log := contentOf(t, "north", "sent.log")
	for _, text := range []string{"its key is not in the plan", "to south: the plan", `"acute"`, "a Hessian (", "a point and a gradient (", "the part of north in collective 0"} {
		if !strings.Contains(log, text) || strings.Contains(log, "zqxjkv") {
			t.Fatalf("%q is not in the log, or a rare level is:\n%s", text, log)
		}
	}
	if stranger.stop(); !errors.Is(stranger.wait().err, context.Canceled) || strings.Contains(contentOf(t, "other", "sent.log"), "to north") {
		t.Error(stranger.err)
	}
}

func TestAModelThatCannotBeSavedGoesToNobody(t *testing.T) {
	t.Chdir(t.TempDir())
	listener := testenv.Must(net.Listen("tcp", "127.0.0.1:0"))(t)
	plan := fmt.Sprintf("site = [{ name = 'root', key = %q, address = %q }, { name = 'leaf', key = %q }]",
		testenv.Must(NewKey("root.key"))(t), listener.Addr(), testenv.Must(NewKey("leaf.key"))(t))
	root := startSite(t, plan, patients(1, 90).csv(), Options{Name: "root", Key: "root.key", State: "root", Listener: listener})
	root.await("CSV format")
	testenv.OK(t, os.RemoveAll("root"))
	leaf := startSite(t, plan, patients(2, 90).csv(), Options{Name: "leaf", Key: "leaf.key", State: "leaf"})
	root.wait()
	if leaf.stop(); root.model != nil || !errors.Is(root.err, fs.ErrNotExist) || leaf.wait().model != nil {
		t.Error(root.model, root.err, leaf.wait().model)
	}
}

// The files in testdata/v1 are never made again: a plan, its keys, and north's state before and after the verdict.
func TestFilesOfVersion1(t *testing.T) {
	folder := t.TempDir()
	testenv.OK(t, os.CopyFS(folder, os.DirFS("testdata/v1")))
	t.Chdir(folder)
	listener := testenv.Must(net.Listen("tcp", "127.0.0.1:0"))(t)
	plan := strings.Replace(contentOf(t, "plan.toml"), "127.0.0.1:7101", listener.Addr().String(), 1)
	north := startSite(t, plan, contentOf(t, "north.csv"), Options{Name: "north", Key: "north.key", State: "unfinished", Listener: listener})
	south := startSite(t, plan, contentOf(t, "south.csv"), Options{Name: "south", Key: "south.key", State: "south"})
	north.await("resumed from unfinished")
	testenv.OK(t, errors.Join(north.wait().err, south.wait().err))

	alone := func(state string) *running {
		own := testenv.Must(net.Listen("tcp", "127.0.0.1:0"))(t)
		return startSite(t, plan, contentOf(t, "north.csv"), Options{Name: "north", Key: "north.key", State: state, Listener: own, Wait: time.Millisecond}).wait()
	}
	finished := alone("finished")
	if testenv.OK(t, finished.err); fileOf(t, finished.model) != fileOf(t, testenv.Must(linear.Load("model.json"))(t)) {
		t.Error("it is another model")
	}

	path := testenv.Must(filepath.Glob("finished/*.state"))(t)[0]
	whole := contentOf(t, path)
	for damaged, want := range map[string]string{
		whole[:len(whole)-1]: "is damaged", strings.Replace(whole, "acute", "acutf", 1): "is damaged",
		strings.Replace(whole, "version 1", "version 2", 1): "a later release",
	} {
		testenv.OK(t, os.WriteFile(path, []byte(damaged), 0o600))
		if err := alone("finished").err; err == nil || !strings.Contains(err.Error(), want) || contentOf(t, path) != damaged {
			t.Errorf("got %v, want %q and the file as it was", err, want)
		}
	}
}
