package kernel

import (
	"context"
	"fmt"
	"math"

	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/internal/exchange"
)

// Theory is what the paper's Theorem 1 promises for DSA on a problem: the
// Lyapunov function ‖u−u*‖²_G + C·p shrinks in expectation by the factor
// 1−Delta an iteration, if the step is Alpha.
type Theory struct {
	Mu, L     float64 // strong convexity and smoothness of every f_ni
	Condition float64 // κ_f = L/μ
	Spectrum  graph.Spectrum
	// The theorem covers steps between 0 and MaxAlpha.
	MaxAlpha float64
	// These are the choices of the paper's last corollary, widened to unequal q_n.
	Eta, Alpha, C, Delta float64
}

// Theory works out the theorem's constants. It fails, with ErrProblem, unless
// the f_ni are smooth and strongly convex, and with ErrOption if links fail, are compressed
// or are one-way. It finds eigenvalues, so on a large graph it takes a while.
func (s *Solver) Theory(ctx context.Context) (Theory, error) {
	if s.prox != nil {
		return Theory{}, fmt.Errorf("%w: the theorem needs a smooth objective, with no proximal step", ErrProblem)
	}
	if s.failures != nil || s.network.weights.Directed() || s.options.compresses() {
		return Theory{}, fmt.Errorf("%w: the theorem needs links that go both ways, never fail and are not compressed", ErrOption)
	}
	var t Theory
	switch f := s.problem.(type) {
	case *finiteSum:
		t.Mu, t.L = f.Convexity, f.Smoothness
	case *linear:
		if f.bounded && !f.Intercept && s.options.Preconditioner == nil {
			t.Mu, t.L = s.step.ridge, s.step.ridge+f.smoothness(false)
		}
	}
	shards, least, most := s.problem.size().shards, math.MaxInt, 0
	for n := range s.state.nodes {
		least, most = min(least, shards.Size(n)), max(most, shards.Size(n))
	}
	extremes := []float64{t.L, float64(most), -float64(least)}
	for k := range extremes {
		var err error
		if extremes[k], err = exchange.Max(s.options.Transport, extremes[k]); err != nil {
			return Theory{}, err
		}
	}
	if t.L = extremes[0]; t.Mu <= 0 || t.L < t.Mu {
		return Theory{}, fmt.Errorf("%w: the theorem needs smooth, strongly convex functions, with 0 < μ ≤ L", ErrProblem)
	}
	spectrum, err := s.network.weights.Spectrum(ctx)
	if err = exchange.Agree(s.options.Transport, err); err != nil {
		return Theory{}, err
	}
	t.Spectrum = spectrum
	t.solve(-extremes[2], extremes[1], s.network.weights.Nodes() > 1)
	return t, nil
}

func (t *Theory) solve(qMin, qMax float64, mixes bool) {
	mu, l, sp := t.Mu, t.L, t.Spectrum
	t.Condition = l / mu
	// The bound on η is the appendix's, which leaves room for c.
	t.Eta = l * l / mu * (qMax/qMin + 1)
	t.MaxAlpha = sp.Min / (2 * (t.Eta - l/2))
	t.Alpha = sp.Min / (4 * t.Eta)
	alpha, eta := t.Alpha, t.Eta
	// c is the middle of its interval, whose width is 2αμ·q_min/η. Using the
	// width itself avoids a difference that cancels when κ_f is large.
	half := alpha * mu * qMin / eta
	t.C = 4*alpha*l*qMax/eta + half

	// The appendix's δ. One node has no dual variable, and so no terms in 1/γ′.
	var inverse float64
	if mixes {
		inverse = 1 / sp.DiffMin
	}
	t.Delta = min(
		(sp.Min-2*alpha*eta)/(8*sp.Max*sp.Max*inverse),
		1/(4*max(0, sp.Slack)*inverse),
		1/(2*sp.DiffMax*inverse),
		half/(qMax*(t.C+16*alpha*alpha*l*inverse)),
		half/qMin/(8*alpha*alpha*(2*l-mu)*inverse+2*sp.Max/mu),
	)
}
