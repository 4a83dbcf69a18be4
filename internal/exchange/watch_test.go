package exchange_test

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/dsa/dsa/cluster"
	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/layout"
	"github.com/dsa/dsa/linear"
)

// The clock of these tests is synctest's, so nothing sleeps.

func TestAContextEndsOnlyAWaitThatOutlastsItsGrace(t *testing.T) {
	for name, c := range map[string]struct {
		earlier, lag   time.Duration
		ended, watched bool
		abandoned      bool
	}{
		"a live context":   {lag: time.Hour, watched: true},
		"no longer tied":   {lag: time.Hour, ended: true},
		"a prompt rank":    {lag: time.Second, ended: true, watched: true},
		"a silent rank":    {lag: time.Minute, ended: true, watched: true, abandoned: true},
		"a rank that lags": {earlier: 10 * time.Second, lag: time.Minute, ended: true, watched: true},
	} {
		synctest.Test(t, func(t *testing.T) {
			err := cluster.InProcess(2, func(g kernel.Transport) error {
				ctx, cancel := context.WithCancel(t.Context())
				defer cancel()
				if exchange.Watch(ctx, g); !c.watched {
					exchange.Unwatch(g)
				}
				time.Sleep(time.Duration(g.Rank()) * c.earlier)
				if err := g.Sum([]float64{1}); err != nil {
					return err
				}
				if time.Sleep(time.Duration(g.Rank()) * c.lag); c.ended {
					cancel()
				}
				return g.Sum([]float64{1})
			})[0]
			if (err != nil) != c.abandoned || c.abandoned && (!errors.Is(err, context.Canceled) || !errors.Is(err, cluster.ErrStalled)) {
				t.Errorf("%s: %v", name, err)
			}
		})
	}
}

func TestADeadlineFreesAFitOrARunFromASilentRank(t *testing.T) {
	samples := kernel.Samples{Dense: layout.Slab{Rows: 2, Cols: 1, Stride: 1, Data: []float64{1, -1}}}
	set := &dataset.Set{Samples: samples, Labels: []float64{1, -1}}
	pair := testenv.Must(graph.Laplacian(testenv.Must(graph.New("line", 2, 0))(t)))(t)
	for name, work := range map[string]func(ctx context.Context, g kernel.Transport, setUp func()) error{
		"Fit": func(ctx context.Context, g kernel.Transport, setUp func()) error {
			_, _, err := linear.Fit(ctx, set, linear.Options{Lambda: 1, Transport: g, Progress: func(linear.Report) { setUp() }})
			return err
		},
		"FitPath between neighbours": func(ctx context.Context, g kernel.Transport, setUp func()) error {
			setUp()
			_, err := linear.FitPath(ctx, set, linear.Options{Transport: g, NeighboursOnly: true}, linear.PathOptions{})
			return err
		},
		"Run": func(ctx context.Context, g kernel.Transport, setUp func()) error {
			p := kernel.Linear{Samples: samples, Labels: set.Labels, Shards: layout.Even(2, 1), Lambda: 1}
			s, err := kernel.New(&p, pair, kernel.Options{Transport: g, Owners: []int{0, 1}})
			if setUp(); err == nil {
				_, err = s.Run(ctx, 10, kernel.Observer{})
			}
			return err
		},
	} {
		synctest.Test(t, func(t *testing.T) {
			ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
			defer cancel()
			freed := make(chan struct{})
			err := cluster.InProcess(2, func(g kernel.Transport) error {
				if g.Rank() == 1 {
					return work(ctx, g, func() { <-freed })
				}
				defer close(freed)
				return work(ctx, g, func() {})
			})[0]
			if !errors.Is(err, context.DeadlineExceeded) || !errors.Is(err, cluster.ErrStalled) {
				t.Errorf("%s: %v", name, err)
			}
		})
	}
}
