package lanczos

import (
	"math"

	"gonum.org/v1/gonum/floats"
	lapack "gonum.org/v1/gonum/lapack/gonum"
)

const epsilon = 0x1p-52

// tridiagonal is the matrix that the recurrence builds. The last beta lies
// outside it and scales the residuals.
type tridiagonal struct {
	alpha, beta []float64
	norm        float64 // bounds the magnitude of its eigenvalues
}

func (t *tridiagonal) size() int { return len(t.alpha) }

func (t *tridiagonal) lastBeta() float64 {
	if len(t.beta) == 0 {
		return 0
	}
	return t.beta[len(t.beta)-1]
}

func (t *tridiagonal) extend(alpha, beta float64) {
	t.norm = max(t.norm, math.Abs(alpha)+beta+t.lastBeta())
	t.alpha, t.beta = append(t.alpha, alpha), append(t.beta, beta)
}

// extreme returns the largest (sign 1) or smallest (sign −1) eigenvalue and the
// residual of its Ritz vector. Bisection and inverse iteration take linear
// time, where a full decomposition would take cubic.
func (t *tridiagonal) extreme(sign float64) (value, residual float64) {
	k := t.size()
	if k == 1 || t.norm == 0 {
		return t.alpha[0], t.lastBeta()
	}
	var impl lapack.Implementation
	d, e := make([]float64, k), make([]float64, k-1)
	// above factors shift·I − sign·T/norm. The signs of e do not change the
	// eigenvalues, and negative ones make the wanted eigenvector positive.
	above := func(shift float64) bool {
		for i, a := range t.alpha {
			d[i] = shift - sign*a/t.norm
		}
		floats.ScaleTo(e, -1/t.norm, t.beta[:k-1])
		return impl.Dpttrf(k, d, e)
	}
	top := bisect(-2, 2, epsilon/4, above)
	above(top + 4*epsilon)
	s := make([]float64, k)
	s[0] = 1
	for range 3 {
		impl.Dpttrs(k, 1, d, e, s, 1)
		floats.Scale(1/floats.Norm(s, 2), s)
	}
	return sign * top * t.norm, t.lastBeta() * math.Abs(s[k-1])
}

// bisect narrows down where holds turns true, on the way from no to yes.
func bisect(no, yes, width float64, holds func(float64) bool) float64 {
	for math.Abs(yes-no) > width {
		mid := (no + yes) / 2
		if mid == no || mid == yes {
			break
		}
		if holds(mid) {
			yes = mid
		} else {
			no = mid
		}
	}
	return yes
}
