// Package bench measures the kernel: the paper's experiments, throughput, and the
// machine's own limits. It returns figures; dsabench prints and plots them.
package bench

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/dsa/dsa/bench/internal/timing"
	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/internal/suggest"
	"github.com/dsa/dsa/kernel"
)

// Shape is the size of a dense logistic problem.
type Shape struct {
	Name     string `json:"name"`
	Nodes    int    `json:"nodes"`
	Dim      int    `json:"dim"`
	PerNode  int    `json:"samples_per_node"`
	Topology string `json:"topology"`
}

// Shapes lists five shapes, each bound by another part of the machine.
func Shapes() []Shape {
	return []Shape{
		{"paper", 20, 2, 25, "regular:6"},
		{"swarm", 100_000, 8, 20, "regular:6"},
		{"mid", 1024, 64, 1000, "regular:8"},
		{"wide", 64, 1024, 1000, "regular:4"},
		{"dense-graph", 512, 256, 100, "er:0.3"},
	}
}

// moreShapes lie between those.
var moreShapes = []Shape{
	{"few", 200, 3, 50, "regular:4"},
	{"many", 6000, 12, 80, "regular:8"},
	{"broad", 400, 96, 600, "regular:4"},
	{"long", 32, 2048, 400, "regular:4"},
}

// ParseShape takes a name from Shapes, one of "few", "many", "broad" and "long", or
// NODES,DIM,SAMPLES_PER_NODE[,TOPOLOGY].
func ParseShape(text string) (Shape, error) {
	fields := strings.SplitN(text, ",", 4)
	if len(fields) == 1 {
		var names []string
		for _, s := range append(Shapes(), moreShapes...) {
			if names = append(names, s.Name); s.Name == text {
				return s, nil
			}
		}
		return Shape{}, suggest.OneOf("shape", text, names)
	}
	s := Shape{Name: text, Topology: "regular:6"}
	if len(fields) == 4 {
		s.Topology = fields[3]
	}
	fields = append(fields, "")
	for k, size := range []*int{&s.Nodes, &s.Dim, &s.PerNode} {
		n, err := strconv.ParseInt(fields[k], 10, 32)
		if err != nil || n < 1 {
			return Shape{}, fmt.Errorf("the shape %q is not NODES,DIM,SAMPLES_PER_NODE[,TOPOLOGY] with sizes from 1 to 2^31", text)
		}
		*size = int(n)
	}
	_, err := graph.Parse(s.Topology)
	return s, err
}

// Build generates the shape's samples and graph.
func (s Shape) Build(seed uint64) (kernel.Linear, *graph.Weights, error) {
	if min(s.Nodes, s.Dim, s.PerNode) < 1 || s.PerNode > math.MaxInt/s.Nodes {
		return kernel.Linear{}, nil, fmt.Errorf("%w: there cannot be %d nodes with %d samples each of dimension %d", kernel.ErrOption, s.Nodes, s.PerNode, s.Dim)
	}
	set, err := dataset.Synthetic{Samples: s.Nodes * s.PerNode, Dim: s.Dim, Seed: seed}.Generate(nil)
	if err != nil {
		return kernel.Linear{}, nil, err
	}
	g, err := graph.New(s.Topology, s.Nodes, seed)
	if err != nil {
		return kernel.Linear{}, nil, err
	}
	w, err := graph.Laplacian(g)
	return kernel.Linear{Samples: set.Samples, Labels: set.Labels, Lambda: 1}, w, err
}

// Spread is the median and quartiles of repeated measurements.
type Spread struct {
	Median float64 `json:"median"`
	Low    float64 `json:"lower_quartile"`
	High   float64 `json:"upper_quartile"`
}

func spreadOf(values []float64) Spread { return Spread(timing.SpreadOf(values)) }
