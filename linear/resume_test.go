package linear_test

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/dsa/dsa/checkpoint"
	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/linear"
)

// wantSameWhenResumed stops a fit at every check, and resumes it.
func wantSameWhenResumed(t *testing.T, set *dataset.Set, o options) {
	t.Helper()
	want, wantReport := fit(t, set, o)
	path := filepath.Join(t.TempDir(), "state")
	for starts := 0; ; starts++ {
		ctx, cancel := context.WithCancel(t.Context())
		o.Checkpoint, o.Progress = &checkpoint.File{Path: path, Every: 1 << 60, Resume: true}, func(linear.Report) { cancel() }
		got, r, err := linear.Fit(ctx, set, o)
		if cancel(); errors.Is(err, context.Canceled) && starts < 1000 {
			continue
		}
		if r.Resumed = !r.Resumed; err != nil || starts < 3 || !reflect.DeepEqual(got, want) || r != wantReport {
			t.Fatalf("after %d starts: %v, %+v, want %+v", starts, err, r, wantReport)
		}
		break
	}
	o.Lambda += 2
	if _, _, err := linear.Fit(t.Context(), set, o); !errors.Is(err, checkpoint.ErrMismatch) {
		t.Errorf("another lambda gave %v", err)
	}
}

func TestResumingManyClassesAtEveryCheckChangesNothing(t *testing.T) {
	offset := generated(9, 120, 4, 3, func(row []float64) { row[1] = 1e6 + 50*row[1] })
	for _, o := range []options{{Lambda: 1}, {Lambda: 1, L1: 1, Nodes: 3}, {Nodes: 2}, {Lambda: 1, Balanced: true}} {
		wantSameWhenResumed(t, offset, o)
	}
	outliers := generated(3, 100, 4, 4, func(row []float64) { row[0] = math.Copysign(math.Expm1(6*math.Abs(row[0])), row[0]) })
	wantSameWhenResumed(t, outliers, options{Lambda: 1e-4})
}

func TestResumingWithMorePassesFinishesEveryClass(t *testing.T) {
	set, file := generated(9, 120, 4, 3, nil), &checkpoint.File{Path: filepath.Join(t.TempDir(), "state"), Every: 1 << 60, Resume: true}
	if _, _, err := linear.Fit(t.Context(), set, options{Lambda: 1, MaxPasses: 4, Checkpoint: file}); !errors.Is(err, linear.ErrBudget) {
		t.Fatal(err)
	}
	_, want := fit(t, set, options{Lambda: 1, Tol: 1e-12})
	for _, tol := range []float64{1e-4, 1e-10} {
		if _, r := fit(t, set, options{Lambda: 1, Tol: tol, Checkpoint: file}); !r.Resumed || r.Gap > tol || r.Objective/want.Objective-1 > tol {
			t.Errorf("%+v, want %g", r, want.Objective)
		}
	}
}

// fixture is a copy of a released checkpoint of three classes on two nodes, which was stopped in the second.
func fixture(t *testing.T, version string) (*dataset.Set, options) {
	dir, released := t.TempDir(), filepath.Join("..", "cmd", "dsabench", "testdata")
	testenv.OK(t, os.CopyFS(dir, os.DirFS(filepath.Join(released, version))))
	set := testenv.Must(dataset.Load(t.Context(), filepath.Join(released, "v1", "samples.csv"), dataset.Options{}))(t)
	return set, options{Lambda: 1, Nodes: 2, Seed: 1, Checkpoint: &checkpoint.File{Path: filepath.Join(dir, "train.checkpoint"), Resume: true}}
}

func TestReleasedCheckpointsKeepTheirFinishedClassesAndBestModel(t *testing.T) {
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for _, version := range []string{"v1", "v2"} {
		set, o := fixture(t, version)
		file := testenv.Must(os.ReadFile(o.Checkpoint.Path))(t)
		// This saves it again, in the present format.
		stopped, r, err := linear.Fit(cancelled, set, o)
		if !errors.Is(err, context.Canceled) || !r.Resumed || r.Passes < 10 || r.Exchanges == 0 {
			t.Fatalf("%s: %+v, %v", version, r, err)
		}
		for class, row := range stopped.Weights[:2] {
			if slices.Contains(row, 0) || !bytes.Contains(file, testenv.Must(binary.Append(nil, binary.LittleEndian, row))(t)) {
				t.Errorf("%s: the weights %v of class %d are not those in the file", version, row, class)
			}
		}
		var fitted []string
		o.Progress = func(r linear.Report) { fitted = append(fitted, r.Class) }
		m, r := fit(t, set, o)
		if !slices.Equal(slices.Compact(fitted), m.Labels[1:]) || !slices.Equal(m.Weights[0], stopped.Weights[0]) {
			t.Errorf("%s: it fitted %q, and the first class went from %v to %v", version, fitted, stopped.Weights[0], m.Weights[0])
		}
		_, want := fit(t, set, options{Lambda: 1, Tol: 1e-12})
		wantCertified(t, version, r, want.Objective, 1e-12)
	}
}

func TestCheckpointsThatAreDamagedOrForAnotherGraphAreRefused(t *testing.T) {
	for _, version := range []string{"v1", "v2"} {
		set, o := fixture(t, version)
		good := testenv.Must(os.ReadFile(o.Checkpoint.Path))(t)
		for at := 12; at < len(good); at += 37 {
			flipped := slices.Clone(good)
			flipped[at] ^= 1
			for _, bad := range [][]byte{good[:at], flipped} {
				testenv.OK(t, os.WriteFile(o.Checkpoint.Path, bad, 0o600))
				if _, _, err := linear.Fit(t.Context(), set, o); !errors.Is(err, checkpoint.ErrCorrupt) && !errors.Is(err, checkpoint.ErrNewer) {
					t.Fatalf("%s, at byte %d of %d: %v", version, at, len(bad), err)
				}
			}
		}
	}
	set, o := generated(1, 50, 3, 2, nil), options{Lambda: 1, Nodes: 5, Checkpoint: &checkpoint.File{Path: filepath.Join(t.TempDir(), "state"), Resume: true}}
	fit(t, set, o)
	o.Topology = "star"
	if _, _, err := linear.Fit(t.Context(), set, o); !errors.Is(err, checkpoint.ErrMismatch) || !strings.Contains(err.Error(), "graph") {
		t.Errorf("another graph gave %v", err)
	}
}

func TestATurnOfManyExchangesCanBeInterrupted(t *testing.T) {
	set, o := zipfSet(2400, 40_000, 5), options{Lambda: 1, Nodes: 4, LocalSteps: 1, MaxPasses: 1}
	want, _, _ := linear.Fit(t.Context(), set, o)
	o.Checkpoint = &checkpoint.File{Path: filepath.Join(t.TempDir(), "state"), Every: 1 << 60, Resume: true}
	_, r, err := linear.Fit(&endsAtSecondLook{Context: t.Context()}, set, o)
	if !errors.Is(err, context.Canceled) || r.Exchanges == 0 || r.Exchanges >= 599 {
		t.Fatalf("%+v, %v", r, err)
	}
	if got, _, _ := linear.Fit(t.Context(), set, o); !reflect.DeepEqual(got, want) {
		t.Error("the resumed fit has another model")
	}
}

type endsAtSecondLook struct {
	context.Context
	looks int
}

func (c *endsAtSecondLook) Err() error {
	if c.looks++; c.looks > 1 {
		return context.Canceled
	}
	return nil
}

func TestALongAcceleratedSolveCanBeInterrupted(t *testing.T) {
	set, o := zipfSet(1500, 4000, 30), options{Lambda: 1, L1: 1e-3}
	want, _ := fit(t, set, o)
	o.Checkpoint = &checkpoint.File{Path: filepath.Join(t.TempDir(), "state"), Every: 1 << 60, Resume: true}
	ctx := &endsAtSecondLook{Context: t.Context(), looks: math.MinInt}
	o.Progress = func(r linear.Report) {
		if r.Steps.Gradient > 0 {
			ctx.looks = 0
		}
	}
	if _, r, err := linear.Fit(ctx, set, o); !errors.Is(err, context.Canceled) || r.Steps.Gradient != 2 {
		t.Fatalf("%+v, %v", r, err)
	}
	if got, _ := fit(t, set, o); !reflect.DeepEqual(got, want) {
		t.Error("the resumed fit has another model")
	}
}
