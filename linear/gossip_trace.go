package linear

import (
	"math"
	"slices"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/gossip"
	"github.com/dsa/dsa/linear/internal/objective"
)

// tracer evaluates the nodes' models on all samples, as no node can.
type tracer struct {
	whole *job
	at    *objective.Objective
	posed int           // the row that at has
	known [][]evaluated // for each row, the points of the last round
}

type evaluated struct {
	point []float64
	value float64
}

func newTracer(set *dataset.Set, o Options) (*tracer, error) {
	t := &tracer{whole: newJob(o), posed: -1}
	if err := t.whole.setUp(set, nil); err != nil {
		return nil, err
	}
	t.at, t.known = objective.New(t.whole.data), make([][]evaluated, len(t.whole.results))
	return t, nil
}

// worst is the greatest objective of the nodes, whose states in the protocol are given too.
func (t *tracer) worst(nodes []*node, states []*gossip.Node) (float64, error) {
	var working []*node
	var decided *gossip.Node
	for id, state := range states {
		if _, is := state.Verdict(); is {
			decided = state
		} else {
			working = append(working, nodes[id])
		}
	}
	values, err := t.values(working)
	if decided != nil && err == nil {
		var v verdict
		v, err = verdictOf(decided)
		values = append(values, v.Report.Objective)
	}
	if err != nil {
		return 0, err
	}
	return slices.Max(values), nil
}

// values are the objectives of the nodes' memories. Where one has no point yet, the constant model stands for it.
func (t *tracer) values(nodes []*node) ([]float64, error) {
	sums := make([]float64, len(nodes))
	for row, last := range t.known {
		var now []evaluated
		for id, n := range nodes {
			var e evaluated
			if row < len(n.memory.Points) {
				e.point = n.memory.Points[row]
			}
			same := func(other evaluated) bool { return slices.Equal(other.point, e.point) }
			if k := slices.IndexFunc(now, same); k >= 0 {
				sums[id] += now[k].value
				continue
			}
			var err error
			if k := slices.IndexFunc(last, same); k >= 0 {
				e = last[k]
			} else if e.value, err = t.value(row, e.point); err != nil {
				return nil, err
			}
			now, sums[id] = append(now, e), sums[id]+e.value
		}
		t.known[row] = now
	}
	return sums, nil
}

func (t *tracer) value(row int, x []float64) (float64, error) {
	if row != t.posed {
		if err := t.at.Pose(t.whole.problem(row)); err != nil {
			return 0, err
		}
		t.posed = row
	}
	if x == nil {
		return t.at.Constant.Objective, nil
	}
	err := t.at.SetModel(x, false)
	if math.IsNaN(t.at.Value) { // the scores have overflowed
		return math.Inf(1), err
	}
	return t.at.Value, err
}
