package fit

import (
	"cmp"
	"fmt"
	"io"

	"github.com/dsa/dsa/internal/frame"
)

// The layouts here are those of checkpoint format 2, and must not change. docs/formats.md describes them.

var countNames = []string{
	"passes", "hessians", "hessian passes", "exchanges", "bytes", "collectives", "collective bytes", "backoffs",
	"local steps", "gradient steps", "span steps", "newton steps", "working set steps", "exact steps",
}

// ResultFields returns results as fields, and their order in a checkpoint.
func ResultFields(results []Result) (fields frame.Fields, order []string) {
	fields = frame.Fields{}
	for k := range results {
		r, prefix := &results[k], fmt.Sprint("result ", k, " ")
		fields.Add(prefix, r.Spent.Fields()).Add(prefix, frame.Fields{"objective": frame.Number(&r.Objective), "gap": frame.Number(&r.Gap), "stop": frame.Number(&r.Stop)})
		for _, name := range append([]string{"objective", "gap", "stop"}, countNames...) {
			order = append(order, prefix+name)
		}
	}
	return fields, order
}

// Sizes are what must be known of a loop's record before it is read.
type Sizes struct {
	Directions   int
	HasCurvature bool
}

// Sizes are those of Record.
func (l *Loop) Sizes() Sizes { return Sizes{l.span.Recent(), l.newton.HasCurvature()} }

// Record is the loop's state as of the last Mark.
func (l *Loop) Record(version int) frame.Record {
	p, s := &l.progress, &l.schedule
	ofSpan, vectors := l.span.Fields()
	fields := frame.Fields{
		"gain": frame.Number(&p.gain), "last gain": frame.Number(&p.lastGain), "least gap": frame.Number(&p.leastGap),
		"least objective": frame.Number(&p.leastValue), "fell at": frame.Number(&p.fellAt), "idle": frame.Number(&p.idle),
		"exact next": frame.Flag(&s.exact), "local next": frame.Flag(&s.local), "local last": frame.Flag(&s.localLast),
		"plain rate": frame.Number(&s.plainRate), "local rate": frame.Number(&s.localRate),
		"damping": frame.Number(&l.damping), "stop": frame.Number(&l.stop),
	}.Add("", l.at.Fields()).Add("", l.marked.Fields()).Add("", ofSpan).Add("preconditioner ", l.newton.Fields())
	layout := frame.Layout{
		append([]string{
			"objective", "lower", "gap", "least gap", "constant objective", "constant intercept", "gain", "last gain", "fell at", "least objective",
			"idle", "damping", "plain rate", "local rate", "stop", "total loss", "total slope", "total curvature", "rounding error",
			"preconditioner kind", "preconditioner age", "preconditioner drift",
		}, countNames...),
		{"recomputed", "exact", "exact next", "local next", "local last"},
	}.Arrays("order", "model", "gradient", "slopes", "seconds", "preconditioner curvature", "terms", "x", "z").Arrays(vectors...)
	return frame.Record{Version: version, Kind: "fit cycle"}.Holding(fields, layout)
}

// ErrOutOfRange is for a checkpoint whose checksums hold, but whose numbers cannot.
var ErrOutOfRange = fmt.Errorf("%w: its choices are out of range", frame.ErrCorrupt)

// Restore reads a Record of the problem that has been posed. It needs no other rank. Rebuild comes next.
func (l *Loop) Restore(r io.Reader, sizes Sizes) error {
	if l.newton.Prepare(sizes.HasCurvature); !l.span.Prepare(sizes.Directions) {
		return ErrOutOfRange
	}
	if err := l.Record(0).Restore(r); err != nil || l.span.Valid() && l.newton.Valid() {
		return err
	}
	return ErrOutOfRange
}

// Rebuild works out what was not saved. It is collective. Its work is not counted, so that the
// report is that of a fit that never stopped.
func (l *Loop) Rebuild() error {
	err := cmp.Or(l.at.Restored(), l.newton.Rebuild())
	l.settings.Meter.Discard()
	l.at.Spent = l.marked
	return err
}
