package linear

import (
	"fmt"
	"io"
	"math"

	"github.com/dsa/dsa/checkpoint"
	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/frame"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/linear/internal/fit"
)

// A checkpoint of a fit is three records: its choices and sizes, the rows of its model, and the
// loop as it was at the start of a cycle. docs/formats.md lists their arrays.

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
func (f *job) saved(err error) error {
	if f.Checkpoint.Transport == nil { // each rank has a file of its own
		err = exchange.Agree(f.Transport, err)
	}
	if err == nil {
		return nil
	}
	return saveError{err}
}

// choices is what a fit chose, where it is, and the sizes of the loop's record.
type choices struct {
	nodes, localSteps, row float64
	sizes                  fit.Sizes
}

// choicesRecord takes the layout of its version, and the fields that only that has.
func (f *job) choicesRecord(c *choices, more frame.Fields, order ...string) frame.Record {
	record := frame.Record{Version: checkpointVersion, Kind: "fit", Settings: f.identity, Narrow: func() map[string]string { return f.identify(true) }}
	more.Add("", frame.Fields{"nodes": frame.Number(&c.nodes), "local steps": frame.Number(&c.localSteps), "row": frame.Number(&c.row)})
	return record.Holding(more, frame.Layout{order})
}

func (f *job) presentChoicesRecord(c *choices) frame.Record {
	sizes := frame.Fields{"directions": frame.Number(&c.sizes.Directions), "has curvature": frame.Flag(&c.sizes.HasCurvature)}
	return f.choicesRecord(c, sizes, "nodes", "local steps", "row", "directions", "has curvature")
}

// withModels adds the intercepts and then each row of weights, for each model in turn.
func withModels(fields frame.Fields, layout frame.Layout, models ...*Model) (frame.Fields, frame.Layout) {
	for n, m := range models {
		for k, row := range append([][]float64{m.Intercepts}, m.Weights...) {
			name := fmt.Sprint("model ", n, " array ", k)
			fields[name], layout = frame.Array(row), layout.Arrays(name)
		}
	}
	return fields, layout
}

func (f *job) rowsRecord() frame.Record {
	fields, order := fit.ResultFields(f.results)
	return frame.Record{Version: checkpointVersion, Kind: "fit rows", Settings: f.place()}.Holding(withModels(fields, frame.Layout{order}, f.model))
}

// Save implements checkpoint.State.
func (f *job) Save(w io.Writer) error {
	c := choices{float64(f.network.Nodes()), float64(f.network.Steps), float64(f.row), f.loop.Sizes()}
	for _, record := range []frame.Record{f.presentChoicesRecord(&c), f.rowsRecord(), f.loop.Record(checkpointVersion)} {
		if err := record.Write(w); err != nil {
			return err
		}
	}
	return nil
}

// within reports whether v is a whole number from least to most.
func within(v, least, most float64) bool { return v >= least && v <= most && v == math.Floor(v) }

// Restore implements checkpoint.State. It takes the place of choosing.
func (f *job) Restore(r io.Reader) error {
	version, r := frame.Peek(r)
	old, err := exchange.Any(f.Transport, version == 1)
	if err != nil {
		return err
	} else if old {
		return f.migrate(r)
	}
	var c choices
	if err = f.adopt(&c, f.presentChoicesRecord(&c).Restore(r)); err != nil {
		return err
	}
	if err = f.newLoop(int(c.nodes), int(c.localSteps)); err != nil {
		return err
	}
	if err = f.loop.Pose(f.problem(f.row)); err != nil {
		return err
	}
	if err = f.rowsRecord().Restore(r); err == nil {
		err = f.loop.Restore(r, c.sizes)
	}
	if err = exchange.Agree(f.Transport, err); err != nil {
		return err
	}
	return f.loop.Rebuild()
}

// adopt checks choices that have been read, with that outcome, and goes to their row.
func (f *job) adopt(c *choices, err error) error {
	if err == nil && (!within(c.nodes, 1, f.data.AllSamples) || !within(c.localSteps, 1, math.MaxInt) || !within(c.row, 0, float64(len(f.results)-1))) {
		err = fit.ErrOutOfRange
	}
	f.row = int(c.row)
	return exchange.Agree(f.Transport, err)
}
