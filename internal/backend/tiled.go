package backend

// tiled cuts each operation into calls of kernels that fit a CPU's registers. Any
// kernel may be left out, and Plain then does that operation.
type tiled struct {
	Plain
	lanes int         // in the widest vector; a power of two, up to MaxLanes
	short []oneVector // narrowest first. Stride pads short rows to 2, 4 or 8

	update       []tileKernel // for tiles of 1, 2, … vectors
	dots         func(d *Dots)
	descend      func(d *Descent) float64
	combine      func(dst, rows []float64, stride int, coef []float64) // must round as Plain does
	exp, sigmoid func(v []float64)                                     // on whole vectors

	spare [MaxLanes]float64
}

// tileKernel does an Update on some vectors from column col, the last of which has
// tail columns of the samples.
type tileKernel func(u *Update, col, tail int)

// oneVector is the three kernels for rows that fit one register of that many lanes.
type oneVector struct {
	lanes   int
	update  tileKernel
	dots    func(d *Dots)
	descend func(d *Descent) float64
}

// shortest returns the narrowest kernels that take a row of that length, or nil.
func (t *tiled) shortest(length int) *oneVector {
	for k := range t.short {
		if length <= t.short[k].lanes {
			return &t.short[k]
		}
	}
	return nil
}

func (t *tiled) Dots(d *Dots) {
	switch short := t.shortest(d.Width); {
	case len(d.Drawn) == 0:
	case short != nil:
		short.dots(d)
	case t.dots != nil:
		t.dots(d)
	default:
		t.Plain.Dots(d)
	}
}

func (t *tiled) Update(u *Update) {
	if len(u.Drawn) == 0 {
		return
	}
	announce(u)
	switch short := t.shortest(u.Stride); {
	case short != nil && short.lanes == u.Stride:
		short.update(u, 0, u.Width)
	case t.update == nil || u.Stride < t.lanes: // a vector would run into the next row
		t.Plain.Update(u)
	default:
		tile := t.lanes * len(t.update)
		col, left := u.Col, u.Width
		for ; left > tile; col, left = col+tile, left-tile {
			t.update[len(t.update)-1](u, col, t.lanes)
		}
		whole := (left - 1) / t.lanes
		t.update[whole](u, col, left-whole*t.lanes)
	}
}

func (t *tiled) Descend(d *Descent) float64 {
	stride := Stride(len(d.Row))
	switch short := t.shortest(stride); {
	case short != nil && short.lanes == stride:
		return short.descend(d)
	case t.descend == nil || stride < t.lanes:
		return t.Plain.Descend(d)
	}
	return t.descend(d)
}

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
	whole := len(v) &^ (t.lanes - 1)
	if whole > 0 {
		kernel(v[:whole])
	}
	if whole < len(v) {
		copy(t.spare[:], v[whole:])
		kernel(t.spare[:t.lanes])
		copy(v[whole:], t.spare[:])
	}
}
