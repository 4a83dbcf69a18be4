package site

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/linear"
	"github.com/dsa/dsa/site/internal/party"
)

// news is what a site's operator has been told.
type news struct {
	why     map[int]string // a neighbour's stream is down
	waiting string         // the names in the last note of waiting
	warned  []string       // in this minute
	minute  time.Time
}

func (n *news) explain(peer int, err error) {
	if n.why == nil {
		n.why = map[int]string{}
	}
	n.why[peer] = party.Printable(err.Error())
}

// warn notes and logs a refusal. A stranger who keeps knocking must fill neither the screen nor the disk.
func (d *driver) warn(err error) error {
	const mostAMinute = 20
	n, text := &d.news, party.Printable(err.Error())
	if time.Since(n.minute) > time.Minute {
		n.warned, n.minute = nil, time.Now()
	}
	if len(n.warned) == mostAMinute || slices.Contains(n.warned, text) {
		return nil
	}
	n.warned = append(n.warned, text)
	d.note("warning: " + text)
	return d.log(text)
}

// String is the site's name, and since when it has been waited for.
func (w Waiting) String() string {
	layout := time.TimeOnly
	if time.Since(w.Since) > 12*time.Hour {
		layout = time.DateTime
	}
	return w.Name + " since " + w.Since.Format(layout)
}

// waiting lists the sites that have kept this one waiting for so long.
func (d *driver) waiting(now time.Time, least time.Duration, slow bool) (list []Waiting) {
	for _, delay := range d.party.Waiting() {
		w := Waiting{d.plan.Sites[delay.Site].Name, delay.Since, d.news.why[delay.Site]}
		if delay.Slow {
			w.Why = "it is connected, and has yet to answer"
		}
		if now.Sub(delay.Since) >= least && (slow || !delay.Slow) {
			list = append(list, w)
		}
	}
	return list
}

func explained(list []Waiting) string {
	parts := make([]string, len(list))
	for k, w := range list {
		if parts[k] = w.String(); w.Why != "" {
			parts[k] += " (" + w.Why + ")"
		}
	}
	return strings.Join(parts, ", ")
}

// tell follows each step.
func (d *driver) tell(now time.Time) {
	const noticeable = time.Second
	v := d.party.Verdict()
	if d.Progress != nil {
		gap := d.shownGap()
		d.Progress(Progress{
			Gap: gap, Checked: d.checked, Fraction: min(1, math.Log(gap)/min(math.Log(d.plan.Tol), -1)),
			Exchanges: int(d.state.Exchanges), Ended: v != nil, Waiting: d.waiting(now, noticeable, true),
		})
	}
	absent := d.waiting(now, noticeable, false)
	names := fmt.Sprint(v != nil)
	for _, w := range absent {
		names += "\n" + w.String()
	}
	switch done := d.party.Done(now); {
	case absent == nil && !done:
	case done && v.GetModel() != nil && d.party.Waiting() != nil:
		d.note("warning: leaving, though the model may not have reached " + explained(d.waiting(now, 0, false)) + "; to pass it on, run this site again")
	case done || names == d.news.waiting:
	case v == nil:
		d.note("waiting for " + explained(absent))
	case v.Model != nil:
		d.note("this site has the model, and stays to pass it on; waiting for " + explained(absent))
	case d.fault != nil:
		d.note(fmt.Sprintf("stopping: %v; to tell the others, waiting for %s", d.fault, explained(absent)))
	default:
		d.note(fmt.Sprintf("stopping: %s; to tell the others, waiting for %s", v.Error, explained(absent)))
	}
	d.news.waiting = names
}

func (d *driver) shownGap() float64 {
	if !(d.gap < 1) { // no loss is negative
		return 1
	}
	return max(0, d.gap)
}

func (d *driver) gaveUp() error {
	return fmt.Errorf("%w after %v for %s; run this site again to go on", ErrWait, d.Wait, explained(d.waiting(time.Now(), d.Wait, false)))
}

// unfinished is the report of a site that stops with no verdict. It proves nothing, since it has no model.
func (d *driver) unfinished() linear.Report {
	if d.plan.Lambda == 0 && d.plan.L1 == 0 {
		return linear.Report{Status: kernel.Interrupted, Objective: math.NaN(), Gap: math.Inf(1), Gradient: 1}
	}
	return linear.Report{Status: kernel.Interrupted, Objective: math.NaN(), Gap: 1}
}
