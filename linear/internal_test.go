package linear

import (
	"testing"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/kernel"
)

func TestAStepThatBlowsUpIsCutBack(t *testing.T) {
	set := testenv.Must(dataset.Synthetic{Samples: 2000, Dim: 3}.Generate(nil))(t)
	for _, loss := range testenv.Losses[kernel.Loss]() {
		f := &fit{Options: Options{Loss: loss, Lambda: 1}}
		testenv.OK(t, f.checkInput(set))
		testenv.OK(t, f.prepareData(set))
		testenv.Must(f.open())(t)
		d := f.current
		d.stepFactor = 1e6
		testenv.OK(t, f.solve(t.Context()))
		if !d.converged() || d.backoffs == 0 {
			t.Errorf("%s: %+v", loss, d.progress)
		}
	}
}
