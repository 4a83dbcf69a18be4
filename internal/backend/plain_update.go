package backend

// Update implements Ops.
func (Plain) Update(u *Update) {
	for k := range u.Drawn {
		n := u.First + k
		lo, hi := u.Ptr[n], u.Ptr[n+1]
		weight := u.Weight
		if len(weight) > 1 {
			weight = weight[lo:hi]
		}
		own, index := n*u.Stride, u.Index[lo:hi]
		if u.Width <= 2 {
			mixTwo((*[2]float64)(u.Next[own:]), u.X, own, u.Stride, index, weight)
		} else {
			for col := 0; col < u.Width; col += 4 {
				mixFour((*[4]float64)(u.Next[own+col:]), u.X[col:], own, u.Stride, index, weight)
			}
		}
		u.descend(k)
	}
	u.lookAhead()
}

// mixFour is r for four columns, whose sums stay in registers.
func mixFour(r *[4]float64, x []float64, own, stride int, index []int32, weight []float64) {
	from := x[own : own+4 : own+4]
	x0, x1, x2, x3 := from[0], from[1], from[2], from[3]
	var r0, r1, r2, r3, w float64
	for e, m := range index {
		if e < len(weight) {
			w = weight[e]
		}
		at := int(m) * stride
		other := x[at : at+4 : at+4]
		r0 += w * (other[0] - x0)
		r1 += w * (other[1] - x1)
		r2 += w * (other[2] - x2)
		r3 += w * (other[3] - x3)
	}
	r[0], r[1], r[2], r[3] = r0, r1, r2, r3
}

func mixTwo(r *[2]float64, x []float64, own, stride int, index []int32, weight []float64) {
	x0, x1 := x[own], x[own+1]
	var r0, r1, w float64
	for e, m := range index {
		if e < len(weight) {
			w = weight[e]
		}
		at := int(m) * stride
		r0 += w * (x[at] - x0)
		r1 += w * (x[at+1] - x1)
	}
	r[0], r[1] = r0, r1
}

// descend ends the step of the kth node, once Next has its r.
func (u *Update) descend(k int) {
	a, own := u.Sample(k), (u.First+k)*u.Stride
	x, next, memory := u.X[own:][:len(a)], u.Next[own:][:len(a)], u.Memory[own:][:len(a)]
	alpha, ridge, dual, fresh, store := u.Alpha, u.Ridge, u.Dual, u.Fresh[k], u.Store[k]
	for j, v := range a {
		g := memory[j] - dual*next[j]
		next[j] = x[j] + (next[j] - alpha*(g+ridge*x[j]+fresh*v))
		memory[j] = g + store*v
	}
}

// Sample returns a for the kth node, and brings a gradient table up to date.
func (u *Update) Sample(k int) []float64 {
	if u.Then != nil {
		return u.row(u.Held, u.First+k)
	}
	a := u.Rows[u.Drawn[k]*u.RowStride:][:u.Width]
	if u.Gradients == nil {
		return a
	}
	change := u.row(u.Gradients, k)
	for j, g := range change {
		change[j], a[j] = g-a[j], g
	}
	return change
}

func (u *Update) lookAhead() {
	if u.Then == nil {
		return
	}
	for k, i := range u.Then[:len(u.Drawn)] {
		a := u.row(u.Held, u.First+k)
		copy(a, u.Rows[i*u.RowStride:])
		u.Z[k] = dot(u.row(u.Next, u.First+k), a)
	}
}

func (u *Update) row(slab []float64, n int) []float64 { return slab[n*u.Stride:][:u.Width] }
