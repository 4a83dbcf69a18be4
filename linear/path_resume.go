package linear

import (
	"io"
	"math"
	"slices"

	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/frame"
	"github.com/dsa/dsa/linear/internal/fit"
)

// A checkpoint of a path is two records, its place and what it has finished, and then those of the present fit.

// place is how far a path has come.
type place struct{ at, done, models, partial float64 }

func (p *path) placeRecord(at *place) frame.Record {
	fields := frame.Fields{"at": frame.Number(&at.at), "done": frame.Number(&at.done), "models": frame.Number(&at.models), "partial": frame.Number(&at.partial)}
	return frame.Record{Version: checkpointVersion, Kind: "path", Settings: p.identity}.Holding(fields, frame.Layout{{"at", "done", "models", "partial"}})
}

func (p *path) fitsRecord() frame.Record {
	fields, order := fit.ResultFields(p.fits[:p.done])
	fields["strengths"], fields["held out"] = frame.Array(p.strengths), frame.Array(p.heldOut[:p.done])
	layout := frame.Layout{order}.Arrays("strengths", "held out")
	return frame.Record{Version: checkpointVersion, Kind: "path fits"}.Holding(withModels(fields, layout, slices.Concat(p.models, p.partial)...))
}

// Save implements checkpoint.State.
func (p *path) Save(w io.Writer) error {
	if err := p.placeRecord(&place{float64(p.at), float64(p.done), float64(len(p.models)), float64(len(p.partial))}).Write(w); err != nil {
		return err
	}
	if err := p.fitsRecord().Write(w); err != nil {
		return err
	}
	return p.job.Save(w)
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
	if err := p.job.Restore(r); err != nil {
		return err
	}
	if short := slices.IndexFunc(p.fits[:p.at], p.unfinished); short >= 0 {
		p.done = short - short%p.stages()
		return p.startFit(p.done)
	}
	return nil
}

func (p *path) readFinished(r io.Reader) error {
	var saved place
	err := p.placeRecord(&saved).Restore(r)
	if err != nil {
		return err
	}
	at, done, models, partial := saved.at, saved.done, saved.models, saved.partial
	if !within(at, 0, float64(len(p.fits)-1)) || !within(done, at, at+1) ||
		!within(models, math.Ceil(done/float64(p.stages())), float64(p.Points)) || !within(partial, min(done-1, float64(p.Folds)), float64(p.Folds)) || partial < 0 {
		return fit.ErrOutOfRange
	}
	p.at, p.done, p.strengths = int(at), int(done), make([]float64, p.Points)
	for range int(models) {
		p.models = append(p.models, p.model.blank())
	}
	for range int(partial) {
		p.partial = append(p.partial, p.model.blank())
	}
	err = p.fitsRecord().Restore(r)
	for k, m := range p.models {
		m.Lambda, m.L1 = p.penaltyAt(k, 1)
	}
	return err
}
