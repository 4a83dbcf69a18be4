package main

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/dsa/dsa/cmd/dsabench/internal/chart"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/suggest"
	"github.com/dsa/dsa/kernel"
)

// allMethods is what --method all means. Scripts give a step for each, so it cannot grow.
var allMethods = []kernel.Method{kernel.DSA, kernel.EXTRA, kernel.StochasticEXTRA, kernel.DGD, kernel.DecentralizedSAGA, kernel.GTSAGA}

// tolBudget takes the place of the default --iters, which few tolerances are reached in.
const tolBudget = 1_000_000

// trial is one run of an experiment.
type trial struct {
	method      kernel.Method
	alpha, drop float64
}

// String names a trial among others.
func (t trial) String() string {
	if t.drop == 0 {
		return string(t.method)
	}
	return fmt.Sprintf("%s with --drop %g", t.method, t.drop)
}

// checkFlags also lists the trials: each method, at each drop rate.
func (e *experiment) checkFlags() error {
	f, err := loss.Parse(e.Loss)
	e.classifies = err == nil && f.Labels() == loss.Signs
	methods, methodErr := e.methods()
	alphas, alphaErr := numbers("--alpha", e.Alpha)
	drops, dropErr := numbers("--drop", e.Drop)
	err = cmp.Or(err, methodErr, alphaErr, dropErr)
	for _, alpha := range alphas {
		err = cmp.Or(err, positive("the step size --alpha", &alpha))
	}
	if e.Plot != "" {
		e.Reference, err = true, cmp.Or(err, chart.Check(e.Plot))
	}
	err = cmp.Or(err, positive("--samples", e.Samples), positive("--dim", e.Dim), positive("--nodes", e.Network.Nodes),
		positive("--trace-every", e.TraceEvery), positive("--tol", e.Tol), e.checkShards(e.Shards, e.Data))
	switch {
	case err != nil:
		return usageError{err}
	case e.Iters < 0:
		return usage("--iters cannot be negative")
	case e.Data != "" && (e.Samples != nil || e.Dim != nil):
		return usage("--samples and --dim are for generated samples, and cannot go with --data")
	case len(alphas) > 1 && len(alphas) != len(methods):
		return usage(fmt.Sprintf("--alpha has %d values for %s", len(alphas), count(len(methods), "method")))
	}
	alphas, drops = orZero(alphas), orZero(drops)
	for k, method := range methods {
		for _, drop := range drops {
			e.trials = append(e.trials, trial{method, alphas[k%len(alphas)], drop})
		}
	}
	if e.Tol != nil && !e.given("iters") {
		e.Iters = tolBudget
	}
	return e.checkTrials()
}

func (e *experiment) methods() (methods []kernel.Method, err error) {
	if slices.Equal(e.Method, []string{"all"}) {
		return allMethods, nil
	}
	for _, name := range e.Method {
		methods, err = append(methods, kernel.Method(name)), cmp.Or(err, suggest.OneOf("method", name, methodNames()))
	}
	if methods == nil {
		err = usage("--method is empty")
	}
	return methods, err
}

// numbers reads a list with commas between.
func numbers(flag, list string) (values []float64, err error) {
	for text := range strings.FieldsFuncSeq(list, func(c rune) bool { return c == ',' }) {
		v, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
		if err != nil {
			return nil, usage(fmt.Sprintf("%s takes numbers, not %q", flag, text))
		}
		values = append(values, v)
	}
	return values, nil
}

func orZero(values []float64) []float64 {
	if values == nil {
		return []float64{0}
	}
	return values
}

// checkTrials refuses, in the words of the flags and before any has run, what the kernel would.
func (e *experiment) checkTrials() error {
	if len(e.trials) > 1 && (e.State.Checkpoint != "" || e.Iterates != "") {
		return usage("--checkpoint and --iterates take one method at a time, and one drop rate")
	}
	for _, t := range e.trials {
		switch {
		case !(t.drop >= 0 && t.drop < 1):
			return usage(fmt.Sprintf("--drop takes probabilities from 0 and below 1, not %v", t.drop))
		case e.LocalSteps > 0 && t.method != kernel.DSA:
			return usage("--local-steps extends dsa only")
		case e.Network.Directed && t.method != kernel.PushSAGA:
			return usage(fmt.Sprintf("%s needs links that go both ways; with --directed, use --method push-saga", t.method))
		case e.Network.Directed && t.drop > 0:
			return usage("--drop cannot go with --directed, since no sender would learn that its share was lost")
		case e.L1 != 0 && t.method == kernel.PushSAGA:
			return usage("--l1 cannot go with push-saga, which mixes sums and not iterates; use dsa, gt-saga or nids")
		}
	}
	return nil
}
