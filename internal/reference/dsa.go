// Package reference is what the tuned code is checked against: the paper's
// Algorithm 1 as it is written, and the optimum by Newton's method. They share none
// of the solver's arithmetic beyond the definition of the losses.
package reference

import "slices"

// DSA is the algorithm's inputs and state. Set the exported fields, then Step.
type DSA struct {
	W, WTilde [][]float64
	Alpha     float64
	Counts    []int                                 // q_n
	Gradient  func(x []float64, n, i int) []float64 // ∇f_ni(x)
	// Ridge is for the scalar table of linear models: Gradient then leaves out
	// the term Ridge·x, which is taken at the current x and not from the table.
	Ridge float64
	X     [][]float64 // x^t, a row for each node

	table        [][][]float64
	sum          [][]float64
	lastX, lastG [][]float64
}

// Step does one iteration, in which node n draws sample drawn[n].
func (a *DSA) Step(drawn []int) {
	if a.table == nil {
		a.fillTable()
	}
	g, next := a.zeros(), a.zeros()
	for n, i := range drawn {
		fresh := a.Gradient(a.X[n], n, i)
		for j := range fresh {
			// Eq. 7: the stochastic averaging gradient.
			g[n][j] = fresh[j] - a.table[n][i][j] + a.sum[n][j]/float64(a.Counts[n]) + a.Ridge*a.X[n][j]
			// Eq. 10: the table's sum, kept up to date in O(p).
			a.sum[n][j] += fresh[j] - a.table[n][i][j]
		}
		a.table[n][i] = fresh

		for j := range fresh {
			if a.lastX == nil {
				// Eq. 9: the first step.
				next[n][j] = mix(a.W[n], a.X, j) - a.Alpha*g[n][j]
			} else {
				// Eq. 8: every later one.
				next[n][j] = a.X[n][j] + mix(a.W[n], a.X, j) - mix(a.WTilde[n], a.lastX, j) - a.Alpha*(g[n][j]-a.lastG[n][j])
			}
		}
	}
	a.X, a.lastX, a.lastG = next, a.X, g
}

func (a *DSA) fillTable() {
	a.table, a.sum = make([][][]float64, len(a.X)), a.zeros()
	for n, q := range a.Counts {
		for i := range q {
			a.table[n] = append(a.table[n], a.Gradient(a.X[n], n, i))
			for j, v := range a.table[n][i] {
				a.sum[n][j] += v
			}
		}
	}
}

// mix is coordinate j of Σ_m w_nm x_m.
func mix(w []float64, x [][]float64, j int) (sum float64) {
	for m := range w {
		sum += w[m] * x[m][j]
	}
	return sum
}

func (a *DSA) zeros() [][]float64 {
	rows := slices.Clone(a.X)
	for n := range rows {
		rows[n] = make([]float64, len(rows[n]))
	}
	return rows
}
