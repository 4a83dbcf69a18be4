package plan

import (
	"testing"

	"pgregory.net/rapid"

	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/testenv"
)

func dense(nodes, dim, perNode, degree int) Shape {
	return Shape{Nodes: nodes, AllNodes: nodes, Edges: nodes * degree, Dim: dim, Samples: nodes * perNode, Gradients: 1, RowLength: float64(dim), Streaming: true}
}

// planFused plans for assembly, which this machine need not have.
func planFused(s Shape, m backend.Machine, threads int) Plan {
	p := Plan{Backend: backend.Backend{Fused: true}}
	p.arrange(s, m, threads)
	return p
}

func TestRoundingDependsOnTheProblemAlone(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := dense(rapid.IntRange(1, 100_000).Draw(t, "nodes"), rapid.IntRange(1, 5000).Draw(t, "dim"), 10, 4)
		want := planFused(s, backend.Machine{Cores: 1, L1: 32 << 10, L2: 512 << 10}, 1).Panel
		if s.Shared = rapid.Bool().Draw(t, "shared"); s.Shared {
			s.Nodes = rapid.IntRange(1, s.Nodes).Draw(t, "own nodes")
		}
		m := backend.Machine{Cores: rapid.IntRange(1, 256).Draw(t, "cores"), L1: 1 << rapid.IntRange(13, 17).Draw(t, "log L1"), L2: 1 << rapid.IntRange(17, 24).Draw(t, "log L2")}
		switch p := planFused(s, m, 0); {
		case p.Panel != want || p.Panel != s.Dim && p.Panel%line != 0:
			t.Fatalf("panels of %d columns, and of %d on another machine", p.Panel, want)
		case p.Threads < 1 || p.Threads > min(m.Cores, s.Nodes) || p.Block < 1 || p.ByPanels && (s.Shared || p.Threads*p.Panel >= s.Dim+p.Panel):
			t.Fatalf("%+v", p)
		}
	})
}

func TestThePlanFollowsTheCaches(t *testing.T) {
	small, large := backend.Machine{Cores: 1, L1: 16 << 10, L2: 256 << 10}, backend.Machine{Cores: 1, L1: 128 << 10, L2: 16 << 20}
	s := dense(5000, 16, 10, 4)
	if p := planFused(s, small, 0); !p.Prefetch || p.Reach == 0 || p.ByPanels {
		t.Errorf("with small caches: %+v", p)
	}
	if p := planFused(s, large, 0); p.Prefetch || p.Reach != 0 || !p.ByPanels {
		t.Errorf("with large caches: %+v", p)
	}
	s.Shared = true
	if few, many := planFused(s, small, 0).Block, planFused(s, large, 0).Block; few >= many {
		t.Errorf("blocks of %d nodes for the small L1, and of %d for the large", few, many)
	}
}

func TestManyCoresAreNotHeldToAFewPanels(t *testing.T) {
	m := backend.Machine{Cores: 32, L1: 32 << 10, L2: 1 << 20}
	if p := planFused(dense(10_000, 64, 100, 8), m, 0); p.ByPanels || p.Threads != m.Cores {
		t.Errorf("two panels: %+v", p)
	}
	if p := planFused(dense(500, 4096, 100, 8), m, 0); !p.ByPanels || p.Threads != m.Cores {
		t.Errorf("64 panels: %+v", p)
	}
}

func TestOnlyDoubtfulThreadsAreTried(t *testing.T) {
	m, short := backend.Machine{Cores: 2, L1: 32 << 10, L2: 1 << 20}, dense(3000, 8, 20, 6)
	shared := short
	shared.Shared = true
	for name, c := range map[string]struct {
		shape  Shape
		asked  int
		trials bool
	}{
		"short": {short, 0, true}, "asked for": {short, 2, false}, "waiting for ranks": {shared, 0, false}, "long": {dense(100_000, 8, 20, 6), 0, false},
	} {
		if p := planFused(c.shape, m, c.asked); p.Threads != 2 || p.Trials != c.trials {
			t.Errorf("%s: %+v", name, p)
		}
	}
}

func TestHalosAreFetchedOnlyIfTheyStayInCache(t *testing.T) {
	m := backend.Machine{Cores: 2, L1: 32 << 10, L2: 1 << 20}
	for name, c := range map[string]struct {
		shape   Shape
		threads int
		fetch   bool
	}{
		"small": {dense(3000, 2, 20, 16), 2, true}, "one thread": {dense(3000, 2, 20, 16), 1, false},
		"large": {dense(100_000, 2, 20, 16), 2, false}, "by panels": {dense(100, 128, 20, 50), 2, false},
	} {
		if p := planFused(c.shape, m, c.threads); p.FetchHalo != c.fetch {
			t.Errorf("%s: %+v", name, p)
		}
	}
}

func TestMain(m *testing.M) { testenv.Seeded(m) }
