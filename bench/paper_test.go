package bench

import (
	"errors"
	"math"
	"testing"

	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/kernel"
)

func TestThePapersClaimsHold(t *testing.T) {
	if testing.Short() {
		t.Skip("the experiments take some seconds")
	}
	p := testenv.Must(RunPaper(t.Context(), 9))(t)
	for _, trial := range p.Methods {
		exact := trial.Method == kernel.DSA || trial.Method == kernel.EXTRA || trial.Method == kernel.GTSAGA
		floor, early, late := trial.Floor, trial.reaches(1e-6).Median, trial.reaches(1e-12).Median
		// At a linear rate, twice the digits take about twice the iterations.
		if exact && !(floor < 1e-18 && late < 2.5*early) || !exact && floor < 1e-4 {
			t.Errorf("%s, α = %g: 1e-6 at %g, 1e-12 at %g, and %g at last", trial.Method, trial.Alpha, early, late, floor)
		}
	}
	// The first three are too close for a few seeds to order.
	for k := 3; k < len(p.Topologies); k++ {
		for _, faster := range p.Topologies[:k] {
			if slower := p.Topologies[k]; !(faster.reaches(1e-6).Median < slower.reaches(1e-6).Median) {
				t.Errorf("%s is no faster than %s", faster.Shape.Topology, slower.Shape.Topology)
			}
		}
	}
}

func TestSizesThatMakeNoExperimentAreRefused(t *testing.T) {
	_, noSeeds := RunPaper(t.Context(), 0)
	_, noRounds := Perf{Shapes: Shapes()[:1]}.Run(t.Context(), nil)
	_, noShape := Perf{Shapes: []Shape{{}}, Rounds: 1}.Run(t.Context(), nil)
	_, _, tooMany := Shape{Nodes: math.MaxInt / 2, PerNode: 5, Dim: 1}.Build(1)
	for k, err := range []error{noSeeds, noRounds, noShape, tooMany} {
		if !errors.Is(err, kernel.ErrOption) {
			t.Errorf("case %d: %v", k, err)
		}
	}
}
