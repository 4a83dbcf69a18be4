package main

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/dsa/dsa/cmd/dsabench/internal/chart"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/quantise"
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
	bits        int
}

// wholeBits is the --compress that sends numbers as they are.
const wholeBits = 64

// String names a trial among others.
func (t trial) String() string {
	switch {
	case t.drop != 0:
		return fmt.Sprintf("%s with --drop %g", t.method, t.drop)
	case t.bits != wholeBits:
		return fmt.Sprintf("%s with --compress %d", t.method, t.bits)
	}
	return string(t.method)
}

// checkFlags also lists the trials: each method, at each drop rate and number of bits.
func (e *experiment) checkFlags() error {
	f, err := loss.Parse(e.Loss)
	e.classifies = err == nil && f.Labels() == loss.Signs
	methods, methodErr := e.methods()
	alphas, alphaErr := e.alphas()
	widths, bitsErr := e.bitWidths()
	drops, dropErr := numbers("--drop", e.Drop)
	err = cmp.Or(err, methodErr, alphaErr, bitsErr, dropErr)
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
			for _, bits := range widths {
				e.trials = append(e.trials, trial{method, alphas[k%len(alphas)], drop, bits})
			}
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

// alphas is empty for the default steps, and for a search.
func (e *experiment) alphas() ([]float64, error) {
	if e.Alpha == autoAlpha {
		if e.Reference = true; e.State.Checkpoint != "" {
			return nil, usage("--alpha auto cannot go with --checkpoint, since a resumed run might choose another step; search first, and then give that step")
		}
		return nil, nil
	}
	alphas, err := numbers("--alpha", e.Alpha)
	if err != nil {
		return nil, fmt.Errorf("%w; or it takes %s alone", err, autoAlpha)
	}
	for _, alpha := range alphas {
		err = cmp.Or(err, positive("the step size --alpha", &alpha))
	}
	return alphas, err
}

func (e *experiment) bitWidths() (widths []int, err error) {
	values, err := numbers("--compress", e.Compress)
	if err != nil {
		return nil, err
	}
	if values == nil {
		values = []float64{wholeBits}
	}
	for _, v := range values {
		if v != wholeBits && !(v >= quantise.MinBits && v <= quantise.MaxBits && v == math.Trunc(v)) {
			return nil, usage(fmt.Sprintf("--compress takes whole numbers of bits from %d to %d, or %d for no compression, not %v", quantise.MinBits, quantise.MaxBits, wholeBits, v))
		}
		widths = append(widths, int(v))
	}
	switch gamma := e.ConsensusStep; {
	case gamma == nil:
	case slices.Min(widths) == wholeBits:
		return nil, usage("--consensus-step needs --compress, with fewer than 64 bits")
	case !(*gamma > 0 && *gamma <= 1):
		return nil, usage(fmt.Sprintf("--consensus-step must be above 0 and at most 1, not %v", *gamma))
	}
	return widths, nil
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
		return usage("--checkpoint and --iterates take one method at a time, and one drop rate and number of bits")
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
		case t.bits != wholeBits && t.drop > 0:
			return usage("--compress cannot go with --drop, since a neighbour that missed a change would keep a wrong copy for good")
		case t.bits != wholeBits && t.method == kernel.PushSAGA:
			return usage("--compress cannot go with push-saga, since rounding would not conserve its sums; use dsa, extra, nids or gt-saga")
		case e.L1 != 0 && t.method == kernel.PushSAGA:
			return usage("--l1 cannot go with push-saga, which mixes sums and not iterates; use dsa, gt-saga or nids")
		}
	}
	return nil
}
