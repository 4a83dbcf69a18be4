package linear

import (
	"fmt"
	"hash/crc32"
	"maps"

	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/frame"
)

// settings is what all ranks, and a checkpoint, must agree on.
func (f *job) settings() map[string]string {
	settings := map[string]string{
		"loss": f.loss.Name(), "lambda": fmt.Sprint(f.Lambda), "l1": fmt.Sprint(f.L1), "intercept": fmt.Sprint(!f.NoIntercept),
		"class weights": fmt.Sprint(f.ClassWeights), "balanced": fmt.Sprint(f.Balanced), "tolerance": fmt.Sprint(f.Tol),
		"nodes": fmt.Sprint(f.Nodes), "shards": f.Shards, "local steps": fmt.Sprint(f.LocalSteps), "seed": fmt.Sprint(f.Seed),
		"warm start": fmt.Sprint(f.Start != nil),
	}
	for name, on := range map[string]bool{"neighbours only": f.NeighboursOnly, "standardize": f.Standardize} {
		if on { // absent if off, as in the files of releases that lacked it
			settings[name] = "true"
		}
	}
	maps.Copy(settings, f.pathSettings)
	return settings
}

// rankSettings adds what may change on a resume, but decides when ranks meet.
func (f *job) rankSettings() map[string]string {
	settings := f.settings()
	settings["max passes"], settings["checkpoint"] = fmt.Sprint(f.MaxPasses), "none"
	if f.StandardErrors != "" {
		settings["standard errors"] = string(f.StandardErrors)
	}
	settings["classes and references"] = fmt.Sprintf("%q %t %q", f.Positive, f.AsClasses, f.ReferenceLevels)
	if f.groups != nil {
		settings["groups"] = "given"
	}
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

// identify is what a checkpoint must agree on before a graph is built.
func (f *job) identify(narrow bool) map[string]string {
	data := frame.Digest{Narrow: narrow}
	for i := range f.targets {
		data.Row(f.samples.Row(i))
	}
	data.Row(nil, f.targets)
	data.Row(nil, f.weights)
	if f.offsets != nil {
		data.Row(nil, f.offsets)
	}
	for i := 0; f.pathSettings != nil && i < len(f.groups); i++ { // they decide the folds
		data.Int(int(int32(crc32.ChecksumIEEE([]byte(f.groups[i])))))
	}
	_, ranks := exchange.Place(f.Transport)
	identity := f.settings()
	identity["data"] = fmt.Sprintf("%d×%d #%s", len(f.targets), f.data.Features, &data)
	delete(identity, "tolerance")
	identity["ranks"] = fmt.Sprint(ranks)
	return identity
}

// place is what it must agree on after that.
func (f *job) place() map[string]string {
	var edges frame.Digest
	w := f.network.Weights.W()
	edges.Pattern(w.Ptr, w.Index)
	return map[string]string{"graph": fmt.Sprintf("%d nodes #%s", f.network.Nodes(), &edges), "rank": fmt.Sprint(f.meter.Rank())}
}
