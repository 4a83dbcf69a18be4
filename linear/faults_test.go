package linear_test

import (
	"bytes"
	"context"
	"errors"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dsa/dsa/checkpoint"
	"github.com/dsa/dsa/cluster"
	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/linear"
)

// onTwoRanks fits different samples on each, with the options that edit gives a rank.
func onTwoRanks(ctx context.Context, edit func(rank int, o *options)) (reports [2]linear.Report, errs []error) {
	errs = cluster.InProcess(2, func(transport kernel.Transport) (err error) {
		rank, o := transport.Rank(), options{Lambda: 1, Transport: transport}
		edit(rank, &o)
		_, reports[rank], err = linear.Fit(ctx, generated(uint64(rank), 100, 3, 2, nil), o)
		return err
	})
	return reports, errs
}

func TestRanksWithOtherSettingsDoNotHang(t *testing.T) {
	for want, edit := range map[string]func(rank int, o *options){
		"max passes": func(rank int, o *options) { o.MaxPasses = 3 + 100*rank },
		"warm start": func(rank int, o *options) {
			o.Start = &linear.Model{Labels: []string{"0", "1"}, Weights: [][]float64{{0, 0, float64(rank)}}, Intercepts: []float64{0}}
		},
		"checkpoint": func(rank int, o *options) {
			o.Checkpoint = []*checkpoint.File{nil, {Path: filepath.Join(t.TempDir(), "state")}}[rank]
		},
		"lambda": func(rank int, o *options) { o.Lambda = float64(-rank) },
	} {
		_, errs := onTwoRanks(t.Context(), edit)
		for rank, err := range errs {
			if !errors.Is(err, kernel.ErrOption) || !strings.Contains(err.Error(), want) {
				t.Errorf("rank %d: want %q, got %v", rank, want, err)
			}
		}
	}
}

func TestOnlySomeRanksNeedSampleWeights(t *testing.T) {
	ones, twos := slices.Repeat([]float64{1}, 100), slices.Repeat([]float64{2}, 100)
	want, _ := onTwoRanks(t.Context(), func(rank int, o *options) { o.Weights = [][]float64{ones, twos}[rank] })
	got, errs := onTwoRanks(t.Context(), func(rank int, o *options) { o.Weights = [][]float64{nil, twos}[rank] })
	if testenv.OK(t, errors.Join(errs...)); got != want {
		t.Errorf("%+v, want %+v", got, want)
	}
}

func TestRanksOfAFitKeepAFileEach(t *testing.T) {
	want, _ := onTwoRanks(t.Context(), func(int, *options) {})
	path := filepath.Join(t.TempDir(), "state")
	withFile := func(rank int, o *options) {
		o.Checkpoint = &checkpoint.File{Path: path, Resume: true, Every: time.Duration(rank) * time.Hour}
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	if _, errs := onTwoRanks(ctx, func(rank int, o *options) {
		withFile(rank, o)
		o.Progress = func(linear.Report) { cancel() }
	}); !errors.Is(errs[0], context.Canceled) {
		t.Fatal(errs)
	}
	got, errs := onTwoRanks(t.Context(), withFile)
	if testenv.OK(t, errors.Join(errs...)); !got[0].Resumed || got[0].Objective != want[0].Objective {
		t.Errorf("%+v, want %+v", got, want)
	}
}

func TestAFailedSaveStillGivesTheModel(t *testing.T) {
	set := generated(1, 100, 3, 3, nil)
	want, _ := fit(t, set, options{Lambda: 1})
	for every, status := range map[time.Duration]kernel.Status{0: kernel.Failed, time.Hour: linear.Converged} {
		dir := t.TempDir()
		m, r, err := linear.Fit(t.Context(), set, options{
			Lambda: 1, Checkpoint: &checkpoint.File{Path: filepath.Join(dir, "state"), Every: every},
			Progress: func(linear.Report) { _ = os.RemoveAll(dir) },
		})
		if !errors.Is(err, os.ErrNotExist) || m == nil || r.Status != status || reflect.DeepEqual(m, want) != (status == linear.Converged) {
			t.Errorf("saving every %v: %+v, %+v, %v", every, m, r, err)
		}
	}
}

func TestOneRanksFailedSaveEndsThemAll(t *testing.T) {
	dirs := []string{t.TempDir(), t.TempDir()}
	reports, errs := onTwoRanks(t.Context(), func(rank int, o *options) {
		o.Checkpoint, o.Progress = &checkpoint.File{Path: filepath.Join(dirs[rank], "state")}, func(linear.Report) { _ = os.RemoveAll(dirs[1]) }
	})
	for rank, err := range errs {
		if !errors.Is(err, os.ErrNotExist) || reports[rank].Status != kernel.Failed {
			t.Errorf("rank %d: %+v, %v", rank, reports[rank], err)
		}
	}
}

func TestACancelledFitStopsAtOnce(t *testing.T) {
	const classes = 500
	set := generated(1, 2*classes, 2, 2, nil)
	for i := range set.Labels {
		set.Labels[i] = float64(i % classes)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	m, r, err := linear.Fit(ctx, set, options{Lambda: 1})
	if !errors.Is(err, context.Canceled) || r.Passes > 1 || len(m.Weights) != classes || r.Gap < 1e-6 {
		t.Fatalf("%+v, %v", r, err)
	}
	closeTo(t, "the last intercept", m.Intercepts[classes-1], -math.Log(classes-1), 1e-12)
	closeTo(t, "the objective", r.Objective, classes*2*(math.Log(classes)-(classes-1)*math.Log1p(-1.0/classes)), 1e-12)

	// Not even if every class starts within the tolerance.
	again, r, err := linear.Fit(ctx, set, options{Lambda: 1, Start: m, Tol: 1})
	if !errors.Is(err, context.Canceled) || r.Passes > 1 || !math.IsNaN(r.Objective) || !reflect.DeepEqual(again, m) {
		t.Errorf("from a start: %+v, %v", r, err)
	}
}

func TestAModelKeepsNoScratchAlive(t *testing.T) {
	live := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	set, models := generated(1, 30_000, 5, 2, nil), make([]*linear.Model, 10)
	before := live()
	for k := range models {
		models[k], _ = fit(t, set, options{Lambda: 1, Tol: 0.1, Threads: 1})
	}
	if kept := live() - before; kept > 1<<20 {
		t.Errorf("%d models keep %d bytes", len(models), kept)
	}
	runtime.KeepAlive(set)
	runtime.KeepAlive(models)
}

func TestACheckpointKnowsItsSampleWeights(t *testing.T) {
	set, weights := generated(1, 50, 3, 2, nil), slices.Repeat([]float64{2}, 50)
	file := &checkpoint.File{Path: filepath.Join(t.TempDir(), "state"), Every: time.Hour, Resume: true}
	fit(t, set, options{Lambda: 1, Weights: weights, Checkpoint: file})
	weights[7] = 3
	if _, _, err := linear.Fit(t.Context(), set, options{Lambda: 1, Weights: weights, Checkpoint: file}); !errors.Is(err, checkpoint.ErrMismatch) || !strings.Contains(err.Error(), "data 50×3") {
		t.Errorf("got %v", err)
	}
}

func TestHandBuiltDataCountsFeaturesFromOne(t *testing.T) {
	dense := generated(1, 50, 2, 2, nil)
	fitted, _ := fit(t, &dataset.Set{Samples: sparseCopy(dense).Samples, Labels: dense.Labels}, options{Lambda: 1})
	for _, m := range []*linear.Model{fitted, {Labels: fitted.Labels, Weights: fitted.Weights, Intercepts: fitted.Intercepts}} {
		var file bytes.Buffer
		testenv.OK(t, m.Write(&file))
		m = testenv.Must(linear.Read(&file))(t)
		set := testenv.Must(dataset.Read(t.Context(), strings.NewReader("1 1:1\n"), "text", dataset.Options{Like: &m.Schema}))(t)
		closeTo(t, "the score of the first feature", testenv.Must(m.Predict(set))(t).Scores.Data[0], m.Weights[0][0]+m.Intercepts[0], 1e-15)
	}
}

func TestACallersClassesAreNotMerged(t *testing.T) {
	names := []string{"A", "B", "a", "b"}
	set := read(t, strings.Repeat("0 1:1\n1 2:1\n2 3:1\n3 4:1\n", 3))
	for _, set.Format = range []string{"", "libsvm"} {
		set.Classes = names
		m, _ := fit(t, set, options{Lambda: 0.1, ClassWeights: map[string]float64{"a": 5}})
		metrics := testenv.Must(testenv.Must(m.Predict(set))(t).Metrics())(t)
		if !slices.Equal(m.Labels, names) || metrics.Accuracy != 1 || m.Weights[2][2] <= m.Weights[0][0]+0.1 {
			t.Fatalf("%+v, %+v", m, metrics)
		}
		two, _ := fit(t, testenv.Must(set.Take([]int{0, 1}))(t), options{Lambda: 1})
		if got := testenv.Must(testenv.Must(two.Predict(set))(t).Metrics())(t); got.Unknown != 6 {
			t.Errorf("a model of A and B: %+v", got)
		}
		if _, _, err := linear.Fit(t.Context(), testenv.Must(set.Take([]int{0, 2}))(t), options{Lambda: 1, Start: two}); !errors.Is(err, linear.ErrModel) {
			t.Errorf("starting A and a from A and B gave %v", err)
		}
	}
}
