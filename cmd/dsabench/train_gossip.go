package main

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/dsa/dsa/cmd/dsabench/internal/chart"
	"github.com/dsa/dsa/internal/table"
	"github.com/dsa/dsa/linear"
)

type gossipFlags struct {
	Gossip bool    `help:"Give each node its own samples alone, and fit by messages between neighbours, on a simulated network. There are 16 nodes unless --nodes says otherwise."`
	Drop   float64 `placeholder:"P" help:"The probability that a message is lost."`
	Awake  float64 `default:"1" placeholder:"P" help:"The probability that a node acts in a round."`
	Trace  string  `placeholder:"FILE" help:"Write the error after each exchange as CSV."`

	course []gossipPoint `kong:"-"`
}

// gossipPoint is how a fit stood after a round.
type gossipPoint struct {
	exchanges, bytes int
	objective        float64 // of the worst node
}

// checkGossip needs no other rank, and comes before MPI is joined.
func (c *trainCommand) checkGossip(a *app) error {
	g := &c.Gossip
	for _, flag := range []string{"drop", "awake", "trace"} {
		if !g.Gossip && a.given(flag) {
			return usage("--" + flag + " needs --gossip")
		}
	}
	switch {
	case !g.Gossip:
	case c.Path.wanted():
		return usage("--path and --cv cannot go with --gossip, which fits one penalty")
	case c.Ranks.MPI:
		return usage("--mpi cannot go with --gossip, whose nodes are simulated in one process")
	case c.State.Checkpoint != "":
		return usage("--checkpoint cannot go with --gossip; an interrupted fit writes its model, which --warm-start takes")
	case !(g.Drop >= 0 && g.Drop < 1):
		return usage(fmt.Sprintf("--drop takes a probability from 0 and below 1, not %v", g.Drop))
	case !(g.Awake > 0 && g.Awake <= 1):
		return usage(fmt.Sprintf("--awake takes a probability above 0 and up to 1, not %v", g.Awake))
	}
	return nil
}

// network returns nil without --gossip.
func (c *trainCommand) network(a *app, bar *bar) *linear.Gossip {
	g := &c.Gossip
	if !g.Gossip {
		return nil
	}
	var noted int
	network := &linear.Gossip{Drop: g.Drop, Awake: g.Awake, CutOff: func(exchanges int, nodes []int) {
		if exchanges >= 2*noted { // so that a very lossy network does not fill the screen
			bar.clear()
			a.note(fmt.Sprintf("after %d exchanges the fit waits for %s, cut off from the others: %s", exchanges, count(len(nodes), "node"), strings.Trim(fmt.Sprint(nodes), "[]")))
			noted = exchanges
		}
	}}
	if g.Trace != "" || c.Path.Plot != "" {
		network.Trace = func(exchanges, bytes int, objective float64) {
			if n := len(g.course); n > 0 && g.course[n-1].exchanges == exchanges { // the last round only receives
				g.course = g.course[:n-1]
			}
			g.course = append(g.course, gossipPoint{exchanges, bytes, objective})
		}
	}
	return network
}

// saveCourse measures errors from the lower bound that the fit ended with.
func (c *trainCommand) saveCourse(r *trainReport) (err error) {
	g, lower := &c.Gossip, 0.0
	if r.Objective != nil {
		lower = *r.Objective * (1 - *cmp.Or(r.Gap, r.Gradient))
	}
	t := table.Table{{"exchanges", "bytes", "objective", "error"}}
	curve := chart.Curve{Name: fmt.Sprintf("the worst of %s on %s, with %.4g%% of messages lost and %.4g%% of nodes awake", count(r.Nodes, "node"), table.Printable(c.Topology), 100*g.Drop, 100*g.Awake)}
	for _, p := range g.course {
		var e float64
		if p.objective > lower {
			e = 1 - lower/p.objective
		}
		t.Add(table.Exact(float64(p.exchanges), float64(p.bytes), p.objective, e)...)
		curve.Points = append(curve.Points, chart.Point{Time: float64(p.exchanges), Work: float64(p.bytes) / 1e6, Error: e})
	}
	if g.Trace != "" {
		err = t.SaveCSV(g.Trace)
	}
	if c.Path.Plot == "" {
		return err
	}
	const floor = 1e-16 // the rounding of an objective
	title := fmt.Sprintf("%s by gossip: %s loss, λ = %g", table.Printable(filepath.Base(c.Data)), r.Loss, c.Lambda)
	if c.L1 > 0 {
		title += fmt.Sprintf(", L1 = %g", c.L1)
	}
	figure, plotErr := chart.Convergence(title, chart.ByGossip, []chart.Curve{curve}, floor)
	if plotErr == nil {
		plotErr = figure.Save(c.Path.Plot)
	}
	return errors.Join(err, plotErr)
}
