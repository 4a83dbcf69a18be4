package kernel

import (
	"fmt"
	"io"

	"github.com/dsa/dsa/internal/collective"
	"github.com/dsa/dsa/internal/frame"
)

// Save writes the solver's whole state. Package checkpoint keeps it in a file.
// With a Transport, each rank saves its own state and needs no other to do so.
// A state that has overflowed is refused with ErrDiverged, and nothing is written.
func (s *Solver) Save(w io.Writer) error {
	for _, v := range s.state.variables {
		if v.contains(s.state.nodes, func(v float64) bool { return !finite(v) }) {
			return s.divergence("they overflowed")
		}
	}
	return s.record().Write(w)
}

// Restore reads what Save wrote for the same problem and options. The back end,
// threads and Tol may differ; on the same back end, the run goes on as if it had
// never stopped. It reads no further than Save wrote, and after an error the
// solver is unchanged. The errors are those of package checkpoint. A FiniteSum
// is recognised by its sizes only, and a CustomLoss by its name and curvature.
func (s *Solver) Restore(r io.Reader) error {
	arrays, err := s.record().Read(r)
	if err != nil {
		return err
	}
	scalars, origin, table, counts, variables := arrays[0], arrays[1], arrays[2], arrays[3], arrays[4:]
	s.step.iteration, s.fills, s.sizing.asked = int(scalars[0]), int(scalars[1]), scalars[2]
	s.setConstants(scalars[3], scalars[4])
	counters := scalars[5:]
	if s.failures != nil {
		s.setDelivered(counters[0])
		counters = counters[1:]
	}
	if t, ok := s.options.Transport.(*tree); ok {
		t.sums, t.values = counters[0], counters[1]
	}
	st := s.state
	st.clearAllButX()
	copy(st.origin, origin)
	copy(st.table.values, table)
	if l := s.local.model(); l != nil {
		l.SetCounts(counts)
	}
	for k, v := range st.variables {
		for n := range st.nodes {
			v.setRow(n, variables[k][n*st.width(v):])
		}
	}
	return nil
}

func (s *Solver) record() frame.Record {
	if s.identity == nil {
		s.identity = s.identify(false)
	}
	var counts []float64
	if l := s.local.model(); l != nil {
		counts = l.Counts()
	}
	st, scalars := s.state, []float64{float64(s.step.iteration), float64(s.fills), s.sizing.asked, s.sizing.lambda, s.sizing.smoothness}
	if s.failures != nil {
		scalars = append(scalars, s.delivered())
	}
	if t, ok := s.options.Transport.(*tree); ok {
		scalars = append(scalars, t.sums, t.values)
	}
	arrays := [][]float64{scalars, st.origin, st.table.values, counts}
	for _, v := range st.variables {
		packed := make([]float64, 0, st.nodes*st.width(v))
		for n := range st.nodes {
			packed = v.appendRow(packed, n)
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
	for _, m := range s.network.sources() {
		edges.Pattern(m.Ptr, m.Index)
		for _, v := range m.Value {
			weight += v * v
		}
	}
	owners.Ints(o.Owners)
	_, ranks := collective.Place(o.Transport)
	settings := map[string]string{
		"method": string(o.Method), "alpha": fmt.Sprint(o.Alpha), "decay": fmt.Sprint(o.Decay),
		"seed": fmt.Sprint(o.Seed), "local steps": fmt.Sprint(o.LocalSteps), "dimension": fmt.Sprint(s.state.dim),
		"graph": fmt.Sprintf("%d nodes #%s", s.network.weights.Nodes(), &edges), "mixing weights": fmt.Sprintf("%.7g", weight),
		"ranks": fmt.Sprintf("%d #%s", ranks, &owners),
	}
	// An option that is off is left out, as it is in the files of releases that lacked it.
	if o.Drop > 0 {
		settings["drop"] = fmt.Sprint(o.Drop)
	}
	if o.Prox != nil {
		settings["prox"] = s.prox.describe()
	}
	if _, ok := o.Transport.(*tree); ok {
		settings["neighbours only"] = "true"
	}
	if s.problem.describe(settings); s.linear() != nil {
		scale := frame.Digest{Narrow: narrow}
		scale.Row(nil, o.Preconditioner)
		settings["preconditioner"] = "#" + scale.String()
	}
	return settings
}

// identify adds this rank's data to the shared settings.
func (s *Solver) identify(narrow bool) map[string]string {
	data, shards := frame.Digest{Narrow: narrow}, frame.Digest{}
	size := s.problem.size()
	s.problem.digest(&data)
	shards.Ints(size.shards)
	rank, _ := collective.Place(s.options.Transport)
	settings := s.sharedSettings(narrow)
	settings["data"] = fmt.Sprintf("%d samples #%s", size.samples(), &data)
	settings["shards"], settings["rank"] = "#"+shards.String(), fmt.Sprint(rank)
	return settings
}
