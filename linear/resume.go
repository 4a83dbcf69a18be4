package linear

import (
	"errors"
	"fmt"
	"io"

	"github.com/dsa/dsa/internal/collective"
	"github.com/dsa/dsa/internal/frame"
	"github.com/dsa/dsa/kernel"
)

// A checkpoint of a fit is three records: the choices that were made for it,
// its arrays, and the solver. Keeping the choices lets any machine, and any
// later release, go on with them.

// settings is what all ranks, and a checkpoint, must agree on.
func (f *fit) settings() map[string]string {
	return map[string]string{
		"loss": f.loss.Name(), "lambda": fmt.Sprint(f.Lambda), "l1": fmt.Sprint(f.L1), "intercept": fmt.Sprint(!f.NoIntercept),
		"class weights": fmt.Sprint(f.ClassWeights), "balanced": fmt.Sprint(f.Balanced), "tolerance": fmt.Sprint(f.Tol),
		"nodes": fmt.Sprint(f.Nodes), "shards": f.Shards, "local steps": fmt.Sprint(f.LocalSteps), "seed": fmt.Sprint(f.Seed),
		"warm start": fmt.Sprint(f.Start != nil),
	}
}

// rankSettings adds what may change on a resume, but decides when ranks meet.
func (f *fit) rankSettings() map[string]string {
	settings := f.settings()
	settings["max passes"], settings["checkpoint"] = fmt.Sprint(f.MaxPasses), "none"
	if f.Checkpoint != nil {
		settings["checkpoint"] = fmt.Sprintf("{Resume: %t, Transport: %t}", f.Checkpoint.Resume, f.Checkpoint.Transport != nil)
	}
	if m := f.Start; m != nil {
		var start frame.Digest
		for _, row := range m.Weights {
			start.Row(nil, row)
		}
		start.Row(nil, m.Intercepts)
		settings["warm start"] = fmt.Sprintf("%q #%s", m.Labels, &start)
	}
	return settings
}

// identify must come before the samples are ordered.
func (f *fit) identify(narrow bool) map[string]string {
	data := frame.Digest{Narrow: narrow}
	for i := range f.targets {
		data.Row(f.samples.Row(i))
	}
	data.Row(nil, f.targets)
	data.Row(nil, f.Weights)
	_, ranks := collective.Place(f.Transport)
	identity := f.settings()
	identity["data"] = fmt.Sprintf("%d×%d #%s", len(f.targets), f.cols, &data)
	delete(identity, "tolerance")
	identity["ranks"] = fmt.Sprint(ranks)
	return identity
}

func (f *fit) choices() frame.Record {
	return frame.Record{Kind: "fit", Settings: f.identity, Narrow: func() map[string]string { return f.identify(true) }, Arrays: [][]float64{{
		float64(f.nodes), float64(f.localSteps), boolean(len(f.basis.centre) > 0), boolean(len(f.basis.rotation) > 0), float64(f.row), boolean(f.adapted),
	}}}
}

// scalars lists the numbers of a fit, in the order of the file.
func (f *fit) scalars(p *progress) []*float64 {
	spare := new(float64) // places that format 1 has for sizes of gradients
	list := []*float64{
		&p.objective, &p.gap, spare, spare, &p.stepFactor, &p.checks, &p.backoffs, &p.lastCheck, &p.nextCheck,
		&p.fellAt, &p.adaptAt, &p.sampledAt, &p.oldPasses, &p.oldExchanges, &p.oldBytes, &p.lastError, &p.lastPasses,
	}
	for k := range f.results {
		r := &f.results[k]
		list = append(list, &r.objective, &r.gap, spare, &r.passes, &r.exchanges, &r.bytes, &r.backoffs)
	}
	return list
}

func fitArrays(arrays ...[]float64) frame.Record {
	return frame.Record{Kind: "fit arrays", Arrays: arrays}
}

// spanning lets the checkpoint see the ranks of a fit.
type spanning struct{ *fit }

func (s spanning) Transport() kernel.Transport { return s.Options.Transport }

// saveError is a failure that leaves the fit sound, and so its model.
type saveError struct{ error }

func (e saveError) Unwrap() error { return e.error }

// saved takes the outcome of a save.
func (f *fit) saved(err error) error {
	if f.Checkpoint.Transport == nil { // each rank has a file of its own
		err = collective.Agree(f.Transport, err)
	}
	// Steps that blew up are undone at the next check, and the last file is as good.
	if err == nil || errors.Is(err, kernel.ErrDiverged) {
		return nil
	}
	return saveError{err}
}

// Save implements checkpoint.State.
func (f *fit) Save(w io.Writer) error {
	if err := f.choices().Write(w); err != nil {
		return err
	}
	var numbers, rows []float64
	for _, v := range f.scalars(&f.current.progress) {
		numbers = append(numbers, *v)
	}
	for k, row := range f.model.Weights {
		rows = append(append(rows, row...), f.model.Intercepts[k])
	}
	if err := fitArrays(numbers, f.basis.centre, f.basis.rotation, f.basis.scale, rows, f.current.best, f.current.curvature).Write(w); err != nil {
		return err
	}
	return f.current.solver.Save(w)
}

// Restore implements checkpoint.State. It takes the place of choosing.
func (f *fit) Restore(r io.Reader) error {
	nodes, arrays, err := f.readRecords(r)
	if err = collective.Agree(f.Transport, err); err != nil {
		return err
	}
	if err = f.distribute(nodes); err != nil {
		return err
	}
	f.basis = basis{centre: arrays[1], rotation: arrays[2], scale: arrays[3]}
	if err = collective.Agree(f.Transport, f.basis.apply(f.samples)); err != nil {
		return err
	}
	for row := range f.results {
		f.model.setRow(row, arrays[4][row*(f.cols+1):][:f.cols+1])
	}
	if f.current, err = f.newDescent(); err != nil {
		return err
	}
	for k, v := range f.scalars(&f.current.progress) {
		*v = arrays[0][k]
	}
	f.current.best, f.current.curvature = arrays[5], arrays[6]
	return f.current.solver.Restore(r)
}

func (f *fit) readRecords(r io.Reader) (nodes int, arrays [][]float64, err error) {
	if arrays, err = f.choices().Read(r); err != nil {
		return 0, nil, err
	}
	c := arrays[0]
	centred, rotated, row := c[2] != 0, c[3] != 0, c[4]
	if !(c[0] >= 1 && c[1] >= 1 && row >= 0 && row < float64(f.model.rows())) || rotated && f.cols > maxWhitenCols {
		return 0, nil, fmt.Errorf("%w: its choices are out of range", frame.ErrCorrupt)
	}
	f.localSteps, f.row, f.adapted = int(c[1]), int(row), c[5] != 0
	room := func(present bool, n int) []float64 { return make([]float64, int(boolean(present))*n) }
	arrays, err = fitArrays(
		room(true, len(f.scalars(new(progress)))), room(centred, f.cols), room(rotated, f.cols*f.cols),
		room(true, f.cols+int(boolean(!f.NoIntercept))), room(true, len(f.results)*(f.cols+1)), room(true, f.cols+1), room(true, len(f.targets)),
	).Read(r)
	return int(c[0]), arrays, err
}
