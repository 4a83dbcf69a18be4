package main

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/linear"
)

type trainReport struct {
	Status          kernel.Status  `json:"status"`
	Objective       *float64       `json:"objective"`
	Gap             *float64       `json:"gap"`
	Gradient        *float64       `json:"gradient,omitempty"`
	Passes          float64        `json:"passes"`
	Hessians        int            `json:"hessians"`
	HessianPasses   float64        `json:"hessian_passes"`
	Steps           stepsReport    `json:"steps"`
	Exchanges       int            `json:"exchanges"`
	Bytes           int            `json:"bytes"`
	Collectives     int            `json:"collectives"`
	CollectiveBytes int            `json:"collective_bytes"`
	FitSeconds      float64        `json:"fit_seconds"`
	Loss            string         `json:"loss"`
	Lambda          float64        `json:"lambda"`
	L1              float64        `json:"l1"`
	Labels          []string       `json:"labels"`
	Features        int            `json:"features"`
	Nonzeros        int            `json:"nonzeros"`
	Nodes           int            `json:"nodes"`
	LocalSteps      int            `json:"local_steps"`
	Preconditioner  string         `json:"preconditioner"`
	Backoffs        int            `json:"backoffs"`
	Backend         string         `json:"backend"`
	Threads         int            `json:"threads"`
	MPI             *trafficReport `json:"mpi,omitempty"`
	*pathReport
	inferenceReport

	resumed bool
	traffic string // whose bytes those of a fit between neighbours are
	weights int
	model   *linear.Model
}

const inAll = "in all"

// stepsReport is linear.Steps with names for JSON.
type stepsReport struct {
	Local      int `json:"dsa"`
	Gradient   int `json:"gradient"`
	Span       int `json:"span"`
	Newton     int `json:"newton"`
	WorkingSet int `json:"working_set"`
	Exact      int `json:"exact"`
}

func (s stepsReport) String() string {
	var used []string
	names := []string{"DSA", "gradient", "in the samples' span", "Newton", "working-set Newton", "exact"}
	for k, n := range []int{s.Local, s.Gradient, s.Span, s.Newton, s.WorkingSet, s.Exact} {
		if n > 0 {
			used = append(used, fmt.Sprint(n, " ", names[k]))
		}
	}
	return cmp.Or(strings.Join(used, ", "), "none")
}

func newTrainReport(m *linear.Model, fit linear.Report, elapsed time.Duration) *trainReport {
	r := &trainReport{
		Status: fit.Status, Objective: optional(fit.Objective), Gap: optional(fit.Gap), Passes: fit.Passes,
		Hessians: fit.Hessians, HessianPasses: fit.HessianPasses, Steps: stepsReport(fit.Steps),
		Exchanges: fit.Exchanges, Bytes: fit.Bytes, Collectives: fit.Collectives, CollectiveBytes: fit.CollectiveBytes, FitSeconds: elapsed.Seconds(),
		Nodes: fit.Nodes, LocalSteps: fit.LocalSteps, Preconditioner: fit.Preconditioner, Backoffs: fit.Backoffs,
		Backend: fit.Plan.Backend, Threads: fit.Plan.Threads, resumed: fit.Resumed,
	}
	if r.setModel(m); r.Gap == nil {
		r.Gradient = &fit.Gradient
	}
	return r
}

func (r *trainReport) setModel(m *linear.Model) {
	r.Loss, r.Labels, r.Features, r.Nonzeros = string(m.Loss), append([]string{}, m.Labels...), m.Schema.Features, nonzeros(m)
	r.Lambda, r.L1 = m.Lambda, m.L1
	r.weights, r.model = len(m.Weights)*m.Schema.Features, m
	r.inferenceReport = inferenceOf(m)
}

func (r *trainReport) String() string {
	var s summary
	penalty := penaltyOf(r.model)
	if r.pathReport != nil {
		s.WriteString(r.table() + "\n")
		penalty += ": " + r.choice()
	}
	s.add("penalty", penalty)
	s.add("status", fmt.Sprintf("%s after %.1f passes in %.3g s", r.Status, r.Passes, r.FitSeconds))
	if r.Objective != nil {
		s.add("objective", fmt.Sprintf("%.12g", *r.Objective))
	}
	if r.Gap != nil {
		s.add("gap", fmt.Sprintf("%.2g, a proved bound on (f−f*)/f", *r.Gap))
	} else {
		s.add("gradient", fmt.Sprintf("%.2g, which is (f−f*)/f up to rounding in the samples; with no penalty, no bound is proved", *r.Gradient))
	}
	s.add("model", fmt.Sprintf("%s loss; %s, %d of them not zero", r.Loss, count(r.weights, "weight"), r.Nonzeros))
	s.addLabels(r.model)
	s.add("solver", fmt.Sprintf("%s, %s on %s, preconditioner %s", count(r.Nodes, "node"), r.Backend, count(r.Threads, "thread"), r.Preconditioner))
	s.add("steps", r.Steps.String())
	if r.Hessians > 0 {
		s.add("Hessians", fmt.Sprintf("%d, with the arithmetic of %.3g passes", r.Hessians, r.HessianPasses))
	}
	if r.traffic != "" {
		s.add("exchanges", fmt.Sprintf("%d, of %s %s, set-up and proof included", r.Exchanges, mem.Format(float64(r.Bytes)), r.traffic))
	} else if r.Nodes > 1 {
		s.add("exchanges", fmt.Sprintf("%d, %s apart, of %s in all", r.Exchanges, count(r.LocalSteps, "step"), mem.Format(float64(r.Bytes))))
	}
	if r.Collectives > 0 {
		s.add("collectives", fmt.Sprintf("%d, of %s in all", r.Collectives, mem.Format(float64(r.CollectiveBytes))))
	}
	r.MPI.addTo(&s)
	const shown = 10
	if r.model.Inference != nil {
		s.addCoefficients(r.model)
	} else if largest := rankWeights(r.model, shown); len(largest) > 0 {
		if s.WriteString("\n" + weightTable(largest)); r.Nonzeros > shown {
			fmt.Fprintf(&s, "and %d more, which dsabench show lists from the saved model\n", r.Nonzeros-shown)
		}
	}
	return s.String()
}

func penaltyOf(m *linear.Model) string {
	switch text := fmt.Sprintf("lambda %.6g, l1 %.6g", m.Lambda, m.L1); {
	case m.Lambda == 0 && m.L1 == 0:
		return "none (" + text + ")"
	case m.Standardized:
		return text + ", on standardized weights"
	default:
		return text
	}
}

func (s *summary) addLabels(m *linear.Model) {
	switch labels := m.Labels; {
	case len(labels) == 0:
	case len(labels) == 1:
		s.add("labels", labels[0]+" alone")
	case m.Loss == linear.Multinomial:
		s.add("labels", strings.Join(labels, ", ")+"; fitted jointly")
	case len(labels) == 2:
		s.add("labels", fmt.Sprintf("%s is positive, %s negative", labels[1], labels[0]))
	default:
		s.add("labels", strings.Join(labels, ", ")+"; each against the rest")
	}
}
