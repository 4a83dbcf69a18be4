package main

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/site"
)

type siteCheckCommand struct {
	Member memberFlags `embed:""`
}

func (*siteCheckCommand) Help() string {
	return `Example:

	dsabench site check plan.toml --as north --data patients.csv

It exits with 1 if the site would refuse to join.`
}

func (c *siteCheckCommand) Run(a *app) error {
	plan, o, err := c.Member.options(a)
	if err != nil {
		return err
	}
	d, err := site.Check(a.ctx, plan, o)
	if d == nil {
		return withPlanHint(err)
	}
	return graver(err, show(a, checkReport{d}))
}

type checkReport struct{ *site.Disclosure }

func (r checkReport) String() string {
	var s summary
	s.add("site", fmt.Sprintf("%s, which talks to %s; what it sends may reach every site", r.Site, strings.Join(r.Neighbours, ", ")))
	s.add("data", fmt.Sprintf("that it has %s in the format %s, and a fingerprint that only its own key can check", count(r.Rows, "row"), r.Format))
	if r.Label != "" {
		s.add("label", strconv.Quote(r.Label))
	}
	if len(r.Classes)+r.WithheldClasses > 0 {
		s.add("classes", named(r.Classes, r.WithheldClasses))
	}
	for _, c := range r.Columns {
		text := map[string]string{
			"number": "numbers", "boolean": "TRUE and FALSE", "date": "dates", "empty": "empty", "ids": "ids or names, of which none is sent",
			"category": "the levels " + named(c.Levels, c.WithheldLevels),
		}[c.Kind]
		if c.Unit != "" {
			text += " in " + strconv.Quote(c.Unit)
		}
		if c.HasMissing && c.Kind != "empty" {
			text += "; that some cells are missing"
		}
		s.add("column", c.Name+": "+text)
	}
	s.add("sums", "of each feature and of its squares, so the count of each level that any site names; of the labels and the losses")
	s.add("gradients", fmt.Sprintf("of %s, in most exchanges; other sites' levels may add more", count(r.Weights, "weight")))
	size := mem.Format(4 * float64(r.HessianWeights) * float64(r.HessianWeights+1))
	if r.HessianWeights == r.Weights {
		s.add("Hessians", fmt.Sprintf("of all those weights, with %s of different numbers in each", size))
	} else {
		s.add("Hessians", fmt.Sprintf("of at most %s, if any", count(r.HessianWeights, "weight")))
	}
	if r.Groups > 0 {
		s.add("robust", fmt.Sprintf("that it has %s, and the sum of the outer products of their gradients; no group's name", count(r.Groups, "group")))
	} else if r.Robust {
		s.add("robust", "the sum of the outer products of its rows' gradients, which is the size of a Hessian")
	}
	s.add("never", "a row, an id or a hash of either. Sums can still tell of single rows: see docs/sites.md")
	return s.String()
}

func named(names []string, withheld int) string {
	text := "(none)"
	if len(names) > 0 {
		text = strings.Trim(fmt.Sprintf("%q", names), "[]")
	}
	if withheld > 0 {
		text += fmt.Sprintf(", but not %d more, in too few rows", withheld)
	}
	return text
}
