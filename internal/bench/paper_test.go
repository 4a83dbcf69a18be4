package bench

import (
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
		floor, early, late := trial.Floor().Median, trial.Reaches(1e-6).Median, trial.Reaches(1e-12).Median
		// At a linear rate, twice the digits take about twice the iterations.
		if exact && !(floor < 1e-18 && late < 2.5*early) || !exact && floor < 1e-4 {
			t.Errorf("%s: 1e-6 at %g, 1e-12 at %g, and %g at last", trial.Name(), early, late, floor)
		}
	}
	// The first three are too close for a few seeds to order.
	for k := 3; k < len(p.Topologies); k++ {
		for _, faster := range p.Topologies[:k] {
			if slower := p.Topologies[k]; !(faster.Reaches(1e-6).Median < slower.Reaches(1e-6).Median) {
				t.Errorf("%s is no faster than %s", faster.Topology, slower.Topology)
			}
		}
	}
}

func TestLinearRateStopsShortOfRounding(t *testing.T) {
	var iterations, errors []float64
	for k := 0.0; k < 5000; k += 7 {
		iterations, errors = append(iterations, k), append(errors, 5*math.Pow(0.9, k)+1e-29)
	}
	if got := LinearRate(iterations, errors); math.Abs(got-0.1) > 1e-9 {
		t.Errorf("got %g", got)
	}
}
