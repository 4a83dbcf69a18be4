package linear

import (
	"io"

	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/frame"
)

// migrate resumes from a version 1 checkpoint. It keeps the nodes, every finished class and
// the counts of work, and starts a cycle from the best model of the class that was being fitted.
func (f *fit) migrate(r io.Reader) error {
	choices, err := f.readChoices(r, 6, 4)
	if err != nil {
		return err
	}
	if err = f.newCycle(int(choices[0]), f.LocalSteps); err != nil {
		return err
	}
	if err = exchange.Agree(f.Transport, f.readVersion1(r, choices[1], choices[2] != 0, choices[3] != 0)); err != nil {
		return err
	}
	proved := f.results[f.row]
	if err = f.startRow(f.row); err != nil {
		return err
	}
	f.cycle.raiseLower(proved.objective - proved.gap)
	return nil
}

func (f *fit) readVersion1(r io.Reader, localSteps float64, centred, rotated bool) error {
	const (
		mostRotated = 1024 // columns
		// The places, in the first array, of what is known of the class being fitted.
		objective, gap, checks, backoffs, passes, exchanges, bytes = 0, 1, 5, 6, 12, 13, 14
		// Each class's result follows.
		firstResult, resultSize = 17, 7
	)
	cols, dim := f.data.features, f.data.dim()
	if rotated && cols > mostRotated {
		return errOutOfRange
	}
	room := func(present bool, n int) []float64 { return make([]float64, int(boolean(present))*n) }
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
		f.results[row] = result{objective: v[0], gap: v[1], spent: work{passes: v[3], exchanges: v[4], bytes: v[5], backoffs: v[6]}}
		f.model.setRow(row, rows[row*(cols+1):][:cols+1])
	}
	iterations, err := frame.Record{Kind: "solver", Settings: f.place()}.Skim(r)
	nodes := float64(f.network.nodes)
	mixed := iterations * boolean(nodes > 1)
	f.results[f.row] = result{objective: v[objective], gap: v[gap], spent: work{
		passes:    v[passes] + v[checks] + iterations*nodes*localSteps/f.data.allSamples,
		exchanges: v[exchanges] + mixed, bytes: v[bytes] + mixed*f.network.exchangeBytes(dim), backoffs: v[backoffs],
	}}
	f.model.setRow(f.row, best)
	return err
}
