package kernel_test

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/dsa/dsa/checkpoint"
	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/internal/reference"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/layout"
)

var compressible = []kernel.Method{kernel.DSA, kernel.EXTRA, kernel.NIDS, kernel.GTSAGA}

// follow is h += Q(v − h), as docs/networks.md states it.
func follow(h, v *mat.Dense, bits int) {
	for n := range h.RawMatrix().Rows {
		copied, own := h.RawRowView(n), v.RawRowView(n)
		fraction, exponent := math.Frexp(floats.Distance(own, copied, math.Inf(1)))
		cell := math.Ldexp(math.Floor(64*fraction*(1+4e-15))+1, exponent-5-bits)
		for j := range own {
			if fraction > 0 {
				copied[j] += (math.Floor((own[j]-copied[j])*(1/cell)) + 0.5) * cell
			}
		}
	}
}

func TestCompressionFollowsItsRecursion(t *testing.T) {
	eachBackend(t, func(t *testing.T, backend string) {
		rapid.Check(t, func(t *rapid.T) {
			nodes, seed := rapid.IntRange(2, 40).Draw(t, "nodes"), rapid.Uint64().Draw(t, "seed")
			dim := rapid.OneOf(rapid.IntRange(1, 20), rapid.IntRange(21, 140)).Draw(t, "dim")
			p, w := randomProblem(seed, nodes, dim), weightsOf(t, rapid.SampledFrom([]string{"cycle", "star", "er:0.7"}).Draw(t, "topology"), nodes)
			p.Lambda = 0 // so that a table of slopes is one of gradients
			o := kernel.Options{
				Method: rapid.SampledFrom([]kernel.Method{kernel.DSA, kernel.NIDS, kernel.GTSAGA}).Draw(t, "method"), Compress: rapid.IntRange(2, 16).Draw(t, "bits"),
				ConsensusStep: rapid.SampledFrom([]float64{0, 0.3}).Draw(t, "gamma"), Prox: rapid.SampledFrom([]kernel.Prox{nil, kernel.L1(nodes)}).Draw(t, "prox"),
				Alpha: 0.05, Start: randomVector(seed, nodes*dim, -1, 1), Backend: backend, Seed: seed, Threads: rapid.IntRange(0, 3).Draw(t, "threads"),
			}
			for form, problem := range forms(p) {
				s, r := solverOf(t, problem, w, o), newRecursion(asFiniteSum(p), w, o)
				r.gamma = s.ConsensusStep()
				for range 5 {
					r.step(s)
					steps(t, s, 1)
				}
				near(t, form, flat(s), r.x.RawMatrix().Data, 1e-12)
				size := (map[kernel.Method]int{kernel.GTSAGA: 1}[o.Method] + 1) * (2 + (dim*o.Compress+7)/8)
				if got := s.Stats().Bytes; got != size*r.delivered {
					t.Fatalf("%d bytes, for %d messages of %d", got, r.delivered, size)
				}
			}
		})
	})
}

// A squared loss on samples of one length makes the default step tight. These weights have all
// eigenvalues but one near −1, where rounding errors are fed back the most.
func TestTheDefaultConsensusStepConvergesAtEveryWidth(t *testing.T) {
	const nodes, dim = 8, 150
	rows := make([][]float64, nodes)
	for n := range rows {
		rows[n] = slices.Repeat([]float64{1.96 / nodes}, nodes)
		rows[n][n] -= 0.96
	}
	p := kernel.Linear{Loss: kernel.Squared, Lambda: 8, L1: 0.05, Labels: randomVector(1, nodes, -1, 2)}
	p.Samples.Dense = layout.Slab{Rows: nodes, Cols: dim, Stride: dim, Data: randomVector(2, nodes*dim, -1, 1)}
	for k, v := range p.Samples.Dense.Data {
		p.Samples.Dense.Data[k] = math.Copysign(1/math.Sqrt(dim), v)
	}
	optimum := testenv.Must(reference.Optimum(t.Context(), p, nil))(t)
	swinging := testenv.Must(graph.NewWeights(csrOf(rows), nil))(t)
	widths := []int{2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16}
	if testing.Short() {
		widths = widths[:3]
	}
	for _, w := range []*graph.Weights{swinging, weightsOf(t, "cycle", nodes)} {
		for _, method := range compressible {
			for _, bits := range widths {
				s := solverOf(t, p, w, kernel.Options{Method: method, Compress: bits, Tol: 1e-10})
				if _, err := s.Run(t.Context(), 500_000, kernel.Observer{}); err != nil || !(testenv.Must(s.Distance(optimum))(t) < 1e-15) {
					t.Errorf("%s with %d bits and γ = %g: %v", method, bits, s.ConsensusStep(), err)
				}
			}
		}
	}
	_, err := solverOf(t, p, swinging, kernel.Options{Compress: 2, ConsensusStep: 1}).Run(t.Context(), 50_000, kernel.Observer{})
	if !errors.Is(err, kernel.ErrDiverged) || !strings.Contains(err.Error(), "consensus step 1; try a smaller one") {
		t.Errorf("with γ = 1: %v", err)
	}
}

// Rounding never ends, so its errors must not add up in the dual variable.
func TestCompressedRunsStayAtTheOptimum(t *testing.T) {
	p, w := randomProblem(1, 6, 5), weightsOf(t, "line", 6)
	optimum := testenv.Must(reference.Optimum(t.Context(), p, nil))(t)
	for _, o := range []kernel.Options{{Compress: 2}, {Compress: 4, Method: kernel.GTSAGA}, {Compress: 4, LocalSteps: 3}} {
		if e := testenv.Must(steps(t, solverOf(t, p, w, o), 60_000).Distance(optimum))(t); !(e < 1e-21) {
			t.Errorf("%+v: e = %g", o, e)
		}
	}
}

// oneAtRandom sends a coordinate that the seed picks, with 8 of its bits.
type oneAtRandom struct{ seen *sync.Map }

func (oneAtRandom) Size(int) int { return 3 }

func (c oneAtRandom) Encode(message []byte, v []float64, seed uint64) {
	if c.seen != nil {
		c.seen.Store(seed, true)
	}
	j := seed % uint64(min(len(v), 256))
	fraction, exponent := math.Frexp(v[j])
	if exponent > -128 {
		message[0], message[1], message[2] = byte(j), byte(int8(127*fraction)), byte(exponent)
	}
}

func (oneAtRandom) Decode(dst []float64, message []byte) {
	dst[message[0]] += math.Ldexp(float64(int8(message[1])), int(int8(message[2]))-7)
}

func TestACompressorGetsANewSeedForEveryMessage(t *testing.T) {
	c, seeds := oneAtRandom{new(sync.Map)}, 0
	s := steps(t, solverOf(t, randomProblem(1, 5, 4), weightsOf(t, "cycle", 5), kernel.Options{Method: kernel.GTSAGA, Compressor: c, ConsensusStep: 0.1}), 7)
	for range c.seen.Range {
		seeds++
	}
	if seeds != 7*5*2 || s.Stats().Bytes != 7*10*2*3 {
		t.Errorf("%d seeds, and %+v", seeds, s.Stats())
	}
}

type emptyCompressor struct{ oneAtRandom }

func (emptyCompressor) Size(int) int { return 0 }

func TestUnsoundCompressionIsRefused(t *testing.T) {
	p, w := randomProblem(1, 3, 2), weightsOf(t, "line", 3)
	for want, o := range map[string]kernel.Options{
		"from 2 to 16 bits, not 1":       {Compress: 1},
		"from 2 to 16 bits, not 17":      {Compress: 17},
		"from 2 to 16 bits, not -4":      {Compress: -4},
		"compressed links cannot drop":   {Compress: 4, Drop: 0.1},
		"push-saga cannot be compressed": {Compress: 4, Method: kernel.PushSAGA},
		"Compress or a Compressor, not":  {Compress: 4, Compressor: oneAtRandom{}},
		"needs a ConsensusStep":          {Compressor: oneAtRandom{}},
		"Size is 0":                      {Compressor: emptyCompressor{}, ConsensusStep: 0.1},
		"consensus step needs Compress":  {ConsensusStep: 0.5},
		"from 0 to 1, but is 1.5":        {Compress: 4, ConsensusStep: 1.5},
		"from 0 to 1, but is NaN":        {Compress: 4, ConsensusStep: math.NaN()},
	} {
		if _, err := kernel.New(p, w, o); !errors.Is(err, kernel.ErrOption) || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
	s := steps(t, solverOf(t, p, w, kernel.Options{Compress: 4}), 3)
	if _, err := s.Theory(t.Context()); err == nil {
		t.Error("the theorem is said to cover compression")
	}
	for _, o := range []kernel.Options{{}, {Compress: 5}, {Compress: 4, ConsensusStep: 0.5}} {
		if err := solverOf(t, p, w, o).Restore(bytes.NewReader(saved(t, s))); !errors.Is(err, checkpoint.ErrMismatch) {
			t.Errorf("%+v: %v", o, err)
		}
	}
}

func TestRestartForgetsTheCopiesAndARulesVectors(t *testing.T) {
	p, w, start := randomProblem(1, 5, 70), weightsOf(t, "cycle", 5), randomVector(1, 70, -1, 1)
	for _, o := range slices.DeleteFunc(everyPath(), func(o kernel.Options) bool { return o.Rule == nil && o.Compress == 0 }) {
		used, fresh := steps(t, solverOf(t, p, w, o), 4), solverOf(t, p, w, o)
		fresh.SkipTo(4)
		testenv.OK(t, errors.Join(used.Restart(start), fresh.Restart(start)))
		restored := solverOf(t, p, w, o)
		testenv.OK(t, restored.Restore(bytes.NewReader(saved(t, used))))
		want := flat(steps(t, fresh, 3))
		near(t, fmt.Sprintf("%+v", o), flat(steps(t, used, 3)), want, 0)
		near(t, fmt.Sprintf("restored, %+v", o), flat(steps(t, restored, 3)), want, 0)
	}
}
