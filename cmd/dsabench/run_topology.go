package main

import (
	"bytes"
	"slices"

	"github.com/dsa/dsa/checkpoint"
	"github.com/dsa/dsa/internal/frame"
	"github.com/dsa/dsa/kernel"
)

// paperTopology has edges that grow as the square of its nodes. On the paper's 20 its mean degree is about 6.
const paperTopology = "er:0.3"

// maxSavedPaperNodes is the most nodes with which a checkpoint may have paperTopology as its default.
const maxSavedPaperNodes = 1000

func (e *experiment) defaultTopology() string {
	nodes, sparse := valueOr(e.Network.Nodes, paperNodes), "regular:6"
	if e.Network.Directed {
		sparse = "exponential"
	}
	if nodes <= paperNodes || nodes <= maxSavedPaperNodes && e.resumesOnAnotherGraph(sparse) {
		return paperTopology
	}
	return sparse
}

// resumesOnAnotherGraph compares the checkpoint with that of a trivial problem on the topology, since
// only a digest of the graph is saved. Any fault comes up again when the run is set up.
func (e *experiment) resumesOnAnotherGraph(topology string) bool {
	if !e.State.Resume {
		return false
	}
	rank, _ := e.place()
	saved := checkpoint.Settings(e.State.Checkpoint, rank)["graph"]
	if saved == "" {
		return false
	}
	_, w, err := e.Network.build(e.app, topology, "", e.Machine.Seed)
	if err != nil {
		return false
	}
	trivial := kernel.FiniteSum{Dim: 1, Counts: slices.Repeat([]int{1}, w.Nodes()), Eval: func(_, _ []float64, _, _ int) float64 { return 0 }}
	var state bytes.Buffer
	if s, err := kernel.New(trivial, w, kernel.Options{Method: e.trials[0].method, Alpha: 1}); err != nil || s.Save(&state) != nil {
		return false
	}
	settings, _ := frame.PeekSettings(&state)
	return settings["graph"] != saved
}
