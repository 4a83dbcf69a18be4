package graph

import (
	"context"

	"github.com/dsa/dsa/graph/internal/lanczos"
)

// Spectrum holds the eigenvalues that the paper's theorem uses.
type Spectrum struct {
	// Min and Max are γ and Γ, the extreme eigenvalues of W̃.
	Min, Max float64
	// DiffMin and DiffMax are γ′ and Γ′, the extreme non-zero eigenvalues of
	// W̃−W. They are 0 for a single node, which has none.
	DiffMin, DiffMax float64
	// Slack is the largest eigenvalue of I+W−2W̃.
	Slack float64
	// Converged is false if a work limit left only estimates. Minima are then
	// too large and maxima too small, so Condition is a lower bound.
	Converged bool
}

// Condition returns the graph condition number κ_g = max(Γ, Γ′)/min(γ, γ′).
func (s Spectrum) Condition() float64 {
	if s.DiffMax == 0 {
		return s.Max / s.Min
	}
	return max(s.Max, s.DiffMax) / min(s.Min, s.DiffMin)
}

// Spectrum computes the eigenvalues, in memory linear in the size of the graph
// and with a bounded amount of work. It fails only when ctx is done, or the weights are directed.
func (w *Weights) Spectrum(ctx context.Context) (Spectrum, error) {
	if w.directed {
		return Spectrum{}, errDirected
	}
	if w.Nodes() == 1 {
		return Spectrum{Min: 1, Max: 1, Converged: true}, nil
	}
	diff, err := w.difference().Extremes(ctx, lanczos.Low|lanczos.High, true)
	if err != nil {
		return Spectrum{}, err
	}
	// Assumption 1 gives W̃ ⪯ I and W̃·1 = 1, so Γ is 1.
	s := Spectrum{Max: 1, DiffMin: diff.Low.Value, DiffMax: diff.High.Value, Converged: diff.Low.Converged && diff.High.Converged}
	if w.wTilde == nil {
		s.Min = 1 - s.DiffMax // W̃ = I − (W̃−W)
		return s, nil
	}
	tilde, err := w.tilde().Extremes(ctx, lanczos.Low, false)
	if err != nil {
		return Spectrum{}, err
	}
	slack, err := w.slack().Extremes(ctx, lanczos.High, false)
	if err != nil {
		return Spectrum{}, err
	}
	s.Min, s.Slack = tilde.Low.Value, max(slack.High.Value, 0)
	s.Converged = s.Converged && tilde.Low.Converged && slack.High.Converged
	return s, nil
}
