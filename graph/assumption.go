package graph

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/graph/internal/lanczos"
	"github.com/dsa/dsa/sparse"
)

const (
	epsilon = 0x1p-52
	// tolerance is how far apart entries, sums and eigenvalues may be and still
	// count as equal. Valid weights are of order 1, so it is absolute.
	tolerance = 1e-12
	// maxEntry is the largest entry of valid weights: their eigenvalues are in (−1, 1].
	maxEntry = 1 + tolerance
)

// ErrAssumption matches every *AssumptionError.
var ErrAssumption = errors.New("the weights break Assumption 1")

// AssumptionError says which clause of the paper's Assumption 1 fails:
//
//	a: W and W̃ are symmetric.
//	b: W̃·1 = 1, and the null spaces of I−W and W̃−W are span(1).
//	c: W ⪯ W̃ ⪯ (I+W)/2, and W̃ is positive definite.
type AssumptionError struct {
	Clause string // "a", "b" or "c"
	Reason string
}

func (e *AssumptionError) Error() string {
	return fmt.Sprintf("%v(%s): %s", ErrAssumption, e.Clause, e.Reason)
}

// Unwrap returns ErrAssumption.
func (e *AssumptionError) Unwrap() error { return ErrAssumption }

// Check returns an *AssumptionError if the weights break Assumption 1.
//
// Signs, connectivity and diagonal dominance decide most cases outright. The
// rest go to the eigenvalue solver, and on a graph large enough to reach its
// work limit a violation too slight to show by then passes.
func (w *Weights) Check() error {
	if w.directed {
		return errDirected
	}
	for _, check := range []func(string, *sparse.CSR) error{checkSymmetry, checkRowSums, checkEntries} {
		if err := check("W", w.w); err != nil {
			return err
		}
		if w.wTilde != nil {
			if err := check("W̃", w.wTilde); err != nil {
				return err
			}
		}
	}
	if err := checkJoined("I−W", w.w); err != nil {
		return err
	}
	if err := w.checkOrdering(); err != nil {
		return err
	}
	if low, _ := w.tilde().Gershgorin(); low > tolerance {
		return nil
	}
	if gamma := w.gamma(); gamma <= tolerance {
		return &AssumptionError{"c", fmt.Sprintf("W̃ is not positive definite: its smallest eigenvalue is %.3g", gamma)}
	}
	return nil
}

func checkSymmetry(name string, m *sparse.CSR) error {
	for i := range m.Rows {
		index, value := m.Row(i)
		for k, j := range index {
			if mirror := entry(m, int(j), int32(i)); math.Abs(value[k]-mirror) > tolerance {
				return &AssumptionError{"a", fmt.Sprintf("%s is not symmetric: entry (%d, %d) is %v and entry (%d, %d) is %v",
					name, i, j, value[k], j, i, mirror)}
			}
		}
	}
	return nil
}

func checkRowSums(name string, m *sparse.CSR) error {
	for i := range m.Rows {
		_, value := m.Row(i)
		// The caller's diagonal may carry the rounding of a long, plain sum.
		allowed := tolerance + epsilon*float64(len(value))
		if sum := floats.SumCompensated(value); math.IsNaN(sum) || math.Abs(sum-1) > allowed {
			return &AssumptionError{"b", fmt.Sprintf("row %d of %s sums to %v, not 1", i, name, sum)}
		}
	}
	return nil
}

// checkEntries also keeps the eigenvalue solver clear of overflow.
func checkEntries(name string, m *sparse.CSR) error {
	if largest := floats.Norm(m.Value, math.Inf(1)); largest > maxEntry {
		return &AssumptionError{"c", fmt.Sprintf("%s has an entry of magnitude %.3g, so an eigenvalue outside (−1, 1]", name, largest)}
	}
	return nil
}

// checkJoined fails if a matrix with the pattern of m and zero row sums has a
// null vector for each of several components.
func checkJoined(name string, m *sparse.CSR) error {
	count, stray := components(m.Rows, func(n int) []int32 { return m.Index[m.Ptr[n]:m.Ptr[n+1]] })
	if count == 1 {
		return nil
	}
	return &AssumptionError{"b", fmt.Sprintf("the null space of %s is larger than span(1): its entries form %d components, and none join node %d to node 0",
		name, count, stray)}
}

// checkOrdering tests W ⪯ W̃ ⪯ (I+W)/2 and the null space of W̃−W. That of I−W
// follows, as I−W = 2(W̃−W) + (I+W−2W̃).
func (w *Weights) checkOrdering() error {
	diff := w.difference()
	if err := checkJoined("W̃−W", diff.A); err != nil {
		return err
	}
	if !isLaplacian(diff, 0) {
		switch low := lowest(diff, true); {
		case low < -tolerance:
			return &AssumptionError{"c", fmt.Sprintf("W ⪯ W̃ fails: W̃−W has the eigenvalue %.3g", low)}
		case low <= tolerance:
			return &AssumptionError{"b", "the null space of W̃−W is larger than span(1): it has a second zero eigenvalue"}
		}
	}
	if w.wTilde == nil {
		return nil
	}
	if slack := w.slack(); !isLaplacian(slack, 4*epsilon) {
		if low := lowest(slack, false); low < -tolerance {
			return &AssumptionError{"c", fmt.Sprintf("W̃ ⪯ (I+W)/2 fails: I+W−2W̃ has the eigenvalue %.3g", low)}
		}
	}
	return nil
}

// isLaplacian reports whether no entry off the diagonal exceeds allowed. With
// zero row sums such a matrix is semidefinite, and has one null vector for each
// component, however small its other eigenvalues are.
func isLaplacian(m lanczos.Matrix, allowed float64) bool {
	for i := range m.A.Rows {
		index, value := m.A.Row(i)
		for k, j := range index {
			if int(j) != i && m.Scale*value[k] > allowed {
				return false
			}
		}
	}
	return true
}

func lowest(m lanczos.Matrix, centred bool) float64 {
	r, _ := m.Extremes(context.Background(), lanczos.Low, centred) // fails only when cancelled
	return r.Low.Value
}

// boundMinEigenvalue estimates γ from below. It is positive if W̃ is definite.
func (w *Weights) boundMinEigenvalue() float64 {
	value, bound := w.tilde().Estimate(lanczos.Low)
	const tight = 0.8 // a bound this close costs the default step little
	if bound >= tight*value && bound > tolerance {
		return bound
	}
	// Near zero the quick bound says too little.
	r, _ := w.tilde().Extremes(context.Background(), lanczos.Low, false) // fails only when cancelled
	if r.Low.Converged || r.Low.Value <= tolerance {
		return r.Low.Value
	}
	return max(bound, r.Low.Value/2)
}
