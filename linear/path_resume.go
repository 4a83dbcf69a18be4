package linear

import (
	"io"
	"math"
	"slices"

	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/frame"
)

// A checkpoint of a path is two records, its place and what it has finished, and then those of the present fit.

func (p *path) placeRecord(values ...float64) frame.Record {
	return frame.Record{Version: checkpointVersion, Kind: "path", Settings: p.identity, Arrays: [][]float64{values}}
}

func (p *path) stored() stored {
	s := stored{kind: "path fits", arrays: [][]float64{p.strengths, p.heldOut[:p.done]}}
	s.addResults(p.fits[:p.done])
	for _, m := range slices.Concat(p.models, p.partial) {
		s.arrays = append(append(s.arrays, m.Intercepts), m.Weights...)
	}
	return s
}

// Save implements checkpoint.State.
func (p *path) Save(w io.Writer) error {
	place := p.placeRecord(float64(p.at), float64(p.done), float64(len(p.models)), float64(len(p.partial)))
	if err := place.Write(w); err != nil {
		return err
	}
	if err := p.stored().record().Write(w); err != nil {
		return err
	}
	return p.fit.Save(w)
}

// Restore implements checkpoint.State. With a smaller tolerance or a larger budget, it goes
// back to the first point that falls short.
func (p *path) Restore(r io.Reader) error {
	if err := exchange.Agree(p.Transport, p.readFinished(r)); err != nil {
		return err
	}
	for fold := range min(p.at, p.Folds) { // now, so that their sums are not counted again
		if _, err := p.folds.leaveOut(fold); err != nil {
			return err
		}
	}
	if err := p.pose(p.at); err != nil {
		return err
	}
	if err := p.fit.Restore(r); err != nil {
		return err
	}
	if short := slices.IndexFunc(p.fits[:p.at], p.wanting); short >= 0 {
		p.done = short - short%p.stages()
		return p.startFit(p.done)
	}
	return nil
}

func (p *path) readFinished(r io.Reader) error {
	arrays, err := p.placeRecord(make([]float64, 4)...).Read(r)
	if err != nil {
		return err
	}
	at, done, models, partial := arrays[0][0], arrays[0][1], arrays[0][2], arrays[0][3]
	if !within(at, 0, float64(len(p.fits)-1)) || !within(done, at, at+1) ||
		!within(models, math.Ceil(done/float64(p.stages())), float64(p.Points)) || !within(partial, min(done-1, float64(p.Folds)), float64(p.Folds)) || partial < 0 {
		return errOutOfRange
	}
	p.at, p.done, p.strengths = int(at), int(done), make([]float64, p.Points)
	for range int(models) {
		p.models = append(p.models, p.model.blank())
	}
	for range int(partial) {
		p.partial = append(p.partial, p.model.blank())
	}
	err = p.stored().read(r)
	for k, m := range p.models {
		m.Lambda, m.L1 = p.penaltyAt(k, 1)
	}
	return err
}
