package linear

import (
	"io"

	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/frame"
	"github.com/dsa/dsa/linear/internal/fit"
	"github.com/dsa/dsa/linear/internal/num"
	"github.com/dsa/dsa/linear/internal/work"
)

// migrate resumes from a version 1 checkpoint. It keeps the nodes, every finished class and
// the counts of work, and starts afresh from the best model of the class that was being fitted.
func (f *job) migrate(r io.Reader) error {
	var c choices
	var centred, rotated, adapted bool
	basis := frame.Fields{"centred": frame.Flag(&centred), "rotated": frame.Flag(&rotated), "adapted": frame.Flag(&adapted)}
	err := f.adopt(&c, f.choicesRecord(&c, basis, "nodes", "local steps", "centred", "rotated", "row", "adapted").Restore(r))
	if err != nil {
		return err
	}
	if err = f.newLoop(int(c.nodes), f.LocalSteps); err != nil {
		return err
	}
	if err = exchange.Agree(f.Transport, f.readVersion1(r, c.localSteps, centred, rotated)); err != nil {
		return err
	}
	proved := f.results[f.row]
	if err = f.startRow(f.row); err != nil {
		return err
	}
	f.loop.At().RaiseLower(proved.Objective - proved.Gap)
	return nil
}

func (f *job) readVersion1(r io.Reader, localSteps float64, centred, rotated bool) error {
	const (
		mostRotated = 1024 // columns
		// The places, in the first array, of what is known of the class being fitted.
		objective, gap, checks, backoffs, passes, exchanges, bytes = 0, 1, 5, 6, 12, 13, 14
		// Each class's result follows.
		firstResult, resultSize = 17, 7
	)
	cols, dim := f.data.Features, f.data.Dim()
	if rotated && cols > mostRotated {
		return fit.ErrOutOfRange
	}
	room := func(present bool, n int) []float64 { return make([]float64, int(num.Bool(present))*n) }
	arrays, err := frame.Record{Kind: "fit arrays", Arrays: [][]float64{
		room(true, firstResult+resultSize*len(f.results)), room(centred, cols), room(rotated, cols*cols), room(true, dim),
		room(true, len(f.results)*(cols+1)), room(true, cols+1), room(true, len(f.targets)),
	}}.Read(r)
	if err != nil {
		return err
	}
	v, rows, best := arrays[0], arrays[4], arrays[5]
	for row := range f.results {
		v := v[firstResult+resultSize*row:]
		f.results[row] = fit.Result{Objective: v[0], Gap: v[1], Spent: work.Counts{Passes: v[3], Exchanges: v[4], Bytes: v[5], Backoffs: v[6]}}
		f.model.setRow(row, rows[row*(cols+1):][:cols+1])
	}
	iterations, err := frame.Record{Kind: "solver", Settings: f.place()}.Skim(r)
	nodes := float64(f.network.Nodes())
	mixed := iterations * num.Bool(nodes > 1)
	f.results[f.row] = fit.Result{Objective: v[objective], Gap: v[gap], Spent: work.Counts{
		Passes:    v[passes] + v[checks] + iterations*nodes*localSteps/f.data.AllSamples,
		Exchanges: v[exchanges] + mixed, Bytes: v[bytes] + mixed*f.network.ExchangeBytes(dim), Backoffs: v[backoffs],
	}}
	f.model.setRow(f.row, best)
	return err
}
