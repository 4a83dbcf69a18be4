package kernel

import (
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/dsa/dsa/internal/collective"
	"github.com/dsa/dsa/internal/frame"
)

// Save writes the solver's whole state. Package checkpoint keeps it in a file.
// With a Transport, each rank saves its own state and needs no other to do so.
// A state that has overflowed is refused with ErrDiverged, and nothing is written.
func (s *Solver) Save(w io.Writer) error {
	for _, slab := range s.savedSlabs() {
		if slices.ContainsFunc(slab[:s.nodes*s.stride], func(v float64) bool { return !finite(v) }) {
			return s.divergence("they overflowed")
		}
	}
	return s.record().Write(w)
}

// Restore reads what Save wrote for the same problem and options. The back end
// and threads may differ; on the same back end, the run goes on as if it had
// never stopped. It reads no further than Save wrote, and after an error the
// solver is unchanged. The errors are those of package checkpoint. A FiniteSum
// is recognised by its sizes only.
func (s *Solver) Restore(r io.Reader) error {
	arrays, err := s.record().Read(r)
	if err != nil {
		return err
	}
	scalars := arrays[0]
	s.iteration, s.fills = int(scalars[0]), int(scalars[1])
	s.alpha = scalars[2]
	s.setConstants(scalars[3], scalars[4])
	copy(s.origin, arrays[1])
	copy(s.table, arrays[2])
	s.setCopies(arrays[3])
	for k, slab := range s.savedSlabs() {
		clear(slab)
		for n := range s.nodes {
			copy(s.row(slab, n), arrays[4+k][n*s.dim:])
		}
	}
	clear(s.next)
	clear(s.yNext)
	return nil
}

func (s *Solver) savedSlabs() [][]float64 {
	if s.rule == tracking {
		return [][]float64{s.x, s.memory, s.y, s.last}
	}
	return [][]float64{s.x, s.memory}
}

func (s *Solver) record() frame.Record {
	if s.identity == nil {
		s.identity = s.identify(false)
	}
	scalars := []float64{float64(s.iteration), float64(s.fills), s.alpha, s.lambda, s.smoothness}
	arrays := [][]float64{scalars, s.origin, s.table, s.copies()}
	for _, slab := range s.savedSlabs() {
		packed := make([]float64, 0, s.nodes*s.dim)
		for n := range s.nodes {
			packed = append(packed, s.row(slab, n)...)
		}
		arrays = append(arrays, packed)
	}
	return frame.Record{Kind: "solver", Settings: s.identity, Arrays: arrays, Narrow: func() map[string]string { return s.identify(true) }}
}

// sharedSettings is what all ranks, and a checkpoint, must agree on. Values
// that were computed, like the default step or the size of a weight, are left
// out or rounded, since another CPU may round them otherwise.
func (s *Solver) sharedSettings(narrow bool) map[string]string {
	o := s.options
	var edges, owners frame.Digest
	var weight float64
	for _, m := range s.matrices() {
		edges.Ints(m.Ptr)
		for k, j := range m.Index {
			edges.Int(int(j))
			weight += m.Value[k] * m.Value[k]
		}
	}
	owners.Ints(o.Owners)
	_, ranks := collective.Place(o.Transport)
	settings := map[string]string{
		"method": string(o.Method), "alpha": fmt.Sprint(o.Alpha), "decay": fmt.Sprint(o.Decay),
		"seed": fmt.Sprint(o.Seed), "local steps": fmt.Sprint(o.LocalSteps), "dimension": fmt.Sprint(s.dim),
		"graph": fmt.Sprintf("%d nodes #%s", s.weights.Nodes(), &edges), "mixing weights": fmt.Sprintf("%.7g", weight),
		"ranks": fmt.Sprintf("%d #%s", ranks, &owners), "loss": "custom",
	}
	if m := s.linear; m != nil {
		settings["loss"], settings["intercept"] = m.kind.String(), strconv.FormatBool(m.Intercept)
		settings["lambda"], settings["l1"] = fmt.Sprint(m.Lambda), fmt.Sprint(m.L1)
		scale := frame.Digest{Narrow: narrow}
		scale.Row(nil, o.Preconditioner)
		settings["preconditioner"] = "#" + scale.String()
	}
	return settings
}

// identify adds this rank's data to the shared settings.
func (s *Solver) identify(narrow bool) map[string]string {
	data, shards := frame.Digest{Narrow: narrow}, frame.Digest{}
	if m := s.linear; m != nil {
		for i := range s.samples() {
			data.Row(m.Samples.Row(i))
		}
		data.Row(nil, m.Labels)
		data.Row(nil, m.Weights)
	}
	shards.Ints(s.shards)
	rank, _ := collective.Place(s.options.Transport)
	settings := s.sharedSettings(narrow)
	settings["data"] = fmt.Sprintf("%d samples #%s", s.samples(), &data)
	settings["shards"], settings["rank"] = "#"+shards.String(), fmt.Sprint(rank)
	return settings
}
