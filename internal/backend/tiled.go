package backend

// tiled picks the kernel that fits each operation. Any but those for rows may be left
// out, and Plain then does that operation.
type tiled struct {
	Plain
	short []rowKernels // each for rows of one Stride
	long  rowKernels   // for any other, which must be whole vectors

	dots         func(d *Dots)                                         // with no Panel to keep to
	combine      func(dst, rows []float64, stride int, coef []float64) // must round as Plain does
	axpby        func(dst, x, y []float64, a, b float64)
	outer        func(o *Outer)
	exp, sigmoid func(v []float64) // on whole vectors
	swapLogistic func(s *Swap)

	spare [MaxLanes]float64
}

type rowKernels struct {
	values                          int             // in a short row, or in a vector of the long kernels: a power of two up to MaxLanes
	update, updateTable, updateThen func(u *Update) // plain, with Gradients and with Then
	dots                            func(d *Dots)
	descend                         func(d *Descent) float64
	roundKernels
}

type roundKernels struct{ ranges, round func(r *Rounding) }

// kernelsFor picks for so many columns of rows that far apart.
func (t *tiled) kernelsFor(width, stride int) *rowKernels {
	for k := range t.short {
		if short := &t.short[k]; stride == short.values && stride == Stride(width) {
			return short
		}
	}
	return &t.long
}

func (t *tiled) Dots(d *Dots) {
	stride := d.Stride
	if d.Panel == 0 { // X need not be padded, nor the rounding that of Update
		stride = Stride(d.Width)
	}
	switch kernels := t.kernelsFor(d.Width, stride); {
	case len(d.Drawn) == 0:
	case kernels != &t.long || d.Panel > 0:
		kernels.dots(d)
	case t.dots != nil:
		t.dots(d)
	default:
		t.Plain.Dots(d)
	}
}

func (t *tiled) Update(u *Update) {
	announce(u)
	switch kernels := t.kernelsFor(u.Width, u.Stride); {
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

func (t *tiled) Descend(d *Descent) float64 {
	return t.kernelsFor(len(d.Row), Stride(len(d.Row))).descend(d)
}

func (t *tiled) Combine(dst, rows []float64, stride int, coef []float64) {
	if t.combine == nil {
		t.Plain.Combine(dst, rows, stride, coef)
	} else if len(coef) > 0 {
		t.combine(dst, rows, stride, coef)
	}
}

func (t *tiled) Axpby(dst, x, y []float64, a, b float64) {
	if t.axpby == nil {
		t.Plain.Axpby(dst, x, y, a, b)
	} else {
		t.axpby(dst, x, y, a, b)
	}
}

func (t *tiled) Ranges(r *Rounding) {
	if len(r.Cell) > 0 {
		t.kernelsFor(r.Width, r.Stride).ranges(r)
	}
}

func (t *tiled) Round(r *Rounding) {
	if announceRounding(r); len(r.Cell) > 0 {
		t.kernelsFor(r.Width, r.Stride).round(r)
	}
}

func (t *tiled) Outer(o *Outer) {
	if t.outer == nil {
		t.Plain.Outer(o)
	} else {
		t.outer(o)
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
	whole := len(v) &^ (t.long.values - 1)
	if whole > 0 {
		kernel(v[:whole])
	}
	if whole < len(v) {
		copy(t.spare[:], v[whole:])
		kernel(t.spare[:t.long.values])
		copy(v[whole:], t.spare[:])
	}
}
