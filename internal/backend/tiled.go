package backend

// tiled picks the kernel that fits each operation. Any but those for rows may be left
// out, and Plain then does that operation.
type tiled struct {
	Plain
	short []rowKernels // for rows of exactly one vector, narrowest first
	long  []rowKernels // for rows of any number, widest first. The last must divide every Stride left

	dots         func(d *Dots)                                         // with no Panel to keep to
	combine      func(dst, rows []float64, stride int, coef []float64) // must round as Plain does
	exp, sigmoid func(v []float64)                                     // on whole vectors
	swapLogistic func(s *Swap)

	spare [MaxLanes]float64
}

// rowKernels works on rows in vectors of that many lanes, a power of two up to MaxLanes.
type rowKernels struct {
	lanes                           int
	update, updateTable, updateThen func(u *Update) // plain, with Gradients and with Then
	dots                            func(d *Dots)
	descend                         func(d *Descent) float64
}

// kernelsFor picks by the padded length of a row, so that Dots and Update round alike.
func (t *tiled) kernelsFor(stride int) *rowKernels {
	for k := range t.short {
		if stride == t.short[k].lanes {
			return &t.short[k]
		}
	}
	if stride&(t.long[0].lanes-1) == 0 {
		return &t.long[0]
	}
	return &t.long[len(t.long)-1]
}

func (t *tiled) Dots(d *Dots) {
	switch {
	case len(d.Drawn) == 0:
	case d.Panel > 0:
		t.kernelsFor(d.Stride).dots(d)
	case len(t.short) > 0 && d.Width <= t.short[len(t.short)-1].lanes:
		t.kernelsFor(Stride(d.Width)).dots(d)
	case t.dots != nil:
		t.dots(d)
	default:
		t.Plain.Dots(d)
	}
}

func (t *tiled) Update(u *Update) {
	announce(u)
	switch kernels := t.kernelsFor(u.Stride); {
	case len(u.Drawn) == 0:
	case u.Then != nil:
		kernels.updateThen(u)
	case u.Gradients != nil:
		kernels.updateTable(u)
	default:
		kernels.update(u)
	}
}

func (t *tiled) SwapLogistic(s *Swap) {
	if t.swapLogistic == nil {
		t.Sigmoid(WholeVectors(s.margins()))
		s.settle()
	} else if len(s.Drawn) > 0 {
		t.swapLogistic(s)
	}
}

func (t *tiled) Descend(d *Descent) float64 { return t.kernelsFor(Stride(len(d.Row))).descend(d) }

func (t *tiled) Combine(dst, rows []float64, stride int, coef []float64) {
	if t.combine == nil {
		t.Plain.Combine(dst, rows, stride, coef)
	} else if len(coef) > 0 {
		t.combine(dst, rows, stride, coef)
	}
}

func (t *tiled) Exp(v []float64) {
	if t.exp == nil {
		t.Plain.Exp(v)
	} else {
		t.byVectors(t.exp, v)
	}
}

func (t *tiled) Sigmoid(v []float64) {
	if t.sigmoid == nil {
		t.Plain.Sigmoid(v)
	} else {
		t.byVectors(t.sigmoid, v)
	}
}

func (t *tiled) byVectors(kernel func([]float64), v []float64) {
	whole := len(v) &^ (t.long[0].lanes - 1)
	if whole > 0 {
		kernel(v[:whole])
	}
	if whole < len(v) {
		copy(t.spare[:], v[whole:])
		kernel(t.spare[:t.long[0].lanes])
		copy(v[whole:], t.spare[:])
	}
}
