package fit

import (
	"bytes"
	"cmp"
	"context"
	"slices"
	"testing"

	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/linear/internal/fittest"
	"github.com/dsa/dsa/linear/internal/num"
	"github.com/dsa/dsa/linear/internal/objective"
	"github.com/dsa/dsa/linear/internal/step"
	"github.com/dsa/dsa/linear/internal/step/dsa"
	"github.com/dsa/dsa/linear/internal/work"
)

func newLoop(t *testing.T, p *fittest.Problem, s Settings) *Loop {
	w := testenv.Must(graph.Laplacian(testenv.Must(graph.New("cycle", 3, 0))(t)))(t)
	network := &dsa.Network{Weights: w, Owners: make([]int, 3), Steps: 10, Order: func() []int { return num.UpTo(p.Design.Count) }}
	goOn := func(context.Context) error { return nil }
	if s.Tol, s.Meter, s.Interrupted, s.Checked = 1e-9, new(work.Meter), goOn, func() {}; s.BetweenCycles == nil {
		s.BetweenCycles = goOn
	}
	return testenv.Must(New(p.Design, network, s))(t)
}

func TestALoopSolvesAndAnotherGoesOnFromAnyOfItsRecordsToTheSameBits(t *testing.T) {
	for _, penalty := range [][2]float64{{1, 0}, {0, 2}, {0, 0}} {
		fittest.Each(t, penalty[0], penalty[1], func(t *testing.T, p *fittest.Problem) {
			var (
				l       *Loop
				records []*bytes.Buffer
				sizes   []Sizes
			)
			l = newLoop(t, p, Settings{LocalAlways: true, BetweenCycles: func(context.Context) error {
				records, sizes = append(records, new(bytes.Buffer)), append(sizes, l.Sizes())
				return l.Record(2).Write(records[len(records)-1])
			}})
			testenv.OK(t, cmp.Or(l.Begin(p.Problem, nil, work.Counts{}), l.Run(t.Context())))
			want := testenv.Must(l.Finish())(t)
			if p.WantConsistent(t, l.at); !(l.Result().RelativeGap() <= 1e-9) || len(records) == 0 {
				t.Fatalf("%+v", l.Result())
			}
			for k, record := range records {
				other := newLoop(t, p, Settings{LocalAlways: true})
				testenv.OK(t, cmp.Or(other.Pose(p.Problem), other.Restore(record, sizes[k]), other.Rebuild(), other.Run(t.Context())))
				if got := testenv.Must(other.Finish())(t); !slices.Equal(got, want) || other.Result() != l.Result() {
					t.Fatalf("from cycle %d it ends with %+v, want %+v", k, other.Result(), l.Result())
				}
			}
		})
	}
}

// scripted is a step that goes nowhere.
type scripted struct {
	at    *objective.Objective
	stop  step.Stop
	taken int
}

func (*scripted) Reset() {}

func (s *scripted) Take(context.Context, step.Status, []step.Direction) (step.Outcome, error) {
	s.taken++
	s.at.Spent.Passes++
	return step.Outcome{Stop: s.stop}, nil
}

func TestStepsThatMakeNoProgressGiveWayToExactOnesUntilThoseStopOrThePassesEnd(t *testing.T) {
	p := fittest.New(t, fittest.Spec{Loss: "squared", Count: 30, Features: 3, L1: 1})
	for _, stop := range []step.Stop{step.Stalled, 0} {
		l := newLoop(t, p, Settings{MaxPasses: 40})
		plain, exact := &scripted{at: l.at}, &scripted{at: l.at, stop: stop}
		l.workingSet, l.exact = plain, exact
		testenv.OK(t, cmp.Or(l.Begin(p.Problem, nil, work.Counts{}), l.Run(t.Context())))
		if r := l.Result(); r.Stop != stop || plain.taken < 3*exact.taken || (exact.taken == 1) != (stop != 0) || (r.Spent.Passes >= 40) != (stop == 0) {
			t.Errorf("%d plain and %d exact steps end with %+v", plain.taken, exact.taken, r)
		}
	}
}
