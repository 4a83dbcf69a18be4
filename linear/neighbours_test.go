package linear_test

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dsa/dsa/checkpoint"
	"github.com/dsa/dsa/cluster"
	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/internal/testenv/wired"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/linear"
)

// onALine fits on four ranks that can reach only the next ones, and returns rank 0's report.
func onALine(t *testing.T, set *dataset.Set, o options) (report linear.Report, err error) {
	const ranks = 4
	w := testenv.Must(graph.Laplacian(testenv.Must(graph.New("line", max(o.Nodes, ranks), 0))(t)))(t)
	owners, rows := testenv.Must(w.Owners(ranks))(t), make([][]int, ranks)
	for i := range set.Labels {
		rows[i%ranks] = append(rows[i%ranks], i)
	}
	err = errors.Join(cluster.InProcess(ranks, func(all kernel.Transport) error {
		o := o
		if o.Transport, o.Topology = wired.Along(all, w, owners), "line"; o.Checkpoint != nil {
			o.Checkpoint = &checkpoint.File{Path: o.Checkpoint.Path, Resume: true, Transport: o.Transport}
		}
		own, err := set.Take(rows[all.Rank()])
		if err != nil {
			return err
		}
		_, r, err := linear.Fit(t.Context(), own, o)
		if all.Rank() == 0 {
			report = r
		}
		return err
	})...)
	return report, err
}

func TestALineOfRanksNeedsNoCollective(t *testing.T) {
	set, state := generated(1, 400, 6, 3, nil), &checkpoint.File{Path: filepath.Join(t.TempDir(), "state")}
	for k, o := range []options{
		{Lambda: 1}, {L1: 2}, {Lambda: 1, Nodes: 10, Balanced: true}, {Loss: kernel.Squared},
		{Lambda: 1, Checkpoint: state}, {Lambda: 1, Checkpoint: state},
	} {
		alone := o
		alone.Checkpoint, o.NeighboursOnly = nil, true
		_, want := fit(t, set, alone)
		got, err := onALine(t, set, o)
		if err != nil || got.Collectives != 0 || got.Exchanges == 0 || got.Resumed != (k == 5) {
			t.Fatalf("%+v: %+v, %v", o, got, err)
		}
		closeTo(t, fmt.Sprint(o), got.Objective, want.Objective, 2e-6)
	}
	if _, err := onALine(t, set, options{Lambda: 1}); err == nil || !strings.Contains(err.Error(), "a collective was called") {
		t.Errorf("without the option: %v", err)
	}
}

func TestALineOfRanksReachesThePublicMinimum(t *testing.T) {
	r := testenv.Must(onALine(t, publicData(t, "heart_scale"), options{Lambda: 1, NeighboursOnly: true}))(t)
	wantCertified(t, "heart_scale", r, 94.655224217, 1e-10)
}

func TestSumsAlongEdgesCountAsExchanges(t *testing.T) {
	set, o := generated(1, 400, 6, 2, nil), options{Lambda: 1, Nodes: 5, Topology: "line"}
	_, global := fit(t, set, o)
	o.NeighboursOnly = true
	// A sum goes two hops to the middle and two back, and each way crosses four edges.
	if _, r := fit(t, set, o); r.Collectives != 0 || r.Exchanges != global.Exchanges+4*global.Collectives || r.Bytes != global.Bytes+8*global.CollectiveBytes/5 {
		t.Errorf("%+v, against %+v", r, global)
	}
}
