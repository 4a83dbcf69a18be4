package kernel

import (
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/dsa/dsa/internal/exchange"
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
	saved := s.snapshot()
	if s.course.kept || s.step.restarted > 0 {
		saved.course = &s.course
	}
	return s.record(saved).Write(w)
}

// Restore reads what Save wrote for the same problem and options. The back end,
// threads and Tol may differ; on the same back end, the run goes on as if it had
// never stopped. It reads no further than Save wrote, and after an error the
// solver is unchanged. The errors are those of package checkpoint. A FiniteSum
// is recognised by its sizes only, a CustomLoss by its name and curvature, and a
// Rule by its name and declarations.
func (s *Solver) Restore(r io.Reader) error {
	saved := s.snapshot()
	saved.table = make([]float64, len(saved.table)) // since the solver's own is about to be cleared
	settings, r := frame.PeekSettings(r)
	if settings[courseSetting] != "" {
		saved.course = new(course)
	}
	if err := s.record(saved).Restore(r); err != nil {
		return err
	}
	if s.setConstants(s.sizing.lambda, s.sizing.smoothness); s.failures != nil {
		s.setDelivered(saved.delivered)
	}
	s.restoreCourse(saved.course)
	st := s.state
	st.clearAllButX()
	copy(st.table.values, saved.table)
	if l := s.local.model(); l != nil {
		l.SetCounts(saved.counts)
	}
	if a := s.method.archive; a != nil {
		saved.variables = a.restore(saved.variables)
	}
	for k, packed := range slices.Concat(saved.variables, saved.copies) {
		for n, v := 0, st.variables[k]; len(packed) > 0; n, packed = n+1, packed[st.width(v):] {
			v.setRow(n, packed)
		}
	}
	return nil
}

// courseSetting is present if a checkpoint ends with the course.
const courseSetting = "course"

// restoreCourse takes nil if the checkpoint has none. The places then begin at its iteration.
func (s *Solver) restoreCourse(saved *course) {
	if saved != nil && saved.count >= 0 && saved.count <= mostPlaces {
		saved.kept = s.course.kept
		s.course = *saved
		return
	}
	if s.course.ownStart = 0; s.options.Rule == nil {
		s.step.restarted = 0
	}
	if m := s.linear(); s.sizing.asked == s.options.Alpha && (m == nil || s.sizing.lambda == m.Lambda) {
		s.course.since = s.step.restarted
	}
}

// snapshot is the state that cannot be restored in place.
type snapshot struct {
	delivered float64
	course    *course // nil if the checkpoint has none
	table     []float64
	counts    []float64   // each sample's share of the draws, with local steps
	variables [][]float64 // without padding or panels
	copies    [][]float64 // the public variables, which come last, with their ghosts
}

func (s *Solver) snapshot() *snapshot {
	st, saved := s.state, &snapshot{delivered: s.delivered(), table: s.state.table.values}
	if l := s.local.model(); l != nil {
		saved.counts = l.Counts()
	}
	for _, v := range st.variables {
		rows, list := st.nodes, &saved.variables
		if v.public {
			rows, list = rows+s.network.Ghosts, &saved.copies
		}
		packed := make([]float64, 0, rows*st.width(v))
		for n := range rows {
			packed = v.appendRow(packed, n)
		}
		*list = append(*list, packed)
	}
	if a := s.method.archive; a != nil {
		saved.variables = a.save(saved.variables)
	}
	return saved
}

func (s *Solver) record(saved *snapshot) frame.Record {
	if s.identity == nil {
		s.identity = s.identify(false)
	}
	fields := frame.Fields{
		"iteration": frame.Number(&s.step.iteration), "fills": frame.Number(&s.fills), "alpha": frame.Number(&s.sizing.asked),
		"lambda": frame.Number(&s.sizing.lambda), "smoothness": frame.Number(&s.sizing.smoothness),
		"origin": frame.Array(s.state.origin), "table": frame.Array(saved.table), "counts": frame.Array(saved.counts),
	}
	numbers := []string{"iteration", "fills", "alpha", "lambda", "smoothness"}
	if s.failures != nil {
		fields["delivered"], numbers = frame.Number(&saved.delivered), append(numbers, "delivered")
	}
	if t := s.edgeSums; t != nil {
		fields["sums"], fields["summed values"], numbers = frame.Number(&t.Sums), frame.Number(&t.Values), append(numbers, "sums", "summed values")
	}
	if s.options.Rule != nil {
		fields["restarted"], numbers = frame.Number(&s.step.restarted), append(numbers, "restarted")
	}
	layout := frame.Layout{numbers}.Arrays("origin", "table", "counts")
	for k, packed := range slices.Concat(saved.variables, saved.copies) {
		name := fmt.Sprint("variable ", k)
		fields[name], layout = frame.Array(packed), layout.Arrays(name)
	}
	settings := maps.Clone(s.identity)
	if saved.course != nil {
		fields["last restart"], layout = frame.Number(&s.step.restarted), append(layout, append(saved.course.addTo(fields), "last restart"))
		settings[courseSetting] = "true"
	}
	record := frame.Record{Kind: "solver", Settings: settings, Narrow: func() map[string]string { return s.identify(true) }}
	return record.Holding(fields, layout)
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
	_, ranks := exchange.Place(o.Transport)
	settings := map[string]string{
		"method": s.method.Name, "alpha": fmt.Sprint(o.Alpha), "decay": fmt.Sprint(o.Decay),
		"seed": fmt.Sprint(o.Seed), "local steps": fmt.Sprint(o.LocalSteps), "dimension": fmt.Sprint(s.state.dim),
		"graph": fmt.Sprintf("%d nodes #%s", s.network.weights.Nodes(), &edges), "mixing weights": fmt.Sprintf("%.7g", weight),
		"ranks": fmt.Sprintf("%d #%s", ranks, &owners),
	}
	// An option that is off is left out, as it is in the files of releases that lacked it.
	if o.Drop > 0 {
		settings["drop"] = fmt.Sprint(o.Drop)
	}
	if o.Rule != nil {
		settings["rule"] = s.method.describe()
	}
	if c := s.network.compression; c != nil {
		settings["compression"], settings["consensus step"] = c.describe(), fmt.Sprint(o.ConsensusStep)
	}
	if o.Prox != nil {
		settings["prox"] = s.prox.describe()
	}
	if s.edgeSums != nil {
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
	rank, _ := exchange.Place(s.options.Transport)
	settings := s.sharedSettings(narrow)
	settings["data"] = fmt.Sprintf("%d samples #%s", size.samples(), &data)
	settings["shards"], settings["rank"] = "#"+shards.String(), fmt.Sprint(rank)
	return settings
}
