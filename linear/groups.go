package linear

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/linear/internal/inference"
	"github.com/dsa/dsa/linear/internal/num"
)

// numberGroups numbers those of all ranks in the order of their names. A site's are its own, and it sends no name.
func (f *job) numberGroups() (*inference.Groups, error) {
	own := map[string]int{}
	var names []string
	for i, name := range f.groups {
		if _, seen := own[name]; !seen && loss.Weight(f.data.Weights, i) > 0 {
			own[name], names = 0, append(names, name)
		}
	}
	if f.seat == nil {
		all, err := exchange.Gather(f.meter, names)
		if err != nil {
			return nil, err
		}
		names = slices.Concat(all...)
	}
	slices.Sort(names)
	g := &inference.Groups{Of: slices.Repeat([]int{-1}, len(f.groups))}
	for k, name := range names {
		if k > 0 && name == names[k-1] {
			g.Shared[len(g.Shared)-1] = true
			continue
		}
		if _, here := own[name]; here {
			own[name] = len(g.Shared)
		}
		g.Shared = append(g.Shared, false)
	}
	for i, name := range f.groups {
		if loss.Weight(f.data.Weights, i) > 0 {
			g.Of[i] = own[name]
		}
	}
	return g, nil
}

// portion is a group's samples in one stratum.
type portion struct{ Group, Stratum, Samples int }

// dealGroups puts each in one fold. The largest go first, each to the fold that has the least of its strata.
// That depends on the seed and the names, and not on how the ranks share the samples.
func (d *folds) dealGroups(f *job, strata []stratum, sizes []int) error {
	groups, err := f.numberGroups()
	if err != nil {
		return err
	}
	portions, samples, err := f.portions(groups, strata)
	if err != nil {
		return err
	}
	order := rand.New(rand.NewPCG(f.Seed, 0)).Perm(len(portions))
	slices.SortStableFunc(order, func(a, b int) int { return samples[b] - samples[a] })
	held, filled := make([][]int, len(d.weight)), make([]int, len(d.weight)) // by fold: the samples of each stratum, and of all
	for fold := range held {
		held[fold] = make([]int, len(strata))
	}
	foldOf, kept := make([]int, len(portions)), 0
	for _, g := range order {
		best, least := -1, 0.0
		for fold := range held {
			crowding, allowed := 0.0, true
			for _, p := range portions[g] {
				size := float64(sizes[p.Stratum])
				crowding += float64(p.Samples) / size * float64(held[fold][p.Stratum]) / size
				// With all of a stratum left out, an intercept would have no optimum.
				allowed = allowed && (strata[p.Stratum].name == "" || held[fold][p.Stratum]+p.Samples < sizes[p.Stratum])
			}
			if allowed && (best < 0 || cmp.Or(cmp.Compare(crowding, least), filled[fold]-filled[best]) < 0) {
				best, least = fold, crowding
			}
		}
		if foldOf[g] = best; best < 0 {
			kept++
			continue
		}
		for _, p := range portions[g] {
			held[best][p.Stratum], filled[best] = held[best][p.Stratum]+p.Samples, filled[best]+p.Samples
		}
	}
	if slices.Contains(filled, 0) {
		return fmt.Errorf("%w: %d folds but only %d groups that can be held out", kernel.ErrOption, len(filled), len(order)-kept)
	}
	for i, g := range groups.Of {
		if g >= 0 {
			d.of[i] = foldOf[g]
		}
	}
	var scarce, whole []string
	for _, k := range slices.DeleteFunc(num.UpTo(len(strata)), func(k int) bool { return strata[k].name == "" }) {
		var tested, testing int
		for _, of := range held {
			tested, testing = tested+of[k], testing+min(1, of[k])
		}
		if tested == 0 {
			whole = append(whole, strata[k].name)
		} else if testing < len(held) {
			scarce = append(scarce, strata[k].name)
		}
	}
	d.warn(scarce, fmt.Sprintf("in too few groups for %d folds, so some folds test none of them", len(held)))
	d.warn(whole, "only in groups that no fit can do without, which are never held out")
	return nil
}

// portions returns those of each group over all ranks, by stratum, and each group's number of samples.
func (f *job) portions(groups *inference.Groups, strata []stratum) (byGroup [][]portion, samples []int, err error) {
	var own []portion
	for k, s := range strata {
		for _, i := range s.members {
			own = append(own, portion{groups.Of[i], k, 1})
		}
	}
	all, err := exchange.Gather(f.meter, merged(own))
	byGroup, samples = make([][]portion, len(groups.Shared)), make([]int, len(groups.Shared))
	for _, p := range merged(slices.Concat(all...)) {
		byGroup[p.Group], samples[p.Group] = append(byGroup[p.Group], p), samples[p.Group]+p.Samples
	}
	return byGroup, samples, err
}

// merged sorts portions, and adds up those of one group and stratum.
func merged(portions []portion) (sums []portion) {
	compare := func(a, b portion) int { return cmp.Or(a.Group-b.Group, a.Stratum-b.Stratum) }
	slices.SortFunc(portions, compare)
	for _, p := range portions {
		if last := len(sums) - 1; last >= 0 && compare(sums[last], p) == 0 {
			sums[last].Samples += p.Samples
		} else {
			sums = append(sums, p)
		}
	}
	return sums
}
