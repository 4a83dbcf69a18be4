package main

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/internal/reference"
	"github.com/dsa/dsa/internal/table"
	"github.com/dsa/dsa/kernel"
)

type runReport struct {
	Status        kernel.Status `json:"status"`
	Method        kernel.Method `json:"method"`
	Iterations    int           `json:"iterations"`
	Alpha         float64       `json:"alpha"`
	Lambda        float64       `json:"lambda"`
	L1            float64       `json:"l1"`
	Tol           float64       `json:"tol,omitempty"`
	Drop          float64       `json:"drop"`
	Compress      int           `json:"compress"`
	ConsensusStep float64       `json:"consensus_step"`
	Directed      bool          `json:"directed"`
	Topology      string        `json:"topology"`
	Nodes         int           `json:"nodes"`
	Edges         int           `json:"edges"`
	Samples       int           `json:"samples"`
	Dim           int           `json:"dim"`
	Backend       string        `json:"backend"`
	Threads       int           `json:"threads"`

	Objective      *float64  `json:"objective"`
	Gap            *float64  `json:"gap"`
	Gradient       *float64  `json:"gradient,omitempty"`
	X              []float64 `json:"x"`
	ConsensusError *float64  `json:"consensus_error"`
	Error          *float64  `json:"error,omitempty"`
	Rate           *float64  `json:"rate,omitempty"`

	Seconds        float64        `json:"seconds"`
	StepsPerSecond float64        `json:"steps_per_second"`
	Gradients      int            `json:"gradients"`
	TableGradients int            `json:"table_gradients"`
	Exchanges      int            `json:"exchanges"`
	Bytes          int            `json:"bytes"`
	AlphaSearch    []stepReport   `json:"alpha_search,omitempty"`
	Theory         *theoryReport  `json:"theory,omitempty"`
	MPI            *trafficReport `json:"mpi,omitempty"`

	points []point
}

type theoryReport struct {
	Mu       float64 `json:"mu"`
	L        float64 `json:"l"`
	KappaF   float64 `json:"kappa_f"`
	KappaG   float64 `json:"kappa_g"`
	MaxAlpha float64 `json:"max_alpha"`
	Alpha    float64 `json:"alpha"`
	Delta    float64 `json:"delta"`
	Exact    bool    `json:"eigenvalues_converged"`
}

func (w *watcher) report(status kernel.Status) (r *runReport, err error) {
	var left kernel.Optimality
	if err = w.record(func([]float64) (_ float64, err error) {
		left, err = w.solver.Optimality()
		return left.Objective, err
	}); err != nil {
		return nil, err
	}
	samples := []float64{float64(len(w.problem.Labels))}
	if err = exchange.Sum(w.transport(), samples); err != nil {
		return nil, err
	}
	s, last := w.solver, w.points[len(w.points)-1]
	r = &runReport{
		Status: status, Method: w.method, Iterations: last.Iterations, Alpha: s.Alpha(), Lambda: w.problem.Lambda,
		L1: w.L1, Tol: valueOr(w.Tol, 0), Drop: w.drop, Compress: w.bits, ConsensusStep: s.ConsensusStep(), Directed: w.Network.Directed,
		Topology: w.Topology, Nodes: w.weights.Nodes(), Edges: w.edges, Samples: int(samples[0]), Dim: len(w.mean),
		Backend: s.Plan().Backend, Threads: s.Plan().Threads,
		Objective: optional(last.objective), ConsensusError: optional(last.consensus), Error: optional(last.error),
		Seconds: last.seconds, Gradients: last.Gradients, TableGradients: last.TableGradients,
		Exchanges: last.Exchanges, Bytes: last.Bytes, points: w.points,
	}
	if r.Objective != nil {
		r.X, r.Gap, r.Gradient = w.mean, optional(left.Gap), optional(left.Gradient)
	}
	if r.Seconds > 0 {
		r.StepsPerSecond = float64(r.Iterations-w.first) * float64(r.Nodes) * float64(max(1, w.LocalSteps)) / r.Seconds
	}
	if w.Reference && slices.Contains([]kernel.Status{kernel.Done, kernel.Converged, kernel.OutOfBudget, kernel.Unsettled}, status) {
		if err = w.addRates(r); err != nil {
			return nil, err
		}
	}
	r.MPI, err = w.traffic()
	return r, err
}

func (w *watcher) addRates(r *runReport) error {
	var iterations, errs []float64
	for _, p := range w.points {
		iterations, errs = append(iterations, float64(p.Iterations)), append(errs, p.error)
	}
	r.Rate = optional(reference.LinearRate(iterations, errs))
	if w.method != kernel.DSA || w.LocalSteps > 0 || r.Lambda == 0 || r.L1 > 0 || r.Drop > 0 || r.Compress != wholeBits { // the theorem says nothing of these
		return nil
	}
	t, err := w.solver.Theory(w.ctx)
	if err == nil && optional(t.Condition+t.Delta) != nil {
		r.Theory = &theoryReport{t.Mu, t.L, t.Condition, t.Spectrum.Condition(), t.MaxAlpha, t.Alpha, t.Delta, t.Spectrum.Converged}
	}
	if interrupted, anyErr := exchange.Any(w.transport(), w.ctx.Err() != nil); interrupted || anyErr != nil {
		return anyErr // the run itself is done, so still report it
	}
	return err
}

func (w *watcher) saveIterates() error {
	if w.Iterates == "" {
		return nil
	}
	x := w.solver.X()
	all, own := make([]float64, w.weights.Nodes()*x.Cols), 0
	rank, _ := w.place()
	for n := range w.weights.Nodes() {
		if w.owners == nil || w.owners[n] == rank {
			copy(all[n*x.Cols:], x.Row(own))
			own++
		}
	}
	if err := exchange.Sum(w.transport(), all); err != nil {
		return err
	}
	return w.onLeader(func() error {
		var t table.Table
		for row := range slices.Chunk(all, x.Cols) {
			t.Add(table.Exact(row...)...)
		}
		return t.SaveCSV(w.Iterates)
	})
}

func (r *runReport) String() string {
	var s summary
	s.add("method", fmt.Sprintf("%s, step size %.3g", r.Method, r.Alpha))
	if tried := r.AlphaSearch; tried != nil {
		s.add("step search", fmt.Sprintf("the best of %d step sizes from %.3g to %.3g", len(tried), tried[0].Alpha, tried[len(tried)-1].Alpha))
	}
	problem := fmt.Sprintf("%s of dimension %d, lambda %g", count(r.Samples, "sample"), r.Dim, r.Lambda)
	if r.L1 > 0 {
		problem += fmt.Sprintf(", l1 %g", r.L1)
	}
	links := count(r.Edges, "edge")
	if r.Directed {
		links = count(r.Edges, "arc")
	} else if r.Drop > 0 {
		links += fmt.Sprintf(", each down with probability %g", r.Drop)
	}
	s.add("problem", problem)
	s.add("graph", fmt.Sprintf("%s: %s, %s", r.Topology, count(r.Nodes, "node"), links))
	if r.Compress != wholeBits {
		s.add("compression", fmt.Sprintf("%d bits a number, consensus step %.3g", r.Compress, r.ConsensusStep))
	}
	s.add("back end", fmt.Sprintf("%s on %s", r.Backend, count(r.Threads, "thread")))
	s.add("status", fmt.Sprintf("%s after %s in %.3g s, at %.3g node steps a second", r.Status, count(r.Iterations, "iteration"), r.Seconds, r.StepsPerSecond))
	s.add("gradients", fmt.Sprintf("%d, and %d to fill the table", r.Gradients, r.TableGradients))
	s.add("exchanges", fmt.Sprintf("%d, of %s in all", r.Exchanges, mem.Format(float64(r.Bytes))))
	r.MPI.addTo(&s)
	if r.Status == kernel.Diverged || r.X == nil {
		return s.String()
	}
	s.add("objective", fmt.Sprintf("%.12g", *r.Objective))
	if r.Gap != nil {
		s.add("gap", fmt.Sprintf("%.2g, a proved bound on (f−f*)/f", *r.Gap))
	} else if r.Gradient != nil {
		s.add("gradient", fmt.Sprintf("%.2g of its size at zero, in the worst column; with no penalty, no bound is proved", *r.Gradient))
	}
	if len(r.X) <= 6 {
		s.add("x", fmt.Sprintf("%.8g", r.X))
	} else {
		s.add("x", strings.TrimSuffix(fmt.Sprintf("%.6g", r.X[:5]), "]")+" …]; --json has it all")
	}
	s.add("consensus error", fmt.Sprintf("%.3g", valueOr(r.ConsensusError, math.Inf(1))))
	if r.Error != nil {
		s.add("error", fmt.Sprintf("%.3g, as Σ‖x_n − x*‖²", *r.Error))
	}
	if r.Rate != nil {
		s.add("measured rate", fmt.Sprintf("%.3g of the error goes in an iteration", *r.Rate))
	}
	if t := r.Theory; t != nil {
		s.add("theorem's rate", fmt.Sprintf("δ = %.3g at step size %.3g; it covers steps below %.3g", t.Delta, t.Alpha, t.MaxAlpha))
		s.add("constants", fmt.Sprintf("μ = %.3g, L = %.3g, κ_f = %.3g, κ_g = %.3g%s", t.Mu, t.L, t.KappaF, t.KappaG, estimateNote(t.Exact)))
	}
	return s.String()
}

type runReports struct {
	Runs []*runReport `json:"runs"`
}

func (r runReports) String() string {
	var texts []string
	for _, run := range r.Runs {
		texts = append(texts, run.String())
	}
	return strings.Join(texts, "\n")
}
