package kernel_test

import (
	"context"
	"encoding/binary"
	"fmt"
	"log"
	"math"
	"slices"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/kernel"
)

// solveOnARing runs a logistic regression with 20 weights on 8 nodes, to the optimum.
func solveOnARing(o kernel.Options) (kernel.Status, kernel.Stats) {
	set, err := dataset.Synthetic{Samples: 80, Dim: 20, Seed: 1}.Generate(nil)
	if err != nil {
		log.Fatal(err)
	}
	ring, err := graph.New("cycle", 8, 1)
	if err != nil {
		log.Fatal(err)
	}
	weights, err := graph.Metropolis(ring)
	if err != nil {
		log.Fatal(err)
	}
	o.Tol = 1e-8
	solver, err := kernel.New(kernel.Linear{Samples: set.Samples, Labels: set.Labels, Lambda: 100}, weights, o)
	if err != nil {
		log.Fatal(err)
	}
	status, err := solver.Run(context.Background(), 100_000, kernel.Observer{})
	if err != nil {
		log.Fatal(err)
	}
	return status, solver.Stats()
}

// EXTRA's rule with heavy-ball momentum, on the gradients of SAGA.
func ExampleRule() {
	const x, last, move kernel.Vector = kernel.X, 1, 2
	step := func(b *kernel.Block) {
		if b.Iteration() > 0 {
			b.Combine(move, 1, x, -1, last)
		}
		b.Combine(last, 1, x, 0, x)
		b.Update(kernel.Update{To: x, From: x, Mix: 0.5, Dual: 1 / b.Alpha(), Alpha: b.Alpha()})
		b.Combine(x, 1, x, 0.3, move)
	}
	status, stats := solveOnARing(kernel.Options{Rule: &kernel.Rule{
		Name: "momentum-dsa", Estimate: kernel.SAGAGradient, Vectors: 2,
		Stages: []kernel.Stage{{Send: []kernel.Vector{x}, Do: step}},
	}})
	fmt.Println(status, "with", stats.Bytes/stats.Iterations, "bytes an iteration")
	// Output: converged with 2560 bytes an iteration
}

// topK sends the k entries of greatest magnitude, each as a 16-bit index and a float32.
type topK int

const entryBytes = 6

func (k topK) Size(dim int) int { return entryBytes * min(int(k), dim) }

func (topK) Encode(message []byte, v []float64, _ uint64) {
	for entry := range slices.Chunk(message, entryBytes) {
		top := 0
		for j := range v {
			if math.Abs(v[j]) > math.Abs(v[top]) {
				top = j
			}
		}
		binary.LittleEndian.PutUint16(entry, uint16(top))
		binary.LittleEndian.PutUint32(entry[2:], math.Float32bits(float32(v[top])))
		v[top] = 0
	}
}

func (topK) Decode(dst []float64, message []byte) {
	for entry := range slices.Chunk(message, entryBytes) {
		dst[binary.LittleEndian.Uint16(entry)] += float64(math.Float32frombits(binary.LittleEndian.Uint32(entry[2:])))
	}
}

// What top-k leaves out stays in the next change, so the optimum is exact.
func ExampleCompressor() {
	status, stats := solveOnARing(kernel.Options{Compressor: topK(4), ConsensusStep: 4.0 / 20})
	fmt.Println(status, "with", stats.Bytes/stats.Iterations, "bytes an iteration")
	// Output: converged with 384 bytes an iteration
}
