package linear

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/dsa/dsa/checkpoint"
	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/frame"
	"github.com/dsa/dsa/kernel"
)

// A checkpoint of a fit is three records: its choices and sizes, the rows of its model, and the
// cycle as it was at the start of a turn. docs/formats.md lists their arrays.

const checkpointVersion = 2

// spanning lets the checkpoint see the ranks of a fit.
type spanning struct {
	checkpoint.State
	ranks kernel.Transport
}

func (s spanning) Transport() kernel.Transport { return s.ranks }

// saveError is a failure that leaves the fit sound, and so its model.
type saveError struct{ error }

func (e saveError) Unwrap() error { return e.error }

// saved takes the outcome of a save.
func (f *fit) saved(err error) error {
	if f.Checkpoint.Transport == nil { // each rank has a file of its own
		err = exchange.Agree(f.Transport, err)
	}
	if err == nil {
		return nil
	}
	return saveError{err}
}

func (f *fit) choices(values ...float64) frame.Record {
	return frame.Record{
		Version: checkpointVersion, Kind: "fit", Arrays: [][]float64{values},
		Settings: f.identity, Narrow: func() map[string]string { return f.identify(true) },
	}
}

// stored is what a record holds, in place: some numbers as its first array, and then the others.
type stored struct {
	kind     string
	settings map[string]string
	numbers  []*float64
	arrays   [][]float64
}

func (s stored) record() frame.Record {
	numbers := make([]float64, len(s.numbers))
	for k, v := range s.numbers {
		numbers[k] = *v
	}
	return frame.Record{Version: checkpointVersion, Kind: s.kind, Settings: s.settings, Arrays: append([][]float64{numbers}, s.arrays...)}
}

func (s stored) read(r io.Reader) error {
	arrays, err := s.record().Read(r)
	if err != nil {
		return err
	}
	for k, v := range s.numbers {
		*v = arrays[0][k]
	}
	for k, array := range s.arrays {
		copy(array, arrays[k+1])
	}
	return nil
}

func (f *fit) storedRows() stored {
	s := stored{kind: "fit rows", settings: f.place(), arrays: append([][]float64{f.model.Intercepts}, f.model.Weights...)}
	s.addResults(f.results)
	return s
}

func (s *stored) addResults(results []result) {
	for k := range results {
		r := &results[k]
		s.numbers = append(append(s.numbers, &r.objective, &r.gap, (*float64)(&r.stop)), r.spent.counts()...)
	}
}

// flags lists what is saved as 0 or 1.
func (c *cycle) flags() []*bool {
	return []*bool{&c.anchored, &c.exactly, &c.exactNext, &c.localNext, &c.localLast}
}

// stored takes room for the flags and for the order of the span, which are not float64s.
func (c *cycle) stored(flags, recent []float64) stored {
	m, span := &c.preconditioner, &c.span
	s := stored{
		kind: "fit cycle",
		numbers: append([]*float64{
			&c.objective, &c.lower, &c.gap, &c.leastGap, &c.baseline, &c.levels[0], &c.gain, &c.lastGain, &c.fellAt, &c.leastObjective, &c.idle, &c.damping,
			&c.paces.plain, &c.paces.local, (*float64)(&c.stop), &c.losses, &c.slopes, &c.curvatures, &c.noise, (*float64)(&m.kind), &m.turns, &m.drift,
		}, c.marked.counts()...),
		arrays: [][]float64{flags, recent, c.model, c.gradient, c.slope, c.second, m.curvature, span.terms},
	}
	for k := range span.size {
		s.arrays = append(s.arrays, span.direction(k), span.product(k))
	}
	return s
}

// Save implements checkpoint.State.
func (f *fit) Save(w io.Writer) error {
	c := f.cycle
	var flags, recent []float64
	for _, flag := range c.flags() {
		flags = append(flags, boolean(*flag))
	}
	for _, place := range c.span.recent {
		recent = append(recent, float64(place))
	}
	choices := f.choices(float64(f.network.nodes), float64(f.network.steps), float64(f.row), float64(len(recent)), boolean(len(c.preconditioner.curvature) > 0))
	for _, record := range []frame.Record{choices, f.storedRows().record(), c.stored(flags, recent).record()} {
		if err := record.Write(w); err != nil {
			return err
		}
	}
	return nil
}

var errOutOfRange = fmt.Errorf("%w: its choices are out of range", frame.ErrCorrupt)

// within reports whether v is a whole number from least to most.
func within(v, least, most float64) bool { return v >= least && v <= most && v == math.Floor(v) }

// Restore implements checkpoint.State. It takes the place of choosing.
func (f *fit) Restore(r io.Reader) error {
	version, r := frame.Peek(r)
	old, err := exchange.Any(f.Transport, version == 1)
	if err != nil {
		return err
	} else if old {
		return f.migrate(r)
	}
	choices, err := f.readChoices(r, 5, 2)
	if err != nil {
		return err
	}
	if err = f.newCycle(int(choices[0]), int(choices[1])); err != nil {
		return err
	}
	if err = f.cycle.pose(f.problem(f.row)); err != nil {
		return err
	}
	if err = f.storedRows().read(r); err == nil {
		err = f.cycle.restore(r, choices[3], choices[4] != 0)
	}
	if err = exchange.Agree(f.Transport, err); err != nil {
		return err
	}
	return f.cycle.rebuild()
}

// readChoices takes their number, and the place among them of the row being fitted.
func (f *fit) readChoices(r io.Reader, count, row int) (choices []float64, err error) {
	arrays, err := f.choices(make([]float64, count)...).Read(r)
	if err == nil {
		choices = arrays[0]
		f.row = int(choices[row])
		if !within(choices[0], 1, f.data.allSamples) || !within(choices[1], 1, math.MaxInt) || !within(choices[row], 0, float64(len(f.results)-1)) {
			err = errOutOfRange
		}
	}
	return choices, exchange.Agree(f.Transport, err)
}

func (c *cycle) restore(r io.Reader, directions float64, hasCurvature bool) error {
	if !within(directions, 0, float64(c.spanLimit(math.Inf(1)))) {
		return errOutOfRange
	}
	flags, recent := make([]float64, len(c.flags())), make([]float64, int(directions))
	c.span.reset(c.prepared)
	c.span.reserve(c.prepared, c.span.size+len(recent))
	for range recent {
		c.span.recent = append(c.span.recent, c.span.grow())
	}
	places := slices.Clone(c.span.recent)
	c.preconditioner.curvature = make([]float64, c.scoreCount()*int(boolean(hasCurvature)))
	err := c.stored(flags, recent).read(r)
	for k, flag := range c.flags() {
		*flag = flags[k] != 0
	}
	for k, place := range recent {
		c.span.recent[k] = int(place)
	}
	kind := c.preconditioner.kind
	if !slices.Equal(slices.Sorted(slices.Values(c.span.recent)), places) || !within(float64(kind), 0, float64(blockwise)) || kind >= scaling && !hasCurvature {
		return cmp.Or(err, errOutOfRange)
	}
	return err
}

// rebuild works out what was not saved. It is not counted, so that the report is that of a fit that never stopped.
func (c *cycle) rebuild() error {
	c.weighted(c.curvature, c.second, 0)
	err := cmp.Or(c.findShifts(), c.preconditioner.build(c))
	c.group.drop()
	c.spent = c.marked
	return err
}
