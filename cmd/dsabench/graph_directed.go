package main

import (
	"fmt"
	"slices"

	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/internal/pushsum"
)

// directedReport has what push-sum depends on, in place of a spectrum.
type directedReport struct {
	graphSize
	Directed    bool    `json:"directed"`
	MinInDegree int     `json:"min_in_degree"`
	MaxInDegree int     `json:"max_in_degree"`
	OneWay      int     `json:"one_way"`
	MinMass     float64 `json:"min_mass"`
	MaxMass     float64 `json:"max_mass"`
	StepLimit   float64 `json:"step_limit"`
	Holds       bool    `json:"assumption_1"`
	Violation   string  `json:"violation"`
}

func describeDirected(g *graph.Graph, w *graph.Weights) directedReport {
	limits, heard := pushsum.Probe(w.W()), make([]int, g.Nodes())
	r := directedReport{
		graphSize: sizeOf(g, g.Edges()), Directed: true,
		MinMass: limits.LeastMass, MaxMass: limits.MostMass, StepLimit: limits.Step, Violation: w.Check().Error(),
	}
	for n := range heard {
		for _, to := range g.Neighbors(n) {
			heard[to]++
			if _, back := slices.BinarySearch(g.Neighbors(int(to)), int32(n)); !back {
				r.OneWay++
			}
		}
	}
	r.MinInDegree, r.MaxInDegree = slices.Min(heard), slices.Max(heard)
	return r
}

func (r directedReport) String() string {
	var s summary
	s.add("size", fmt.Sprintf("%s, %s, %d of them with none back; strongly connected", count(r.Nodes, "node"), count(r.Edges, "arc"), r.OneWay))
	s.add("out-degrees", r.degrees())
	s.add("in-degrees", fmt.Sprintf("from %d to %d", r.MinInDegree, r.MaxInDegree))
	s.add("masses", fmt.Sprintf("from %.4g to %.4g: where push-sum leaves them, from 1 each", r.MinMass, r.MaxMass))
	s.add("step", fmt.Sprintf("the graph holds push-saga's default α·L to %.3g at most", r.StepLimit))
	s.add("Assumption 1", r.Violation)
	return s.String()
}
